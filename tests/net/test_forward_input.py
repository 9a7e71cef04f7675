"""What the router takes in, IP options, and ICMP errors."""
import socket
import time

import pytest
from scapy.layers.inet import ICMP, IP, TCP, Ether, fragment

from lab import wait_until
from lab.stage import BROADCAST, CLIENT, OWN, SERVER, Stage, echo, mac_of, udp

RECORD_ROUTE, TIMESTAMP, LOOSE, STRICT = 7, 68, 131, 137


@pytest.fixture(scope="module", params=[1, 2], ids=["one_worker", "two_workers"])
def stage(module_lab, request):
    changes = {
        "interfaces": {
            mode: {"port": {"linux": "lan"}, "vlan": vlan, "addresses": [f"10.0.{vlan}.1/24"], "reverse_path": mode}
            for mode, vlan in (("strict", 30), ("loose", 31))
        },
        "routes": [{"prefix": "9.0.0.0/8", "action": "blackhole"}, {"prefix": "172.18.0.0/16", "via": "10.0.1.3"}],
    }
    made = Stage(module_lab, changes, request.param)
    yield made
    made.router.stop()


def route(kind, *hops, used=0):
    """A record route or source route option, and the byte that pads it."""
    return bytes([kind, 3 + 4 * len(hops), 4 + 4 * used]) + b"".join(map(socket.inet_aton, hops)) + b"\0"


def options_of(seen):
    return seen.bytes[20:seen.ip.ihl * 4]


def test_a_packet_leaves_one_hop_older_and_without_padding(stage):
    out = stage.answer(bytes(udp(size=2, tos=0xBB)) + b"\xee" * 16)
    assert out.way == ("dmz", mac_of("10.0.2.2"))
    assert out.bytes == bytes(udp(size=2, tos=0xBB, ttl=63))
    assert b"\xee\xee" not in out.frame.original[14 + out.ip.len:]


def test_frames_for_others_are_dropped(stage):
    stage.dropped(udp(), "other_host", to="02:00:00:00:00:99")
    stage.dropped(udp("224.0.0.5"), "other_host", to="01:00:5e:00:00:05")
    stage.dropped(udp(), "unknown_vlan", vlan=99)
    stage.dropped(Ether(dst=stage.macs["lan"], src=mac_of(CLIENT), type=0x88B5) / bytes(46), "not_ip")


def test_bad_headers_get_no_icmp(stage):
    stage.dropped(udp(ttl=1, version=6), "bad_version")
    stage.dropped(udp(ttl=1, ihl=4), "bad_header_length")
    stage.dropped(udp(ttl=1, len=19), "bad_total_length")
    stage.dropped(udp(len=61), "bad_total_length")
    stage.dropped(udp(chksum=0x1234), "bad_checksum")
    stage.dropped(bytes(udp())[:19], "truncated_frame")


def test_martians_and_broadcasts_are_not_forwarded(stage):
    with stage.changed({"routes": [{"prefix": "0.0.0.0/0", "interface": "wan"}]}):
        for address in ("0.0.0.0", "0.1.2.3", "127.0.0.1", "240.0.0.1"):
            stage.dropped(udp(src=address), "martian_source")
            stage.dropped(udp(address), "martian_destination")
        stage.dropped(udp(src="224.0.0.1"), "martian_source")
        stage.dropped(udp("239.1.1.1"), "multicast")
        stage.dropped(udp(), "link_broadcast", to=BROADCAST)
        stage.dropped(udp("10.0.2.255"), "directed_broadcast")
        stage.send(udp("255.255.255.255"), udp("10.0.1.255"), expect=0)


def test_the_router_answers_echo_on_every_address_whatever_the_ttl(stage):
    for address, ttl in ((OWN, 0), ("10.0.2.1", 1), ("10.255.0.1", 64)):
        reply = stage.answer(echo(address, ttl=ttl))
        assert (reply.icmp, reply.ip.src, reply.ip.dst) == ((0, 0), address, CLIENT)
        assert reply.bytes[24:] == bytes(echo())[24:]


def test_the_router_reassembles_its_own_fragments(stage):
    reply = stage.send(*reversed(fragment(echo(size=4000), 504)), expect=3)
    assert b"".join(piece.bytes[20:] for piece in reply)[4:] == bytes(echo(size=4000))[24:]


def test_closed_ports_and_unknown_protocols_are_unreachable(stage):
    assert stage.answer(udp(OWN)).icmp == (3, 3)
    assert stage.answer(IP(src=CLIENT, dst=OWN) / TCP()).icmp == (3, 2)


def test_a_later_fragment_is_not_read_as_udp(stage):
    stage.send(udp(OWN, frag=1, id=77), expect=0)


def test_an_expired_ttl_is_reported_with_the_packet(stage):
    for ttl in (0, 1):
        [error] = stage.dropped(udp(ttl=ttl), "ttl_expired", (11, 0))
        assert (error.ip.src, error.bytes[28:]) == (OWN, bytes(udp(ttl=ttl)))
    assert stage.answer(udp(ttl=2)).ip.ttl == 1
    assert stage.answer(udp(ttl=1, size=1400)).bytes[28:] == bytes(udp(ttl=1, size=1400))[:548]


def test_some_packets_never_earn_an_error(stage):
    stage.dropped(IP(src=CLIENT, dst=SERVER, ttl=1) / ICMP(type=3) / udp(), "ttl_expired")
    stage.dropped(udp(ttl=1, frag=1), "ttl_expired")
    stage.dropped(udp(ttl=1, src="10.0.2.255"), "ttl_expired")
    stage.send(udp(OWN), to=BROADCAST, expect=0)


def test_record_route_and_timestamp_are_filled_in(stage):
    out = stage.answer(udp(options=route(RECORD_ROUTE, CLIENT, "0.0.0.0", used=1)))
    assert options_of(out) == route(RECORD_ROUTE, CLIENT, "10.0.2.1", used=2)

    before = int(time.time() * 1000)
    stamp = options_of(stage.answer(udp(options=bytes([TIMESTAMP, 12, 5, 1]) + bytes(8))))
    assert stamp[:8] == bytes([TIMESTAMP, 12, 13, 1, 10, 0, 2, 1])
    assert (int.from_bytes(stamp[8:], "big") - before) % 86_400_000 <= time.time() * 1000 - before


def test_a_malformed_option_is_pointed_at(stage):
    [error] = stage.dropped(udp(options=bytes([RECORD_ROUTE, 7, 3]) + bytes(5)), "bad_option", (12, 0))
    assert error.ip[ICMP].ptr == 22


def test_source_routes_are_refused_by_default(stage):
    for kind in (LOOSE, STRICT):
        stage.dropped(udp(OWN, options=route(kind, "10.0.2.2")), "source_route_refused", (3, 5))
    stage.dropped(udp(options=route(LOOSE, "10.0.3.2")), "source_route_refused", (3, 5))


def test_source_routes_are_followed_when_allowed(stage):
    with stage.changed({"forwarding": {"source_route": True}}):
        for kind, hop in ((LOOSE, SERVER), (STRICT, "10.0.2.2")):
            out = stage.answer(udp(OWN, options=route(kind, hop, "8.8.8.8")))
            assert (out.way, out.ip.dst) == (("dmz", mac_of("10.0.2.2")), hop)
            assert options_of(out) == route(kind, "10.0.2.1", "8.8.8.8", used=1)
        stage.dropped(udp(OWN, options=route(STRICT, SERVER)), "source_route_failed", (3, 5))
        stage.dropped(udp(OWN, options=route(LOOSE, "8.8.8.8")), "source_route_failed", (3, 5))


def test_redirects(stage):
    seen = {packet.icmp: packet for packet in stage.send(udp("172.18.0.1"), expect=2)}
    assert seen[None].way == ("lan", mac_of("10.0.1.3"))
    assert (seen[5, 1].way, seen[5, 1].ip.src, seen[5, 1].ip[ICMP].gw) == (("lan", mac_of(CLIENT)), OWN, "10.0.1.3")
    assert stage.answer(udp("172.18.0.1", src=SERVER)).icmp is None
    assert stage.answer(udp("10.0.3.3", src="10.0.3.2"), on="hub").icmp is None
    with stage.changed({"icmp": {"redirects": False}}):
        assert stage.answer(udp("172.18.0.1")).icmp is None


def test_errors_keep_to_their_rate(stage):
    def counted():
        counters = stage.router.json("show counters")["host"]
        return counters["icmp_errors_sent"], counters["icmp_errors_limited"]

    start, (sent_before, limited_before) = time.monotonic(), counted()
    with stage.changed({"icmp": {"rate": 5}}):
        stage.packets = []
        stage.wires["lan"].send(*[stage.frame(udp(ttl=1))] * 60)
        sent, _ = wait_until(lambda: sum(now := counted()) == sent_before + limited_before + 60 and now)
        allowed = 5 + 5 * (time.monotonic() - start)
    stage.settle()
    assert 5 <= len(stage.packets) == sent - sent_before <= allowed


def test_reverse_path_checks(stage):
    strict, loose = {"vlan": 30}, {"vlan": 31}
    assert stage.answer(udp(src="10.0.30.2"), **strict).wire == "dmz"
    stage.dropped(udp(src="172.17.0.1"), "reverse_path", **strict)
    stage.dropped(echo(src="172.17.0.1"), "reverse_path", **strict)
    assert stage.answer(udp(src="172.17.0.1"), **loose).wire == "dmz"
    stage.dropped(udp(src="8.8.8.8"), "reverse_path", **loose)
    stage.dropped(udp(src="9.9.9.9"), "reverse_path", **loose)
    assert stage.answer(udp(src="8.8.8.8")).wire == "dmz"
