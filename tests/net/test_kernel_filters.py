"""`filter_in` before a mirror: what Linux gets, and what it is spared."""
import pytest
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt
from scapy.layers.l2 import Dot1Q, Ether

from lab import Wire
from lab.line import family_of
from lab.mirrored import MirroredLine

OWN = ["10.0.1.1", "2001:db8:1::1"]
MARKER, VRRP = 253, 112


@pytest.fixture(scope="module")
def line(module_lab):
    line = MirroredLine(module_lab)
    return line.start(line.dual_config())


def guard(line, *rules):
    config = line.dual_config(filters={"guard": {"default": "reject", "rules": list(rules)}})
    config["interfaces"]["west"]["filter_in"] = "guard"
    # It has no address yet, as a DHCP client.
    config["interfaces"]["client"] = {"port": {"linux": "west"}, "vlan": 20, "kernel": True, "filter_in": "guard"}
    line.router.reload(config)


@pytest.mark.parametrize("address", OWN)
def test_a_service_is_guarded_while_both_sides_find_each_other(line, address):
    with line.linux.socket(family_of(address)) as allowed, line.linux.socket(family_of(address)) as forbidden:
        for server in allowed, forbidden:
            server.bind((address, 0))
            server.listen()
        guard(line, {"action": "accept", "protocol": "tcp", "destination_port": allowed.getsockname()[1]})
        line.left.ip("neighbor flush all")
        line.linux.ip("neighbor flush dev west")
        with line.left.socket(family_of(address)) as first, line.left.socket(family_of(address)) as second:
            for client in first, second:
                client.settimeout(30)
            first.connect(allowed.getsockname())
            with pytest.raises(OSError, match="No route to host|Permission denied"):
                second.connect(forbidden.getsockname())


def test_linux_gets_broadcasts_groups_and_dhcp_only_by_a_rule(line):
    guard(line)
    wire, mirrors = Wire(line.left, "eth0"), {name: Wire(line.linux, name) for name in ("west", "client")}
    unicast, broadcast = (Ether(src=wire.mac, dst=mac) for mac in (line.router.mac("west"), "ff:ff:ff:ff:ff:ff"))
    group, group6 = Ether(src=wire.mac, dst="01:00:5e:00:00:12"), Ether(src=wire.mac, dst="33:33:00:00:00:12")
    bootp = bytes(28) + bytes.fromhex(unicast.dst.replace(":", "")) + bytes(202)
    frames = {
        "discover": broadcast / IP(src="0.0.0.0", dst="255.255.255.255") / UDP(sport=68, dport=67) / bootp,
        "offer": unicast / Dot1Q(vlan=20) / IP(src="10.0.20.2", dst="10.0.20.9") / UDP(sport=67, dport=68) / bootp,
        "solicit": group6 / IPv6(src="fe80::2", dst="ff02::1:2") / UDP(sport=546, dport=547),
        "vrrp": group / IP(src="10.0.1.2", dst="224.0.0.18", ttl=255, proto=VRRP),
        "vrrp6": group6 / IPv6(src="fe80::2", dst="ff02::12", hlim=255, nh=VRRP),
        "mdns": group / IP(src="10.0.1.2", dst="224.0.0.251") / UDP(sport=5353, dport=5353),
        "all nodes": group6 / IPv6(src="fe80::2", dst="ff02::1") / IPv6ExtHdrDestOpt() / UDP(sport=9, dport=9),
        "subnet": broadcast / IP(src="10.0.1.2", dst="10.0.1.255") / UDP(sport=9, dport=9),
        "priority tag": unicast / Dot1Q(vlan=0) / IP(src="10.0.1.2", dst=OWN[0]) / TCP(),
        "two tags": unicast / Dot1Q(vlan=0) / Dot1Q(vlan=0) / IP(src="10.0.1.2", dst=OWN[0]) / TCP(),
    }
    markers = [start / IP(src="10.0.1.2", dst="255.255.255.255", proto=MARKER) / b"name:end"
               for start in (broadcast, broadcast / Dot1Q(vlan=20))]

    def reaching_linux(*rules):
        guard(line, {"action": "accept", "protocol": MARKER}, *rules)
        wire.send(*(frame / f"name:{name}".encode() for name, frame in frames.items()), *markers)
        seen = [bytes(frame) for mirror in mirrors.values()
                for frame in mirror.until(lambda frame: b"name:end" in bytes(frame))]
        return {name for name in frames if any(frame.endswith(f"name:{name}".encode()) for frame in seen)}

    assert reaching_linux({"action": "accept"}) == set(frames) - {"two tags"}
    assert reaching_linux() == set()
    assert reaching_linux({"action": "accept", "protocol": "vrrp"}) == {"vrrp", "vrrp6"}
    assert reaching_linux({"action": "accept", "destination_port": ["67-68", 547]}) == {"discover", "offer", "solicit"}
    for words, fate in [("255.255.255.255 from 0.0.0.0 protocol udp port 67", None),
                        ("224.0.0.18 from 10.0.1.2 protocol vrrp", "filter_reject"),
                        ("ff02::1:ff00:9 from :: icmp-type 135", None)]:
        found = line.router.json(f"lookup {words} interface west")
        assert (found["action"], found["reason"]) == ("drop" if fate else "local", fate)
