"""The choice of a route and recursive lookup, as live packets meet them."""
import collections

import pytest
from scapy.layers.inet import UDP, fragment

from lab.stage import Stage, mac_of, udp

FIRST, SECOND = "10.0.2.2", "10.0.2.3"
BY_FIRST, BY_SECOND, BY_WAN = ("dmz", mac_of(FIRST)), ("dmz", mac_of(SECOND)), ("wan", mac_of("10.255.0.2"))
DEFAULT = {"prefix": "0.0.0.0/0", "interface": "wan"}

ROUTES = [
    {"prefix": "20.0.0.0/8", "via": FIRST},
    {"prefix": "20.1.0.0/16", "via": SECOND},
    {"prefix": "20.1.1.128/25", "interface": "wan"},
    # TOS
    {"prefix": "20.2.0.0/16", "via": FIRST},
    {"prefix": "20.2.0.0/16", "via": SECOND, "tos": 0x10, "distance": 200},
    {"prefix": "20.3.0.0/16", "via": SECOND, "tos": 0x10},
    # Metric and distance
    {"prefix": "20.4.0.0/16", "via": FIRST, "metric": 9},
    {"prefix": "20.4.0.0/16", "via": SECOND, "metric": 3},
    {"prefix": "20.5.0.0/16", "interface": "wan"},
    {"prefix": "20.5.0.0/16", "via": SECOND, "distance": 200},
    {"prefix": "20.6.0.0/16", "via": SECOND, "distance": 255},
    {"prefix": "10.0.3.0/24", "interface": "wan"},
    # Several paths
    {"prefix": "20.7.0.0/16", "paths": [{"via": FIRST, "weight": 2}, {"via": SECOND}, {"interface": "wan"}]},
    # Refusals
    {"prefix": "20.8.0.0/16", "action": "blackhole"},
    {"prefix": "20.9.0.0/16", "action": "unreachable"},
    {"prefix": "20.10.0.0/16", "action": "prohibit"},
    {"prefix": "20.11.0.0/16", "interface": "wan", "permanent": True},
    # Recursion
    {"prefix": "21.0.0.0/8", "via": "20.5.0.1"},
    {"prefix": "22.0.0.0/8", "via": "21.0.0.1"},
    {"prefix": "23.0.0.0/8", "via": "20.2.0.1"},
    {"prefix": "20.12.0.0/16", "via": "20.13.0.1"},
    {"prefix": "20.13.0.0/16", "via": "20.12.0.1"},
    {"prefix": "20.14.0.0/16", "via": "99.0.0.1"},
    {"prefix": "24.0.0.0/8", "via": "10.0.2.0"},
    {"prefix": "25.0.0.0/8", "via": "10.0.40.0"},
    # The route to 26.N.0.0/16 passes through N gateways.
    {"prefix": "26.1.0.0/16", "via": SECOND},
    *({"prefix": f"26.{depth}.0.0/16", "via": f"26.{depth - 1}.0.1"} for depth in range(2, 18)),
]
INTERFACES = {
    "dmz": {"neighbors": {"24.1.2.3": mac_of("24.1.2.3")}},
    "pair": {
        "port": {"linux": "lan"},
        "vlan": 40,
        "addresses": ["10.0.40.1/31"],
        "neighbors": {"10.0.40.0": mac_of("10.0.40.0")},
    },
}


@pytest.fixture(scope="module", params=[1, 2], ids=["one_worker", "two_workers"])
def stage(module_lab, request):
    made = Stage(module_lab, {"interfaces": INTERFACES, "routes": ROUTES}, request.param)
    yield made
    made.router.stop()


def way(stage, destination, **fields):
    out = stage.answer(udp(destination, **fields))
    assert out.icmp is None
    return out.way


def ways_by_flow(stage):
    ways = {}
    for first in range(1000, 1400, 50):
        seen = stage.send(*(udp("20.7.0.1", sport=port) for port in range(first, first + 50)), expect=50)
        ways |= {out.ip[UDP].sport: out.way for out in seen}
    return ways


def test_the_longest_match_wins(stage):
    assert way(stage, "20.0.255.255") == BY_FIRST
    assert way(stage, "20.1.1.127") == BY_SECOND
    assert way(stage, "20.1.1.128") == BY_WAN


def test_tos_chooses_before_distance_and_falls_back_to_zero(stage):
    for tos, expected in ((0, BY_FIRST), (0x10, BY_SECOND), (0xF3, BY_SECOND), (0x08, BY_FIRST), (0x03, BY_FIRST)):
        assert way(stage, "20.2.0.1", tos=tos) == expected
        assert way(stage, "23.0.0.1", tos=tos) == expected


def test_without_a_route_for_the_tos_no_shorter_prefix_is_tried(stage):
    assert way(stage, "20.3.0.1", tos=0x10) == BY_SECOND
    stage.dropped(udp("20.3.0.1"), "no_route_for_tos", (3, 11))
    with stage.changed({"routes": [{"prefix": "10.0.2.128/25", "interface": "dmz", "tos": 0x10}]}):
        stage.dropped(udp("10.0.2.130"), "no_route_for_tos", (3, 12))


def test_metric_and_distance(stage):
    assert way(stage, "20.4.0.1") == BY_SECOND
    assert way(stage, "20.5.0.1") == BY_WAN
    assert way(stage, "20.6.0.1") == BY_FIRST
    assert way(stage, "10.0.3.2") == ("hub", mac_of("10.0.3.2"))


def test_flows_split_by_weight_and_survivors_stay(stage):
    ways = ways_by_flow(stage)
    shares = collections.Counter(ways.values())
    # The hash has a random seed. These bounds are six standard deviations wide.
    assert 140 < shares[BY_FIRST] < 260 and 48 < shares[BY_SECOND] < 152 and 48 < shares[BY_WAN] < 152
    with stage.down("wan"):
        without = ways_by_flow(stage)
    assert BY_WAN not in without.values()
    assert all(without[port] == before for port, before in ways.items() if before != BY_WAN)


def test_the_fragments_of_a_datagram_take_one_path(stage):
    pieces = [piece for host in range(1, 31) for piece in fragment(udp(f"20.7.0.{host}", size=60), 24)]
    pairs = {(out.ip.dst, out.way) for out in stage.send(*pieces, expect=len(pieces))}
    assert len(pairs) == 30 and len({taken for _, taken in pairs}) > 1


def test_refusals(stage):
    stage.dropped(udp("20.8.0.1"), "blackhole")
    stage.dropped(udp("20.9.0.1"), "unreachable", (3, 1))
    stage.dropped(udp("20.10.0.1"), "prohibited", (3, 13))
    stage.dropped(udp("8.8.8.8"), "no_route", (3, 1))
    with stage.changed({"icmp": {"no_route": "net"}}):
        stage.dropped(udp("8.8.8.8"), "no_route", (3, 0))


def test_a_default_candidate_serves_until_there_is_a_default_route(stage):
    candidates = [
        {"prefix": "30.0.0.0/8", "via": FIRST, "default_candidate": True, "distance": 5},
        {"prefix": "31.0.0.0/8", "via": SECOND, "default_candidate": True, "metric": 50},
    ]
    with stage.changed({"routes": [*candidates, DEFAULT]}):
        assert way(stage, "8.8.8.8") == BY_WAN
        with stage.down("wan"):
            assert way(stage, "8.8.8.8") == BY_SECOND


def test_a_route_gives_way_and_returns_with_all_that_resolve_through_it(stage):
    assert way(stage, "22.0.0.1") == BY_WAN
    with stage.down("wan"):
        assert way(stage, "22.0.0.1") == BY_SECOND
        assert way(stage, "20.1.1.128") == BY_SECOND
        stage.dropped(udp("20.11.0.1"), "unreachable", (3, 1))
    for destination in ("22.0.0.1", "20.1.1.128", "20.11.0.1"):
        assert way(stage, destination) == BY_WAN


def test_a_path_that_loops_or_ends_nowhere_gives_way_to_a_shorter_prefix(stage):
    assert way(stage, "20.12.0.1") == BY_FIRST
    assert way(stage, "20.14.0.1") == BY_FIRST


def test_recursion_ends_after_sixteen_gateways(stage):
    assert way(stage, "26.16.0.1") == BY_SECOND
    stage.dropped(udp("26.17.0.1"), "no_route", (3, 1))


def test_recursion_through_the_default_route_can_be_turned_off(stage):
    with stage.changed({"routes": [DEFAULT]}):
        assert way(stage, "20.14.0.1") == BY_WAN
    with stage.changed({"routes": [DEFAULT], "forwarding": {"resolve_via_default": False}}):
        assert way(stage, "20.14.0.1") == BY_FIRST


def test_a_network_address_as_gateway_stands_for_the_destination(stage):
    assert way(stage, "24.1.2.3") == ("dmz", mac_of("24.1.2.3"))
    assert way(stage, "25.1.2.3") == ("lan", mac_of("10.0.40.0"))
