"""hopctl trace and hopctl capture."""
import contextlib
import copy
import re
import signal
import subprocess

import pytest
from scapy.layers.inet import IP, UDP, IPOption_LSRR
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt
from scapy.layers.l2 import Dot1Q, Ether

from lab import Wire, managed, tshark, wait_until
from lab.managed import Live

FAR = "172.16.0.2"
FAR6 = "2001:db8:16::2"
CONFIG = copy.deepcopy(managed.CONFIG)
for number, name in enumerate(["lan", "wan"], 1):
    CONFIG["interfaces"][name]["addresses"].append(f"2001:db8:{number}::1/64")
CONFIG["interfaces"]["wan"]["neighbors"] = {"2001:db8:2::2": "02:00:00:00:02:02"}
CONFIG["routes"].append({"prefix": "2001:db8:16::/48", "via": "2001:db8:2::2"})


@pytest.fixture(scope="module")
def net(module_lab):
    net = managed.start(module_lab, CONFIG)
    wait_until(lambda: net.r.json("show route 2001:db8:2::/64"), "IPv6 is in use")
    net.wire = Wire(net.left, "eth0")
    net.ether = Ether(src=net.wire.mac, dst=net.r.mac("left"))
    return net


def udp(dst=FAR, src="10.0.1.2", size=18, **fields):
    return IP(src=src, dst=dst, **fields) / UDP(sport=9, dport=9) / bytes(size)


def udp6(dst=FAR6, src="2001:db8:1::2", size=18):
    return IPv6(src=src, dst=dst) / UDP(sport=9, dport=9) / bytes(size)


def drops(ether):
    """A frame for each reason that lies in the packet."""
    return {
        "truncated_frame": bytes(ether / udp())[:24],
        "unknown_vlan": ether / Dot1Q(vlan=99) / udp(),
        "interface_down": ether / Dot1Q(vlan=50) / udp(),
        "other_host": Ether(src=ether.src, dst="02:00:00:00:00:99") / udp(),
        "not_ip": Ether(src=ether.src, dst=ether.dst, type=0x88B5) / bytes(46),
        "bad_version": ether / udp(version=5),
        "bad_header_length": ether / udp(ihl=4),
        "bad_total_length": ether / udp(len=999),
        "bad_checksum": ether / udp(chksum=1),
        "martian_source": ether / udp(src="127.0.0.1"),
        "martian_destination": ether / udp("240.0.0.1"),
        "link_broadcast": Ether(src=ether.src, dst="ff:ff:ff:ff:ff:ff") / udp(),
        "multicast": ether / udp("239.1.1.1"),
        "directed_broadcast": ether / udp("10.0.2.255"),
        "reverse_path": ether / Dot1Q(vlan=40) / udp(),
        "ttl_expired": ether / udp(ttl=1),
        "bad_option": ether / udp(options=b"\x07\x01\x00\x00"),
        "source_route_refused": ether / udp(options=IPOption_LSRR(routers=["10.0.2.2"])),
        "no_route": ether / udp("8.8.8.8"),
        "no_route_for_tos": ether / udp("172.18.0.1"),
        "unreachable": ether / udp("192.168.1.1"),
        "prohibited": ether / udp("192.168.2.1"),
        "blackhole": ether / udp("172.20.0.1"),
        "beyond_scope": ether / udp6(src="fe80::2"),
        "packet_too_big": ether / udp6(size=1400),
        "fragmentation_needed": ether / udp(size=1450, flags="DF"),
    }


def test_a_trace_names_the_reason_for_each_kind_of_drop(net):
    frames = drops(net.ether)
    with Live(net.r, "--json trace dropped") as trace:
        net.wire.send(net.ether / udp(), *frames.values())
        assert trace.expect(reason="blackhole")["route"] == "172.16.0.0/12"
        trace.expect(reason="fragmentation_needed")
    assert [event["reason"] for event in trace.events()] == list(frames)
    others = {"source_route_failed", "no_buffer", "transmit_queue_full", "control_rate_limit", "control_queue_full",
              "chained_frame", "unused_member", "kernel_rate_limit", "kernel_refused"}
    # test_tunnels.py traces these.
    others |= {"bad_tunnel_header", "unknown_endpoint", "tunnel_too_deep", "tunnel_congestion", "endpoint_unreachable"}
    # test_filters.py traces those of filters.
    reasons = {reason for reason in net.r.json("show counters")["drops"] if not reason.startswith("filter_")}
    assert reasons == frames.keys() | others


def test_a_source_route_that_leads_nowhere(net):
    net.r.reload(CONFIG | {"forwarding": {"source_route": True}})
    with Live(net.r, "--json trace dropped") as trace:
        net.wire.send(net.ether / udp("10.0.1.1", options=IPOption_LSRR(routers=["8.8.8.8"])))
        trace.expect(reason="source_route_failed")
    net.r.reload(CONFIG)


def test_a_next_hop_without_a_link_address_is_a_drop(net):
    with Live(net.r, "--json trace dropped") as trace:
        net.wire.send(net.ether / udp("10.0.3.9"), net.ether / udp("10.0.2.9"), net.ether / udp6("2001:db8:2::9"))
        trace.expect(reason="no_link_address", out="hub", next_hop="10.0.3.9", ttl=64)
        trace.expect(reason="no_link_address", out="wan", next_hop="10.0.2.9", route="10.0.2.0/24")
        trace.expect(reason="no_link_address", next_hop="2001:db8:2::9", route="2001:db8:2::/64", ttl=64)


def test_a_trace_tells_route_next_hop_and_delivery(net):
    with Live(net.r, "trace interface lan protocol udp count 3") as trace:
        net.wire.send(net.ether / udp("172.17.0.1", size=1450), net.ether / udp("10.0.3.2"),
                      net.ether / udp("10.0.1.1"))
        trace.finish()
    assert [line.split(" ", 1)[1] for line in trace.lines()] == [
        "lan  10.0.1.2 > 172.17.0.1 udp ttl 64 length 1492: route 172.17.0.0/16 (static), "
        f"forward to 10.0.2.2 on wan, broadcast {net.right.mac('eth0')}, in 2 fragments",
        "lan  10.0.1.2 > 10.0.3.2 udp ttl 64 length 60: route 10.0.3.0/24 (connected), "
        "forward to 10.0.3.2 on hub, multipoint 02:00:00:00:03:02",
        "lan  10.0.1.2 > 10.0.1.1 udp ttl 64 length 60: for the router",
    ]


@pytest.mark.parametrize("words", ["interface hub", "destination 10.0.3.0/24", "source 10.0.1.7", "protocol 253"])
def test_a_trace_filters(net, words):
    with Live(net.r, f"--json trace {words} count 1") as trace:
        net.wire.send(net.ether / udp("172.20.0.1"), net.ether / udp("10.0.3.2", "10.0.1.7", proto=253))
        trace.finish()
    assert [event["destination"] for event in trace.events()] == ["10.0.3.2"]


def test_a_trace_follows_ipv6_past_its_extension_headers(net):
    extended = IPv6(src="2001:db8:1::2", dst=FAR6) / IPv6ExtHdrDestOpt() / UDP(sport=9, dport=9)
    with Live(net.r, "trace source 2001:DB8:1::2 protocol udp count 2") as trace:
        net.wire.send(net.ether / udp(), net.ether / udp6(src="2001:db8:1::3"), net.ether / extended,
                      net.ether / udp6("2001:db8:9::1"))
        trace.finish()
    assert [line.split(" ", 1)[1] for line in trace.lines()] == [
        f"lan  2001:db8:1::2 > {FAR6} udp ttl 64 length 70: route 2001:db8:16::/48 (static), "
        "forward to 2001:db8:2::2 on wan, broadcast 02:00:00:00:02:02",
        "lan  2001:db8:1::2 > 2001:db8:9::1 udp ttl 64 length 80: drop: no_route",
    ]


def test_a_capture_filters_ipv6(net):
    file = net.r.folder / "six.pcapng"
    with Live(net.r, f"capture wan write {file} count 1 host {FAR6} and udp port 9") as capture:
        net.wire.send(net.ether / udp(), net.ether / udp6("2001:db8:16::3"), net.ether / udp6())
        capture.finish()
    assert [packet["ipv6.hlim"] for packet in tshark.fields(file, f"ipv6.dst == {FAR6}", "ipv6.hlim")] == [["63"]]


def test_a_trace_accounts_for_what_it_misses(net):
    def dropped():
        return net.r.json("show counters")["drops"]["blackhole"]

    def missed():
        return net.r.json("show counters")["management"]["events_lost"]

    def overrun():
        with contextlib.suppress(OSError):  # The veth's queue is full.
            net.wire.send(*[frame] * 1500)
        return missed()

    net.r.ctl("clear counters")
    frame = bytes(net.ether / udp("172.20.0.1"))
    with Live(net.r, "trace destination 172.20.0.1") as trace:
        trace.process.send_signal(signal.SIGSTOP)
        wait_until(overrun, "the trace falls behind", 60, interval=0.01)
        trace.process.send_signal(signal.SIGCONT)
        net.left.wait_for_ping(FAR)
        wait_until(lambda: len(trace.lines()) + missed() >= dropped() - 1, "the trace catches up")
        # A loss is reported with the next packet at the latest.
        net.wire.send(net.ether / udp("172.20.0.1", ttl=7))
        wait_until(lambda: " ttl 7 " in trace.lines()[-1], "the last packet")
    assert len(trace.lines()) + missed() == dropped()
    assert f"{missed()} missed in all" in trace.errors.read_text()


def test_tshark_reads_a_capture(net):
    file = net.r.folder / "ping.pcapng"
    with Live(net.r, f"capture wan write {file} count 2 icmp and host {FAR}") as capture:
        assert net.left.ping("10.0.2.2", wait=30) and net.left.ping(FAR, wait=30)
        capture.finish()
    assert "2 frames captured" in capture.errors.read_text()
    names = ("frame.interface_name", "frame.packet_flags_direction", "icmp.type", "ip.ttl", "ip.checksum.status")
    assert [[packet[name][0] for name in names] for packet in tshark.fields(file, f"ip.addr == {FAR}", *names)] == [
        ["wan", "0x00000002", "8", "63", "1"],
        ["wan", "0x00000001", "0", "63", "1"],
    ]


def test_tcpdump_reads_a_capture_of_one_vlan_from_standard_output(net):
    with Live(net.r, "capture strict snaplen 50 count 1 udp port 9") as capture:
        net.wire.send(net.ether / udp("172.20.0.1"), net.ether / Dot1Q(vlan=40) / udp("172.20.0.2", size=500))
        capture.finish()
    with open(capture.output) as file:
        shown = subprocess.run(["tcpdump", "-ner", "-"], stdin=file, capture_output=True, text=True, check=True).stdout
    assert re.search(r"length 546: vlan 40, .* > 172.20.0.2.9: ", shown)


def test_a_capture_ends_when_its_reader_goes(net):
    capture = net.r.spawn(net.r.hopctl("capture lan ether proto 0x88b5"), stdout=subprocess.PIPE)
    assert capture.stdout.read(4) == b"\x0a\x0d\x0d\x0a"
    assert net.r.json("show dataplane")["captures"] == 1
    capture.stdout.close()
    assert capture.wait(30) == 0
    wait_until(lambda: net.r.json("show dataplane")["captures"] == 0, "the capture ends")


def test_a_trace_ends_when_its_client_is_killed(net):
    trace = Live(net.r, "trace protocol 253")
    wait_until(lambda: net.r.json("show dataplane")["traces"] == 1, "the trace runs")
    trace.process.kill()
    wait_until(lambda: net.r.json("show dataplane")["traces"] == 0, "the trace ends")
