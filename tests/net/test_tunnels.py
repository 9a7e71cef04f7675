"""Tunnels to Linux's VXLAN, with its default offloads. This kernel may lack GRE, so Scapy plays that end; tests/vm has
Linux's."""
import contextlib
import json
import socket
import subprocess
from http.client import HTTPConnection

import pytest
from scapy.layers import vxlan
from scapy.layers.inet import ICMP, IP, UDP, fragment
from scapy.layers.l2 import GRE, Ether

from lab import Wire, wait_until
from lab.bird import Bird
from lab.line import send_datagram, send_stream
from lab.tshark import assert_well_formed, fields
from tunnel_lab import BIRD_OSPF, FAR, FAR_INNER, LEFT, NEAR, OSPF, configured, connect_left, wait_for_adjacencies

VXLAN = {"type": "vxlan", "vni": 42}
KEYED_GRE = {"type": "gre", "key": 5}


class Site:
    def __init__(self, lab):
        self.router, self.far = lab.router("router"), lab.add(Bird, "far")
        self.left = connect_left(lab, self.router)
        lab.link(self.far, "eth0", self.router, "east")
        self.far.address("eth0", f"{FAR[4]}/24")
        self.far.address("eth0", f"{FAR[6]}/64")
        self.router.start(configured(VXLAN))

    def dig(self, outside=4, port=4789, routes=True):
        self.far.run("ip link del t0", check=False)
        self.far.ip(f"link add t0 type vxlan id 42 dstport {port} local {FAR[outside]} remote {NEAR[outside]} "
                    "dev eth0", "link set t0 up")
        self.far.address("t0", f"{FAR_INNER[0]}/30", routes and "10.8.0.1")
        self.far.address("t0", f"{FAR_INNER[1]}/64", routes and "2001:db8:8::1")

    def use(self, config):
        self.router.reload(config)
        self.router.ctl("clear neighbors interface branch")
        for address in FAR_INNER:
            self.left.wait_for_ping(address)

    def tunnel(self):
        return self.router.json("show tunnels branch")[0]

    def counters(self, group):
        return self.router.json("show counters")[group]

    @contextlib.contextmanager
    def watching(self, command):
        """Gives a list, which has the command's output after the block."""
        with subprocess.Popen(self.router.hopctl(command), stdout=subprocess.PIPE, text=True) as process:
            try:
                wait_until(lambda: any(self.router.json("show dataplane")[kind] for kind in ("traces", "captures")))
                yield (output := [])
                output.extend(process.communicate(timeout=30)[0].splitlines())
            finally:
                process.kill()


@pytest.fixture(scope="module")
def site(module_lab):
    return Site(module_lab)


@pytest.fixture
def gre(site):
    """The far end of a GRE tunnel, and a function that wraps a packet as that end would."""
    site.far.run("ip link del t0", check=False)
    site.router.reload(configured(KEYED_GRE))
    site.far.wait_for_ping(NEAR[4])
    with contextlib.closing(Wire(site.far, "eth0")) as wire:
        link = Ether(src=wire.mac, dst=site.router.mac("east"))
        yield wire, lambda inner, key=5, **outer: link / IP(src=FAR[4], dst=NEAR[4], **outer) / GRE(
            key_present=1, key=key) / inner


@pytest.mark.parametrize("outside, port, mtu", [(4, 4789, 1450), (6, 4790, 1430)])
def test_vxlan_carries_tcp_and_ospf_with_bird(site, outside, port, mtu):
    site.dig(outside, port, routes=False)
    site.far.start(BIRD_OSPF)
    try:
        site.use(configured(VXLAN | {"port": port}, outside, ospf=OSPF, ospf3=OSPF))
        wait_for_adjacencies(site.router)
        assert site.tunnel()["mtu"] == mtu
        for near, far in zip(LEFT, FAR_INNER):
            send_stream(site.far, site.left, near, 1 << 20)
            send_stream(site.left, site.far, far, 1 << 20)
            send_datagram(site.far, site.left, near, 3000)
            site.left.ping(far, "-M do -s 1440")
            assert f"mtu {mtu}" in site.left.ip(f"route get {far}")
        site.left.run("ip route flush cache")
        site.left.run("ip -6 route flush cache")
    finally:
        site.far.stop()


def test_lookup_trace_capture_and_metrics_tell_of_the_tunnel(site):
    site.dig()
    site.use(configured(VXLAN))
    lookup = site.router.json(f"lookup {FAR_INNER[0]}")
    assert (lookup["interface"], lookup["endpoint"]["address"]) == ("branch", FAR[4])
    assert lookup["steps"][-1]["text"] == "vxlan from 192.0.2.1 through branch, MTU 1450: 192.0.2.2 on wan"
    assert "vxlan vni 42" in site.router.ctl("show tunnels").stdout

    with site.watching("--json trace interface branch protocol icmp count 2") as lines:
        assert site.left.ping(FAR_INNER[0])
    there, back = map(json.loads, lines)
    assert (there["out"], there["endpoint"], there["action"]) == ("branch", FAR[4], "forward")
    assert (back["in"], back["source"], back["out"]) == ("branch", FAR_INNER[0], "lan")

    inner, outer = site.router.folder / "inner.pcapng", site.router.folder / "outer.pcapng"
    for file, command in (inner, "branch count 2 write {} icmp"), (outer, "wan count 2 write {} greater 1000"):
        with site.watching("capture " + command.format(file)):
            assert site.left.ping(FAR_INNER[0], "-s 1000")
    assert [row["ip.src"] for row in fields(inner, "icmp", "ip.src")] == [[LEFT[0]], [FAR_INNER[0]]]
    assert_well_formed(outer, f"vxlan.vni == 42 && icmp && ip.src == {NEAR[4]}")
    with site.router.entered(), contextlib.closing(HTTPConnection("127.0.0.1", 9742, timeout=30)) as metrics:
        metrics.request("GET", "/metrics")
        assert b'hopd_tunnel_endpoint_up{interface="branch",endpoint="192.0.2.2"} 1' in metrics.getresponse().read()


def test_linux_uses_a_mirror_of_the_tunnel_and_sees_no_outer_packet(site):
    site.dig()
    config = configured(VXLAN)
    for name in "wan", "branch":
        config["interfaces"][name]["kernel"] = True
    site.use(config)
    site.router.wait_for_ping(FAR_INNER[0])
    send_stream(site.far, site.router, "10.8.0.1", 200_000)
    send_stream(site.router, site.far, FAR_INNER[1], 200_000)
    assert "UdpNoPorts 0" in " ".join(site.router.run("nstat -az").stdout.split())


def test_a_mirror_gets_what_came_in_outer_fragments(site):
    site.dig()
    config = configured(VXLAN)
    config["interfaces"]["branch"]["kernel"] = True
    site.use(config)
    site.router.ip("neighbor flush all")
    site.router.wait_for_ping(FAR_INNER[0])
    site.router.ctl("clear counters")
    with site.router.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver, \
            contextlib.closing(Wire(site.far, "eth0")) as wire:
        receiver.settimeout(30)
        receiver.bind(("10.8.0.1", 7000))
        datagram = IP(src=FAR_INNER[0], dst="10.8.0.1") / UDP(dport=7000) / bytes(1300)
        inner = Ether(src=wire.mac, dst=site.tunnel()["mac"]) / datagram
        outer = IP(src=FAR[4], dst=NEAR[4]) / UDP(sport=50000, dport=4789) / vxlan.VXLAN(flags=8, vni=42) / inner
        wire.send(*fragment(Ether(src=wire.mac, dst=site.router.mac("east")) / outer, 600))
        assert receiver.recv(2000) == bytes(1300)
    counters = site.counters("tunnel")
    assert (counters["reassembled"], counters["reassembled_dropped"]) == (1, 0)


def test_lookup_tells_of_the_filters_that_outer_packets_meet_and_counts_nothing(site):
    config = configured({"type": "gre"}, filters={
        "open": {"default": "accept"}, "closed": {"default": "drop"}})
    config["interfaces"]["wan"] |= {"filter_in": "open", "filter_out": "closed"}
    site.far.run("ip link del t0", check=False)
    site.router.reload(config)

    def lookup(words):
        told = site.router.json(f"lookup {words}")
        return told["action"], told["reason"], [each["filter"] for each in told["filters"]]

    before = site.router.json("show filters closed")
    assert lookup(f"{FAR_INNER[0]} from {LEFT[0]}") == ("drop", "filter_drop", ["closed"])
    assert site.router.json("show filters closed") == before
    assert lookup(f"{NEAR[4]} from {FAR[4]} protocol gre") == ("local", None, ["open"])


def test_an_answer_to_a_station_that_the_map_lacks_is_counted(site):
    site.dig()
    config = configured(VXLAN)
    del config["interfaces"]["branch"]["tunnel"]["destination"]
    config["interfaces"]["branch"] |= {
        "type": "multipoint", "map": {FAR_INNER[0]: {"endpoint": FAR[4], "mac": "02:00:00:00:00:99"}}}
    site.router.reload(config)
    before = site.counters("tunnel")["unsent"]
    assert not site.far.ping("10.8.0.1")
    wait_until(lambda: site.counters("tunnel")["unsent"] > before)


def test_show_tunnels_says_why_one_is_down(site):
    config = configured(KEYED_GRE | {"destination": "203.0.113.7"})
    for routes, state, reason in (
            ([], "no-route", "no route leads to it"),
            ([{"prefix": "203.0.113.0/24", "interface": "branch"}], "recursive-route",
             "its only route, 203.0.113.0/24, leads through the tunnel"),
            ([{"prefix": "203.0.113.0/24", "interface": "branch"}, {"prefix": "default", "via": FAR[4]}], "up", None)):
        site.router.reload(config | {"routes": routes})
        tunnel = site.tunnel()
        assert (tunnel["state"], tunnel["endpoints"][0]["reason"]) == (state, reason)


def test_gre_takes_outer_fragments_and_learns_the_paths_mtu(site, gre):
    wire, wrapped = gre
    site.router.ctl("clear counters")
    request = wrapped(IP(src=FAR_INNER[0], dst=LEFT[0]) / ICMP(id=7) / bytes(1300))
    wire.send(*fragment(request, 600))
    reply = wire.expect(lambda frame: GRE in frame and frame[IP].src == NEAR[4] and ICMP in frame)
    assert (reply[GRE].key, reply[IP].flags, reply[ICMP].type, len(reply[ICMP])) == (5, "DF", 0, 1308)
    assert site.counters("tunnel")["reassembled"] == 1

    error = ICMP(type=3, code=4, nexthopmtu=1200) / bytes(reply[IP])[:28]
    wire.send(Ether(dst=reply.src) / IP(src=FAR[4], dst=NEAR[4]) / error)
    wait_until(lambda: site.tunnel()["endpoints"][0]["path_mtu"] == 1200)
    assert "mtu = 1172" in site.left.run(f"ping -c 1 -M do -s 1300 {FAR_INNER[0]}", check=False).stdout
    site.left.ip("route flush cache")


def test_a_trace_names_each_reason_for_a_tunnels_drop(site, gre):
    wire, wrapped = gre
    inner = IP(src=FAR_INNER[0], dst=LEFT[0]) / UDP()
    nested = inner
    for _ in range(4):
        nested = wrapped(nested)[IP]
    old_version = wrapped(inner)
    old_version[GRE].version = 1
    frames = {"bad_tunnel_header": old_version, "unknown_endpoint": wrapped(inner, key=6),
              "tunnel_too_deep": Ether(dst=old_version.dst) / nested, "tunnel_congestion": wrapped(inner, tos=3),
              "endpoint_unreachable": wrapped(IP(src=FAR_INNER[0], dst="10.9.0.3") / UDP())}
    config = configured(KEYED_GRE)
    config["interfaces"]["star"] = {
        "type": "multipoint", "tunnel": {"type": "gre", "source": NEAR[4]}, "addresses": ["10.9.0.1/24"],
        "map": {"10.9.0.2": {"endpoint": "192.0.2.9"}, "10.9.0.3": {"endpoint": "203.0.113.7"}}}
    site.router.reload(config)
    with site.watching(f"--json trace dropped source 0.0.0.0/0 count {len(frames)}") as lines:
        wire.send(*frames.values())
    assert [json.loads(line)["reason"] for line in lines] == list(frames)
    assert site.router.json("lookup 10.9.0.3")["reason"] == "endpoint_unreachable"


def test_a_multipoint_gre_tunnel_joins_the_mirrors_of_three_routers(lab):
    switch, routers = lab.switch("cloud"), {n: lab.router(f"r{n}") for n in (1, 2, 3)}
    for n, router in routers.items():
        lab.plug(router, "east", switch)
        router.start({"interfaces": {
            "wan": {"port": {"linux": "east"}, "addresses": [f"192.0.2.{n}/24"]},
            "star": {"type": "multipoint", "tunnel": {"type": "gre", "source": f"192.0.2.{n}"}, "kernel": True,
                     "addresses": [f"10.9.0.{n}/24"],
                     "map": {f"10.9.0.{peer}": {"endpoint": f"192.0.2.{peer}"} for peer in routers if peer != n}}}},
                     wait=False)
    for router in routers.values():
        router.wait_ready()
    for n in 2, 3:
        routers[1].wait_for_ping(f"10.9.0.{n}")
        wait_until(lambda: f"10.9.0.{n}" in routers[n].ip("address show"))
        send_stream(routers[1], routers[n], f"10.9.0.{n}", 100_000)
