"""How late BFD packets and OSPF hellos leave a router that is busy."""
import contextlib
import ctypes
import io
import itertools
import socket
import struct
import subprocess
import time
from collections.abc import Callable

from failover.probe import SO_RCVBUFFORCE
from failover.triangle import FAR_LOOPBACK, HopdTriangle
from lab import Lab, wait_until

ETH_P_ALL = 3
SO_TIMESTAMPNS = 35
SO_ATTACH_FILTER = 26
# Classic BPF: load the IP protocol; if it is TCP, keep no byte; else keep 64.
ALL_BUT_TCP = [(0x30, 0, 0, 23), (0x15, 0, 1, socket.IPPROTO_TCP), (0x06, 0, 0, 0), (0x06, 0, 0, 64)]
INTERVAL_MS = 10


def longest_gaps(triangle: HopdTriangle, work: Callable[[], object]) -> tuple[float, float]:
    """Between a's BFD packets, and between its hellos, in milliseconds. The switch's kernel takes the times."""
    times: dict[str, list[float]] = {"bfd": [], "hello": []}
    with triangle.switch.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as tap:
        tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        tap.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in ALL_BUT_TCP))
        handle = struct.pack("HP", len(ALL_BUT_TCP), ctypes.addressof(program))
        tap.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, handle)
        tap.bind((triangle.port, ETH_P_ALL))
        tap.setblocking(False)
        time.sleep(1.1)  # For a hello on either side of the work.
        work()
        time.sleep(1.1)
        with contextlib.suppress(BlockingIOError):
            while True:
                frame, [(_, _, stamp)], _, (_, _, direction, _, _) = tap.recvmsg(64, 64)
                seconds, nanoseconds = struct.unpack("qq", stamp)
                is_bfd = frame[23] == socket.IPPROTO_UDP and frame[36:38] == (3784).to_bytes(2, "big")
                is_hello = frame[23] == 89 and frame[35] == 1
                if direction != socket.PACKET_OUTGOING and (is_bfd or is_hello):
                    times["bfd" if is_bfd else "hello"].append(seconds * 1e3 + nanoseconds / 1e6)
    bfd, hello = (max(later - earlier for earlier, later in itertools.pairwise(each)) for each in times.values())
    return bfd, hello


def saturate(triangle: HopdTriangle) -> None:
    """Eight streams, over the link that BFD guards."""
    triangle.sink.spawn("iperf3 --server --one-off")
    wait_until(lambda: ":5201" in triangle.sink.run("ss -ltn").stdout, "iperf3 listens")
    triangle.source.run(f"iperf3 --client {triangle.destinations[0]} --parallel 8 --time 5")


def measure(prefixes: list[str]) -> bool:
    """Returns whether every BFD session stayed up."""
    with contextlib.redirect_stdout(io.StringIO()), Lab() as lab:  # A lab prints its logs when it ends.
        triangle = HopdTriangle(lab, prefixes[:10], INTERVAL_MS)
        a = triangle.a
        (a.folder / "full").write_text("".join(f"{prefix} via {FAR_LOOPBACK}\n" for prefix in prefixes))
        triangle.wait_until_calm()
        works: dict[str, Callable[[], object]] = {
            "idle": lambda: time.sleep(1),
            "loading the full table": lambda: a.reload(a.config | {"route_files": ["full"]}),
            "printing it": lambda: subprocess.run(a.hopctl("show route"), stdout=subprocess.DEVNULL, check=True),
            "removing it": lambda: a.reload(a.config | {"route_files": ["table"]}),
            "saturated by TCP": lambda: saturate(triangle),
        }
        rows = [(name, *longest_gaps(triangle, work)) for name, work in works.items()]
        failures = sum(router.json("show bfd counters")["failures"] for router in triangle.routers.values())
    print(f"\nLongest gap in ms between BFD packets (every {INTERVAL_MS}) and between hellos (every 1000)")
    for name, bfd, hello in rows:
        print(f"  {name:24}{bfd:6.1f}{hello:7.0f}")
    print(f"BFD failures: {failures} (target: 0): {'MISSED' if failures else 'met'}")
    return failures == 0
