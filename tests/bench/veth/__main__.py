"""hopd on `linux` ports beside the kernel's own forwarding, between two hosts on veth pairs, and from a tun device."""
import contextlib
import io
import json
import statistics

from lab import Lab, wait_until
from lab.line import Line
from lab.tun import TunLine

ROUNDS = 3
SECONDS = 2


def with_kernel(line: Line) -> None:
    line.router.sysctl("net.ipv4.ip_forward", 1)
    line.router.address("west", "10.0.1.1/24")
    line.router.address("east", "10.0.2.1/24")
    line.wait_for_traffic()


def received_bits(line: Line, options: str) -> float:
    """A second."""
    server = line.right.spawn("iperf3 --server --one-off")
    wait_until(lambda: line.right.run("ss -Hltn sport 5201").stdout, "iperf3 listens")
    report = json.loads(line.left.run(f"iperf3 --client 10.0.2.2 --json --time {SECONDS} {options}").stdout)
    server.wait()
    return float(report["end"]["sum_received"]["bits_per_second"])


def start(line: Line, forwarder: str, **west: str) -> None:
    if forwarder == "kernel":
        return with_kernel(line)
    config = line.config()
    config["interfaces"]["west"] |= west
    line.start(config)


def tcp_from_tun(forwarder: str) -> float:
    with Lab() as lab:
        line = Line(lab)
        line.left.ip("link delete eth0")
        with contextlib.closing(TunLine(line.router, line.left, "west")):
            for node in line.router, line.left:
                node.ip("link set west up")
            line.left.address("west", "10.0.1.2/24", "10.0.1.1")
            start(line, forwarder, type="point-to-point")
            return received_bits(line, "")


def measure(forwarder: str) -> tuple[float, float, float]:
    with Lab() as lab:
        line = Line(lab)
        start(line, forwarder)
        packets, bits = received_bits(line, "--udp --length 18 --bitrate 0") / (18 * 8), received_bits(line, "")
    return packets / 1e3, bits / 1e9, tcp_from_tun(forwarder) / 1e9


with contextlib.redirect_stdout(io.StringIO()):  # A lab prints its routers' logs.
    rounds = [{forwarder: measure(forwarder) for forwarder in ("kernel", "hopd")} for _ in range(ROUNDS)]
for column, title in enumerate(["UDP, 64-byte frames, thousands a second", "TCP, Gbit/s", "TCP from tun, Gbit/s"]):
    kernel, hopd = (statistics.median(run[forwarder][column] for run in rounds) for forwarder in ("kernel", "hopd"))
    ratio = statistics.median(run["hopd"][column] / run["kernel"][column] for run in rounds)
    print(f"{title}: kernel {kernel:.1f}, hopd {hopd:.1f}, {ratio:.2f} times the kernel")
