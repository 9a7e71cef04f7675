import itertools
import struct
import subprocess
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from .node import Node
from .wire import PACKET_IGNORE_OUTGOING, SOL_PACKET, Wire

PCAP_HEADER = struct.pack("=IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
CAPTURE_NUMBERS = itertools.count()

Fields = dict[str, list[str]]


def fields(file: Path, display_filter: str, *names: str) -> list[Fields]:
    """A dict for each matching packet, from field name to the list of its values as tshark prints them."""
    command = ["tshark", "-n", "-r", str(file), "-Y", display_filter, "-T", "fields"]
    command += ["-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE"]
    command += [word for name in names for word in ("-e", name)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    return [
        {name: cell.split(",") if cell else [] for name, cell in zip(names, line.split("\t"))}
        for line in result.stdout.splitlines()
    ]


def assert_well_formed(file: Path, display_filter: str, tolerated: Iterable[str] = ()) -> None:
    """Some packets match, and tshark has no warning or error about any, apart from the `tolerated` messages."""
    warning = 0x600000
    packets = fields(file, display_filter, "frame.number", "_ws.malformed", "_ws.expert.severity", "_ws.expert.message")
    assert packets, f"no packet matches {display_filter}"
    for packet in packets:
        serious = any(int(severity) >= warning for severity in packet["_ws.expert.severity"])
        unexpected = set(packet["_ws.expert.message"]) - set(tolerated)
        assert not packet["_ws.malformed"] and not (serious and unexpected), packet


class Capture:
    """Records both directions of a node's device, from the moment it is made until `stop` or the end of a `with`.

    tshark only reads the file: as a capturing process it takes seconds to start, and does not say when it has.
    Filter by sender before judging checksums, as Linux leaves its own unfinished on a veth.
    """

    def __init__(self, node: Node, device: str) -> None:
        self.file = node.folder / f"{device}-{next(CAPTURE_NUMBERS)}.pcap"
        self.wire = Wire(node, device)
        self.wire.socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 0)
        self.stopping = threading.Event()
        self.thread = threading.Thread(target=self.record, daemon=True)
        self.thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def record(self) -> None:
        with open(self.file, "wb") as file:
            file.write(PCAP_HEADER)
            while True:
                last_round = self.stopping.is_set()
                frame = self.next_frame(0 if last_round else 0.1)
                if frame is not None:
                    seconds, microseconds = divmod(time.time_ns() // 1000, 1_000_000)
                    file.write(struct.pack("=IIII", seconds, microseconds, len(frame), len(frame)) + frame)
                elif last_round:
                    return

    def next_frame(self, timeout: float) -> bytes | None:
        try:
            return self.wire.receive_bytes(timeout)
        except OSError:  # Reported once when the device goes down.
            return None

    def stop(self) -> None:
        self.stopping.set()
        self.thread.join()
        self.wire.close()

    def fields(self, display_filter: str, *names: str) -> list[Fields]:
        """Stops the capture."""
        self.stop()
        return fields(self.file, display_filter, *names)

    def assert_well_formed(self, display_filter: str, tolerated: Iterable[str] = ()) -> None:
        """Stops the capture."""
        self.stop()
        assert_well_formed(self.file, display_filter, tolerated)
