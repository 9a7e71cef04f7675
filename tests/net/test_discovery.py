"""Neighbour discovery, router advertisements and listener reports, with Linux hosts behind a snooping bridge."""
import copy
import json
import socket
import subprocess

import pytest

from lab import wait_until
from lab.tshark import Capture

OWN, HOST, FAR = "2001:db8:1::1", "2001:db8:1::2", "2001:db8:2::2"
CONFIG = {
    "arp": {"timeout": "4s"},  # So that neighbours are probed soon.
    "interfaces": {
        "lan": {
            "port": {"linux": "lan"},
            "addresses": ["10.1.0.1/24", f"{OWN}/64", "fe80::1"],
            "advertise": {"dns": ["2001:db8::53"], "domains": ["example.com"], "mtu": 1400, "other": True},
        },
        "wan": {"port": {"linux": "wan"}, "type": "point-to-point", "addresses": ["2001:db8:2::3/127"]},
    },
    "routes": [{"prefix": "10.9.0.0/16", "via": FAR}],
}


class Site:
    """`host` has a fixed address and `client` makes its own. `far` is beyond hopd, on a link without IPv4."""

    def __init__(self, lab):
        self.router, self.switch = lab.router("hopd"), lab.switch("switch")
        self.host, self.client, self.far = lab.host("host"), lab.host("client"), lab.host("far")
        self.port = lab.plug(self.router, "lan", self.switch)
        lab.plug(self.host, "eth0", self.switch)
        lab.plug(self.client, "eth0", self.switch)
        lab.link(self.router, "wan", self.far, "eth0")
        self.host.address("eth0", "10.1.0.2/24", "10.1.0.1")
        self.host.address("eth0", f"{HOST}/64", OWN)
        self.far.address("eth0", f"{FAR}/127", "2001:db8:2::3")
        self.far.address("lo", "10.9.0.1/32")
        self.far.ip("route add 10.1.0.0/24 via inet6 2001:db8:2::3")
        self.mac = self.router.mac("lan")
        self.capture = Capture(self.switch, self.port)
        self.router.start(CONFIG)
        wait_until(lambda: all(one["ipv6_state"] == "up" for one in self.router.json("show interfaces")), "IPv6 is up")

    def reload(self, **keys):
        config = copy.deepcopy(CONFIG)
        config["interfaces"]["lan"] |= keys
        self.router.reload(config)

    def state_of(self, address):
        lan = self.router.json("show interfaces lan")[0]
        return next(own["state"] for own in lan["ipv6_addresses"] if own["address"] == f"{address}/64")

    def neighbor(self, address):
        return next(iter(self.router.json(f"show neighbors {address}")), {})

    def client_address(self, prefix):
        shown = json.loads(self.client.run("ip -json -6 address show dev eth0").stdout)
        return next((own for link in shown for own in link["addr_info"] if own["local"].startswith(prefix)), {})

    def client_default_route(self):
        return self.client.run("ip -6 route show default").stdout


@pytest.fixture(scope="module")
def site(module_lab):
    return Site(module_lab)


def test_ndisc6_finds_each_address_and_the_anycast_one(site):
    site.host.link_local("eth0")
    for address in OWN, "fe80::1", "2001:db8:1::":
        assert site.host.run(f"ndisc6 -1 -q -r 10 {address} eth0").stdout.strip().lower() == site.mac


def test_rdisc6_reads_the_advertisement(site):
    text = " ".join(site.host.run("rdisc6 -1 -r 10 eth0").stdout.split())
    for expected in ("Stateful address conf. : No", "Stateful other conf. : Yes", "Router lifetime : 1800",
                     "Prefix : 2001:db8:1::/64", "Autonomous address conf.: Yes", "Recursive DNS server : 2001:db8::53",
                     "DNS search list : example.com", "MTU : 1400", "from fe80::1"):
        assert expected in text


def test_a_host_configures_itself_and_is_routed(site):
    site.client.enable_ipv6("eth0", autoconf=True)
    wait_until(lambda: site.client_address("2001:db8:1:"), "the client has an address")
    site.client.wait_for_ping(FAR)
    assert "via fe80::1" in site.client_default_route() and "mtu 1400" in site.client_default_route()
    assert "router" in site.client.run("ip -6 neighbour show fe80::1").stdout


def test_ipv4_crosses_a_link_that_has_only_ipv6(site):
    site.host.wait_for_ping("10.9.0.1")


def test_show_arp_and_clear_arp_stay_ipv4(site):
    site.reload(neighbors={"2001:db8:1::9": "02:00:00:00:00:09", "10.1.0.9": "02:00:00:00:00:09"})

    def addresses(command):
        return {entry["address"] for entry in site.router.json(command)}

    assert {"2001:db8:1::9", "10.1.0.9", FAR} <= addresses("show neighbors")
    assert "10.1.0.9" in addresses("show arp") and not any(":" in address for address in addresses("show arp"))
    assert addresses("show ipv6 neighbors interface wan") >= {FAR}
    assert "10.1.0.9" not in addresses("show neighbors ipv6")
    assert site.router.json("clear arp interface wan") == {"cleared": 0}
    assert site.router.json(f"clear neighbors {FAR}") == {"cleared": 1}
    assert site.router.ctl(f"show arp {FAR}", check=False).returncode != 0


def test_a_gateway_that_changes_its_mac_in_silence_is_found_again(site):
    wait_until(lambda: site.neighbor(FAR).get("mac") == site.far.mac("eth0"), "the gateway is known")
    site.far.ip("link set eth0 address 02:00:00:00:02:02")
    wait_until(lambda: site.neighbor(FAR).get("mac") == "02:00:00:00:02:02", "the gateway is found again")
    site.host.wait_for_ping(FAR)


def test_linux_cannot_take_the_routers_address(site):
    site.host.sysctl("net.ipv6.conf.eth0.accept_dad", 1)
    site.host.sysctl("net.ipv6.conf.eth0.dad_transmits", 10)
    site.host.ip(f"address add {OWN}/64 dev eth0")
    wait_until(lambda: "dadfailed" in site.host.ip("address show dev eth0"), "Linux finds the duplicate")
    site.host.ip(f"address del {OWN}/64 dev eth0")
    site.host.sysctl("net.ipv6.conf.eth0.accept_dad", 0)
    assert site.state_of(OWN) == "preferred"


def test_a_duplicate_is_reported_and_used_once_it_is_free(site):
    taken = "2001:db8:1::7"
    site.host.address("eth0", f"{taken}/64")
    monitor = site.router.spawn(site.router.hopctl("monitor links"), stderr=subprocess.PIPE, log="monitor.log")
    assert b"monitoring" in monitor.stderr.readline()
    site.reload(addresses=[*CONFIG["interfaces"]["lan"]["addresses"], f"{taken}/64"], dad_transmits=3)
    wait_until(lambda: site.state_of(taken) == "duplicate", "hopd finds the duplicate")
    assert f"{taken}/64 (duplicate)" in site.router.ctl("show interfaces").stdout
    assert f"{taken}/64 (duplicate)" in site.router.ctl("show interfaces lan").stdout
    assert site.router.json("show counters")["nd"]["duplicate_addresses"] == 1
    wait_until(lambda: f"{taken} on lan is a duplicate: {site.host.mac('eth0')}" in site.router.log, "it is logged")
    wait_until(lambda: f"lan {taken} duplicate" in (site.router.folder / "monitor.log").read_text(), "it is monitored")
    site.host.wait_for_ping(OWN)

    site.host.ip(f"address del {taken}/64 dev eth0")
    site.router.ctl("clear neighbors interface lan")
    site.host.wait_for_ping(taken)


def test_a_scan_leaves_both_families_working(site):
    with site.far.socket(socket.AF_INET6, socket.SOCK_DGRAM) as scanner:
        for number in range(20_000):
            scanner.sendto(b"", (f"2001:db8:1::5ca:{number:x}", 9))
    wait_until(lambda: site.router.json("show counters")["nd"]["resolution_failures"], "the scan fails")
    assert len(site.router.json("show neighbors")) < 1100 and site.neighbor(FAR)["gateway"]
    site.host.wait_for_ping(FAR)
    site.host.wait_for_ping("10.9.0.1")


@pytest.mark.parametrize("version", [2, 1])
def test_a_snooping_bridge_learns_the_groups(site, version):
    def groups():
        return site.switch.run("bridge mdb show").stdout

    site.switch.enable_ipv6("bridge0")
    site.switch.link_local("bridge0")
    site.switch.ip("link set bridge0 type bridge mcast_snooping 0 mcast_querier 0")
    site.switch.ip(f"link set {site.port} nomaster", f"link set {site.port} master bridge0")
    assert site.port not in groups()
    site.switch.run(f"bridge link set dev {site.port} mcast_flood off")
    site.switch.ip("link set bridge0 type bridge mcast_query_response_interval 50 mcast_query_interval 100 "
                   f"mcast_startup_query_interval 100 mcast_mld_version {version}",
                   "link set bridge0 type bridge mcast_snooping 1 mcast_querier 1")
    wait_until(lambda: all(f"{site.port} grp {group} " in groups() for group in ("ff02::1:ff00:1", "ff02::2")), groups)
    assert site.host.run(f"ndisc6 -1 -q -r 10 {OWN} eth0").stdout.strip().lower() == site.mac


def test_a_reload_deprecates_the_prefix_that_it_removes(site):
    site.reload(addresses=["2001:db8:3::1/64", "fe80::1"])
    wait_until(lambda: site.client_address("2001:db8:3:"), "the client has a new address")
    assert site.client_address("2001:db8:1:")["deprecated"]
    site.client.wait_for_ping(FAR)


def test_switching_off_and_a_clean_stop_end_the_default_route(site):
    assert site.client_default_route()
    site.reload(advertise=False)
    wait_until(lambda: not site.client_default_route(), "the client forgets the router")
    site.reload()
    wait_until(site.client_default_route, "the client has the router again")
    site.router.stop()
    wait_until(lambda: not site.client_default_route(), "the client forgets the stopped router")


def test_tshark_accepts_all_that_was_sent(site):
    # An error may quote a host's solicitation for an address that the router has given up.
    own = f"eth.src == {site.mac} && icmpv6.type#1 >= 130"
    site.capture.assert_well_formed(own)
    packets = site.capture.fields(own, "icmpv6.type", "icmpv6.checksum.status")
    assert {packet["icmpv6.type"][0] for packet in packets} >= {"131", "134", "135", "136", "143"}
    assert [packet for packet in packets if packet["icmpv6.checksum.status"][0] != "1"] == []


def test_a_file_without_ipv6_sends_none(lab):
    router, host = lab.router("hopd"), lab.host("host")
    lab.link(router, "lan", host, "eth0", ipv6=True)
    host.address("eth0", "10.1.0.2/24")
    host.link_local("eth0")
    with Capture(host, "eth0") as capture:
        router.start({"interfaces": {"lan": {"port": {"linux": "lan"}, "addresses": ["10.1.0.1/24"]}}})
        host.wait_for_ping("10.1.0.1")
        assert host.run("rdisc6 -1 -r 1 -w 1500 eth0", check=False).returncode != 0
        router.stop()
    kinds = {packet["eth.type"][0] for packet in capture.fields(f"eth.src == {router.mac('lan')}", "eth.type")}
    assert kinds == {"0x0800", "0x0806"}
