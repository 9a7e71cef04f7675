"""One hopd whose neighbours are all played with Scapy, so that a test sees every frame it sends.

    lo      10.255.0.1/32
    lan     10.0.1.1/24    knows .2 and .3
    dmz     10.0.2.1/24    knows .2 and .3; MTU 1000; 172.16.0.0/16 lies behind .2
    guests  10.0.20.1/24   knows .2; VLAN 20 on the wire dmz
    wan     unnumbered     point-to-point to 10.255.0.2; 172.17.0.0/16 lies behind it
    hub     10.0.3.1/24    multipoint; maps .2, and .3 on VLAN 103
"""
import contextlib
import dataclasses
import itertools
import os
import select
import socket
import time
from collections.abc import Callable, Iterator
from typing import Any

from scapy.layers.inet import ICMP, IP, UDP, Ether
from scapy.layers.l2 import ARP, Dot1Q
from scapy.utils import checksum

from .network import Lab
from .waiting import wait_until
from .wire import Wire

CLIENT = "10.0.1.2"
OWN = "10.0.1.1"
SERVER = "172.16.0.9"
BROADCAST = "ff:ff:ff:ff:ff:ff"
# One neighbour on each wire.
STATIONS = {"lan": CLIENT, "dmz": "10.0.2.2", "wan": "172.17.0.1", "hub": "10.0.3.2"}


def mac_of(address: str) -> str:
    """A neighbour's MAC address."""
    return "02:01:" + socket.inet_aton(address).hex(":")


def known(*addresses: str) -> dict[str, str]:
    return {address: mac_of(address) for address in addresses}


def udp(dst: str = SERVER, src: str = CLIENT, size: int = 32, sport: int = 4000, **fields: Any) -> Any:
    return IP(src=src, dst=dst, **fields) / UDP(sport=sport, dport=4001) / bytes(i % 251 for i in range(size))


def echo(dst: str = OWN, src: str = CLIENT, size: int = 32, **fields: Any) -> Any:
    return IP(src=src, dst=dst, **fields) / ICMP(id=1, seq=2) / bytes(i % 251 for i in range(size))


def merged(base: Any, changes: Any) -> Any:
    """Maps are merged and lists are joined."""
    if isinstance(base, dict):
        return base | {key: merged(base.get(key), value) for key, value in changes.items()}
    return base + changes if isinstance(base, list) else changes


STANDARD = {
    "interfaces": {
        "lo": {"type": "loopback", "addresses": ["10.255.0.1/32"]},
        "lan": {"port": {"linux": "lan"}, "addresses": ["10.0.1.1/24"], "neighbors": known(CLIENT, "10.0.1.3")},
        "dmz": {
            "port": {"linux": "dmz"},
            "addresses": ["10.0.2.1/24"],
            "neighbors": known("10.0.2.2", "10.0.2.3"),
            "mtu": 1000,
        },
        "guests": {
            "port": {"linux": "dmz"},
            "vlan": 20,
            "addresses": ["10.0.20.1/24"],
            "neighbors": known("10.0.20.2"),
        },
        "wan": {
            "port": {"linux": "wan"},
            "type": "point-to-point",
            "unnumbered": "lo",
            "peer_mac": mac_of("10.255.0.2"),
        },
        "hub": {
            "port": {"linux": "hub"},
            "type": "multipoint",
            "addresses": ["10.0.3.1/24"],
            "map": {"10.0.3.2": {"mac": mac_of("10.0.3.2")}, "10.0.3.3": {"mac": mac_of("10.0.3.3"), "vlan": 103}},
        },
    },
    "routes": [{"prefix": "172.16.0.0/16", "via": "10.0.2.2"}, {"prefix": "172.17.0.0/16", "interface": "wan"}],
}


@dataclasses.dataclass
class Seen:
    """A frame from the router."""

    wire: str
    frame: Any

    @property
    def vlan(self) -> int | None:
        return self.frame[Dot1Q].vlan if Dot1Q in self.frame else None

    @property
    def bytes(self) -> bytes:
        """The IP packet, without link padding."""
        return bytes(self.frame.original[18 if self.vlan else 14:][: self.ip.len])

    @property
    def ip(self) -> Any:
        return self.frame[IP]

    @property
    def icmp(self) -> tuple[int, int] | None:
        """The type and the code."""
        return (self.ip[ICMP].type, self.ip[ICMP].code) if ICMP in self.ip else None

    @property
    def way(self) -> tuple[str, str]:
        return self.wire, self.frame.dst

    def check_sums(self) -> None:
        header_length = self.ip.ihl * 4
        assert checksum(self.bytes[:header_length]) == 0, self
        assert self.icmp is None or self.ip.flags.MF or checksum(self.bytes[header_length:]) == 0, self


class Stage:
    def __init__(self, lab: Lab, changes: dict[str, Any] | None = None, workers: int = 1) -> None:
        self.router = lab.router(f"router{workers}")
        outside = lab.host(f"outside{workers}")
        for name in STATIONS:
            lab.link(self.router, name, outside, name, f"numrxqueues {workers} numtxqueues {workers}")
        self.wires = {name: Wire(outside, name) for name in STATIONS}
        self.macs = {name: self.router.mac(name) for name in STATIONS}
        self.config = merged(STANDARD, changes or {})
        if workers > 1:
            self.config["dataplane"] = {"workers": sorted(os.sched_getaffinity(0))[:workers]}
        self.packets: list[Seen] = []
        self.arp: list[Seen] = []
        self.markers: set[bytes] = set()
        self.marker_numbers = itertools.count()
        self.router.start(self.config)
        self.settle()

    @contextlib.contextmanager
    def changed(self, changes: dict[str, Any]) -> Iterator[None]:
        self.router.reload(merged(self.config, changes))
        try:
            yield
        finally:
            self.router.reload(self.config)

    @contextlib.contextmanager
    def down(self, interface: str) -> Iterator[None]:
        self.router.ctl(f"interface {interface} down")
        try:
            yield
        finally:
            self.router.ctl(f"interface {interface} up")

    def frame(self, packet: Any, on: str = "lan", vlan: int | None = None, to: str | None = None) -> bytes:
        """A packet that begins with its own link header stays as it is."""
        if isinstance(packet, Ether):
            return bytes(packet)
        kind = 0x0806 if isinstance(packet, ARP) else 0x0800
        addresses = bytes.fromhex(((to or self.macs[on]) + mac_of(STATIONS[on])).replace(":", ""))
        tag = b"" if vlan is None else b"\x81\x00" + vlan.to_bytes(2, "big")
        return addresses + tag + kind.to_bytes(2, "big") + bytes(packet)

    def send(self, *packets: Any, expect: int = 1, on: str = "lan", **link: Any) -> list[Seen]:
        """The IP packets that these make the router send, which must be `expect` many. ARP is kept in `self.arp`."""
        self.packets = []
        self.wires[on].send(*(self.frame(packet, on, **link) for packet in packets))
        self.wait(lambda: len(self.packets) >= expect)
        self.settle(on)
        assert len(self.packets) == expect, self.packets
        return self.packets

    def answer(self, packet: Any, **link: Any) -> Seen:
        return self.send(packet, **link)[0]

    def dropped(self, packet: Any, reason: str, icmp: tuple[int, int] | None = None, **link: Any) -> list[Seen]:
        """Checks that the packet is counted under `reason`, and that nothing comes of it but this ICMP error."""
        before = self.drops()[reason]
        seen = self.send(packet, expect=0 if icmp is None else 1, **link)
        assert [error.icmp for error in seen] == ([] if icmp is None else [icmp])
        wait_until(lambda: self.drops()[reason] > before, lambda: f"{reason} is counted: {self.drops()}", 10)
        return seen

    def drops(self) -> dict[str, int]:
        return dict(self.router.json("show counters")["drops"])

    def settle(self, on: str = "lan") -> None:
        """Sends markers after a test's packets, through the workers and through the control thread and out of every
        wire, and waits for them. So a test knows that nothing else is coming, without a sleep."""
        usable = {entry["name"] for entry in self.router.json("show interfaces") if entry["state"] == "up"}
        for name in usable & STATIONS.keys():
            for source, destination, ttl in (("198.18.0.1", STATIONS[name], 9), (STATIONS[name], "198.18.0.1", 1)):
                marker = b"marker%010d" % next(self.marker_numbers)
                self.markers.add(marker)
                self.wires[on].send(self.frame(IP(src=source, dst=destination, ttl=ttl, proto=253) / marker, on))
        self.wait(lambda: not self.markers)

    def wait(self, done: Callable[[], object], timeout: float = 20) -> None:
        """Collects frames until `done`."""
        deadline = time.monotonic() + timeout
        while not done():
            left = deadline - time.monotonic()
            assert left > 0, f"only {self.packets[-5:]} and {self.arp[-5:]}; markers missing: {len(self.markers)}"
            select.select([wire.socket for wire in self.wires.values()], [], [], left)
            for name, wire in self.wires.items():
                while (frame := wire.receive_bytes(0)) is not None:
                    self.sort(name, frame)

    def sort(self, wire: str, frame: bytes) -> None:
        if (start := frame.find(b"marker")) >= 0:
            self.markers.discard(frame[start:start + 16])
            return
        seen = Seen(wire, Ether(frame))
        assert seen.frame.src == self.macs[wire], seen
        if ARP in seen.frame:
            self.arp.append(seen)
        else:
            seen.check_sums()
            self.packets.append(seen)
