"""A multipoint hub whose two spokes the tests play through UDP sockets, with sound and with broken packets."""
import socket
import types

import pytest
from scapy.layers.rip import RIP, RIPAuth, RIPEntry

from lab import wait_until

HUB = "10.0.0.1"
SPOKES = {"east": "10.0.0.2", "west": "10.0.0.3"}
MAX_ROUTES = 10


@pytest.fixture(scope="module")
def net(module_lab):
    lab = module_lab
    hub, cloud = lab.router("hub"), lab.switch("cloud")
    lab.plug(hub, "cloud", cloud)
    sockets, stations = {}, {}
    for name, address in SPOKES.items():
        spoke = lab.host(name)
        lab.plug(spoke, "eth0", cloud)
        spoke.address("eth0", f"{address}/24")
        stations[address] = {"mac": spoke.mac("eth0")}
        sockets[name] = spoke.socket(socket.AF_INET, socket.SOCK_DGRAM)
        sockets[name].bind((address, 520))
        sockets[name].settimeout(30)
    hub.start({
        "interfaces": {
            "cloud": {"port": {"linux": "cloud"}, "type": "multipoint", "addresses": [f"{HUB}/24"], "map": stations},
        },
        "rip": {
            "timers": {"update": "1s", "triggered": "100ms"},
            "max_routes": MAX_ROUTES,
            "interfaces": {"cloud": {"filter_in": ["deny 192.168.0.0/16 le 32", "0.0.0.0/0 le 32"]}},
        },
    })
    yield types.SimpleNamespace(hub=hub, **sockets)
    for spoke in sockets.values():
        spoke.close()


def entry(address, mask="255.255.255.0", metric=1, **fields):
    return bytes(RIPEntry(addr=address, mask=mask, metric=metric, **fields))


def response(*entries, **header):
    return bytes(RIP(**{"cmd": 2, "version": 2} | header)) + b"".join(entries)


def counters(net):
    return net.hub.json("show rip")["interfaces"][0]["counters"]


def next_entry_for(spoke, address):
    for _ in range(60):
        packet = spoke.recv(512)
        for start in range(4, len(packet), 20):
            if (found := RIPEntry(packet[start:start + 20])).addr == address:
                return found
    raise AssertionError(f"no update names {address}")


def test_the_hub_passes_a_route_on_and_poisons_it_for_its_owner(net):
    net.east.sendto(response(entry("20.0.0.0", metric=4, RouteTag=7)), (HUB, 520))
    passed_on = next_entry_for(net.west, "20.0.0.0")
    assert (passed_on.metric, passed_on.RouteTag, passed_on.nextHop) == (5, 7, "0.0.0.0")
    assert next_entry_for(net.east, "20.0.0.0").metric == 16


def test_equal_offers_become_equal_paths(net):
    for spoke in (net.east, net.west):
        spoke.sendto(response(entry("20.0.1.0")), (HUB, 520))
    wait_until(lambda: len((net.hub.route("20.0.1.0/24") or {"paths": []})["paths"]) == 2, "two paths")


@pytest.mark.parametrize("reason, packet", {
    "bad_length": response(entry("30.0.0.0"), b"\0\0\0"),
    "bad_command": response(entry("30.0.0.0"), cmd=9),
    "bad_header": response(entry("30.0.0.0"), version=0),
    "wrong_version": response(entry("30.0.0.0", mask="0.0.0.0"), version=1),
    "auth_wrong_type": response(bytes(RIPAuth(authtype=2, password=b"x" * 16)), entry("30.0.0.0")),
}.items(), ids=lambda value: value if isinstance(value, str) else "")
def test_a_bad_packet_is_counted_and_changes_nothing(net, reason, packet):
    net.east.sendto(packet, (HUB, 520))
    wait_until(lambda: counters(net)[reason] == 1, lambda: f"it is counted: {counters(net)}")
    assert not [route for route in net.hub.json("show rip routes") if route["prefix"].startswith("30.")]


def test_bad_entries_are_skipped_and_the_rest_is_used(net):
    skipped = {
        "bad_metric": entry("30.0.0.0", metric=17),
        "bad_mask": entry("30.0.0.0", mask="255.0.255.0"),
        "bad_address": entry("127.0.0.0"),
        "bad_family": entry("30.0.0.0", AF=3),
        "filtered": entry("192.168.1.0"),
    }
    net.east.sendto(response(*skipped.values(), entry("20.0.2.0")), (HUB, 520))
    wait_until(lambda: net.hub.route("20.0.2.0/24"), "the sound entry is used")
    assert {reason: counters(net)[reason] for reason in skipped} == dict.fromkeys(skipped, 1)
    assert not net.hub.route("30.0.0.0/24") and not net.hub.route("192.168.1.0/24")


def test_the_route_limit_refuses_logs_and_counts(net):
    room = MAX_ROUTES - net.hub.json("show rip")["learned_routes"]
    net.west.sendto(response(*(entry(f"21.0.{third}.0") for third in range(25))), (HUB, 520))
    wait_until(lambda: "rip.max_routes (10) is reached" in net.hub.log, "a log line")
    assert (net.hub.json("show rip")["learned_routes"], counters(net)["route_limit"]) == (MAX_ROUTES, 25 - room)
