"""Links without Ethernet: left (10.0.1.2) - hopd - tun - far, a Linux router with BIRD. Neither end of the line has an
address on the other's subnet."""
import contextlib
import copy
import json
import os
import signal
import socket
import subprocess

import pytest
from scapy.layers.inet import IP, TCP
from scapy.layers.l2 import GRE

from lab import wait_until
from lab.bird import Bird
from lab.line import send_datagram, send_stream
from lab.tshark import assert_well_formed, fields
from lab.tun import IFF_NAPI, TunLine, open_tun
from lab.wire import Wire

OWN = "10.255.0.1", "2001:db8:ff::1"
FAR = "10.9.0.1", "2001:db8:9::1"
LEFT = "10.0.1.2", "2001:db8:1::2"
CONFIG = {
    "dampening": {"enabled": False},
    "interfaces": {
        "lo0": {"type": "loopback", "addresses": list(OWN)},
        "lan": {"port": {"linux": "west"}, "addresses": ["10.0.1.1/24", "2001:db8:1::1/64"], "dad_transmits": 0},
        "serial": {"port": {"linux": "tun0"}, "type": "point-to-point", "unnumbered": "lo0", "ipv6": True},
    },
    "routes": [{"prefix": prefix, "interface": "serial"} for prefix in ("10.9.0.0/24", "2001:db8:9::/64")],
}
BIRD = """
router id 10.9.0.1;
protocol static { ipv4; route 10.77.0.0/24 blackhole; }
protocol static { ipv6; route 2001:db8:77::/48 blackhole; }
protocol bfd { interface "*" { interval 100 ms; multiplier 20; }; }
""" + "".join(f"""
protocol ospf {ospf} {{
  {family} {{ export where source = RTS_STATIC; }};
  area 0 {{ interface "tun0" {{ type ptp; hello 1; dead 60; bfd; }}; }};
}}
protocol {rip} {{ {family} {{ export where source = RTS_STATIC; }}; interface "tun0" {{ update time 2; }}; }}
""" for family, ospf, rip in (("ipv4", "v2", "rip"), ("ipv6", "v3", "rip ng")))


def configured(serial=None, **sections):
    config = copy.deepcopy(CONFIG) | sections
    config["interfaces"]["serial"] |= serial or {}
    return config


class Site:
    def __init__(self, lab):
        self.left, self.router, self.far = lab.host("left"), lab.router("router"), lab.add(Bird, "far")
        lab.link(self.left, "eth0", self.router, "west")
        self.left.address("eth0", "10.0.1.2/24", "10.0.1.1")
        self.left.address("eth0", "2001:db8:1::2/64", "2001:db8:1::1")
        self.line = None

    def dial(self, mtu=1500):
        self.line = TunLine(self.router, self.far)
        self.router.ip(f"link set tun0 mtu {mtu}")
        self.far.enable_ipv6("tun0")
        self.far.ip(f"link set tun0 mtu {mtu} up", f"address add {FAR[0]} peer {OWN[0]} dev tun0",
                    f"address add {FAR[1]} dev tun0", "route add default dev tun0", "route add ::/0 dev tun0")

    def hang_up(self):
        if self.line:
            self.line.close()
        self.line = None

    def serial(self):
        return self.router.json("show interfaces serial")[0]

    def port(self):
        return next(port for port in self.router.json("show dataplane")["ports"] if "tun0" in json.dumps(port))

    def wait_for_traffic(self):
        for address in FAR:
            self.left.wait_for_ping(address)

    @contextlib.contextmanager
    def watching(self, command):
        """Gives a list, which has the command's output after the block."""
        process = subprocess.Popen(self.router.hopctl(command), stdout=subprocess.PIPE, text=True)
        try:
            wait_until(lambda: any(self.router.json("show dataplane")[kind] for kind in ("traces", "captures")))
            yield (output := [])
            output.append(process.communicate(timeout=30)[0])
        finally:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def running(module_lab):
    site = Site(module_lab)
    site.dial()
    site.router.start(CONFIG)
    yield site
    site.hang_up()


@pytest.fixture
def site(running):
    running.router.reload(CONFIG)
    wait_until(lambda: running.serial()["ipv6_state"] == "up")
    running.wait_for_traffic()
    return running


@pytest.fixture
def idle(lab):
    site = Site(lab)
    yield site
    site.hang_up()


@pytest.fixture
def tun(idle):
    """The test itself is at the other end. Linux may merge what comes in, as it does with WireGuard."""
    with open(open_tun(idle.router, "tun0", IFF_NAPI), "wb", buffering=0) as file:
        idle.router.start(CONFIG)
        idle.left.wait_for_ping(OWN[0])
        wait_until(lambda: idle.router.route("10.9.0.0/24"))
        yield file


@pytest.mark.parametrize("family", [0, 1])
def test_tcp_and_udp_pass_both_ways(site, family):
    site.line.longest = 0
    send_stream(site.far, site.left, LEFT[family], 2 << 20)
    assert site.line.longest > 3000
    send_stream(site.left, site.far, FAR[family], 2 << 20)
    for size in 1, 4000:
        send_datagram(site.far, site.left, LEFT[family], size)
        send_datagram(site.left, site.far, FAR[family], size)
    assert site.far.ping(OWN[family])
    assert (site.port()["rx_errors"], site.port()["tx_errors"]) == (0, 0)
    assert site.router.json("show neighbors interface serial") == []


def test_commands_show_no_link_address(site):
    assert site.serial()["mac"] is None and site.port()["driver"] == "af_packet"
    assert site.router.ctl(f"lookup {FAR[0]}").stdout.splitlines()[0].endswith("serial")
    found = site.router.json(f"lookup {FAR[1]}")
    assert (found["interface"], found["mac"], found["resolved"]) == ("serial", None, True)
    with site.watching(f"trace destination {FAR[0]}/32 count 1") as output:
        assert site.left.ping(FAR[0])
    assert output[0].endswith(f"forward to {FAR[0]} on serial, point-to-point\n")


def test_a_capture_holds_raw_ip(site):
    file = site.router.folder / "serial.pcapng"
    with site.watching(f"capture serial write {file} count 4 host {LEFT[0]} or host {LEFT[1]}"):
        assert all(site.left.ping(address, "-s 100") for address in FAR)
    assert_well_formed(file, "icmp || icmpv6")
    packets = fields(file, "frame", "frame.protocols", "frame.len")
    assert [(packet["frame.protocols"][0].split(":")[:2], packet["frame.len"]) for packet in packets] == (
        [(["raw", "ip"], ["128"])] * 2 + [(["raw", "ipv6"], ["148"])] * 2)


def test_filters_apply_in_both_directions(site):
    rule = {"action": "drop", "icmp_type": "echo-request"}
    filters = {name: {"default": "accept", "rules": [rule]} for name in ("in", "out")}
    site.router.reload(configured({"filter_in": "in", "filter_out": "out"}, filters=filters))
    for family in 0, 1:
        assert not site.far.ping(LEFT[family], wait=0.2) and not site.left.ping(FAR[family], wait=0.2)
        send_datagram(site.far, site.left, LEFT[family], 100)
    assert [each["rules"][0]["packets"] for each in site.router.json("show filters")] == [2, 2]


def test_linux_serves_on_a_mirror(site):
    site.router.reload(configured({"kernel": True}, kernel={"export": ["static"]}))
    wait_until(lambda: FAR[1][:-1] in site.router.run("ip -6 route").stdout, "the routes are exported")
    assert "NOARP" in site.router.ip("link show serial")
    assert site.router.link_local("serial") == site.serial()["link_local"]
    for family in 0, 1:
        send_stream(site.far, site.router, OWN[family], 200_000)
        send_stream(site.router, site.far, FAR[family], 200_000)


@pytest.mark.parametrize("keys", [{"type": "broadcast"}, {"type": "multipoint"}, {"vlan": 5}, {"proxy_arp": True},
                                  {"peer_mac": "02:00:00:00:00:09"}])
def test_a_reload_that_needs_ethernet_is_refused(site, keys):
    config = configured({"addresses": ["10.8.0.1/30"]} | keys)
    del config["interfaces"]["serial"]["unnumbered"]
    refused = site.router.reload(config, check=False)
    assert refused.returncode != 0 and "linux:tun0: it is not an Ethernet interface" in refused.stdout + refused.stderr
    assert site.left.ping(FAR[0])


def test_ospf_rip_and_bfd_run_with_bird(site):
    ospf = {"areas": {0: {"interfaces": {"serial": {"hello": "1s", "dead": "60s", "bfd": True},
                                         "lan": {"passive": True}}}}}
    rip = {"interfaces": {"serial": {}, "lan": {"passive": True}}}
    site.far.start(BIRD)
    bfd = {"interval": "100ms", "multiplier": 20}
    site.router.reload(configured(ospf=ospf, ospf3=ospf, rip=rip, ripng=rip, bfd=bfd))

    def sources():
        return {route["source"] for prefix in ("10.77.0.0/24", "2001:db8:77::/48")
                for route in site.router.json(f"show route {prefix}") if route["prefix"] == prefix}

    wait_until(lambda: sources() == {"ospf", "ospf3", "rip", "ripng"}, sources)
    for prefix in "10.0.1.0/24", "2001:db8:1::/64":
        wait_until(lambda: all(name in (site.far.route(prefix) or "") for name in ("OSPF", "RIP")), prefix)
    wait_until(lambda: [session["state"] for session in site.router.json("show bfd")] == ["up", "up"])
    site.line.silent = True
    wait_until(lambda: not sources() & {"ospf", "ospf3"}, "BFD ends the adjacencies")
    site.line.silent = False
    site.far.stop()


def test_the_device_comes_and_goes(idle):
    router = idle.router.start(configured(dataplane={"workers": sorted(os.sched_getaffinity(0))[:2]}))
    assert idle.serial()["state"] == "no-carrier" and "no such interface yet" in router.log
    link_locals = set()
    for mtu in 1400, 1300:
        idle.dial(mtu)
        idle.wait_for_traffic()
        wait_until(lambda: idle.serial()["mtu"] == mtu)
        for address in FAR:
            assert f"{mtu}" in idle.left.run(f"ping -n -c 1 -W 5 -M do -s {mtu - 27} {address}", check=False).stdout
            idle.left.ip("route flush cache")
        link_locals.add(wait_until(lambda: idle.serial()["link_local"]))

        idle.line.set_carrier(False)
        wait_until(lambda: not router.route("10.9.0.0/24"), "the route goes with the carrier")
        idle.line.set_carrier(True)
        idle.wait_for_traffic()
        idle.hang_up()
        wait_until(lambda: not router.route("10.9.0.0/24"), "the route goes with the device")
    assert idle.port()["reopened"] == 1

    router.stop()
    idle.dial()
    router.start()
    assert link_locals == {wait_until(lambda: idle.serial()["link_local"])}


def test_a_missing_device_may_turn_out_to_be_ethernet(lab, idle):
    idle.router.start(configured({"peer": FAR[0]}))
    lab.link(idle.router, "tun0", idle.far, "eth0")
    idle.far.ip(f"address add {FAR[0]} peer {OWN[0]} dev eth0", f"route add default via {OWN[0]}")
    idle.left.wait_for_ping(FAR[0])
    assert idle.serial()["mac"] == idle.router.mac("tun0")


def test_waiting_for_the_device_does_not_have_linux_look_for_a_module(idle):
    """Linux runs modprobe for each ioctl that names a missing device."""
    router = idle.router.start(CONFIG)
    tracer = router.spawn(f"strace -f -e trace=ioctl,write -s 100 -p {router.process.pid}")

    def questions():
        return [call for call in (router.folder / "strace.log").read_text().splitlines() if "tun0" in call]

    wait_until(lambda: len(questions()) >= 3)
    tracer.terminate()
    tracer.wait()
    assert not any("ioctl" in call for call in questions())


def test_tcp_inside_a_tunnel_passes(idle, tun):
    idle.router.run(["sh", "-c", "echo 100000000 >/sys/class/net/tun0/gro_flush_timeout"])
    packets = [bytes(IP(src=FAR[0], dst=LEFT[0], id=n) / GRE() / IP(src="192.0.2.1", dst="192.0.2.2", id=n) /
                     TCP(seq=1000 * n, flags="A") / bytes(1000)) for n in range(10)]
    with contextlib.closing(Wire(idle.left, "eth0")) as wire:
        for packet in packets:
            tun.write(packet)
        for packet in packets:
            assert bytes(wire.expect(lambda frame: GRE in frame)[GRE]) == packet[20:]


def test_what_the_device_drops_is_counted(idle, tun):
    idle.router.ip("link set tun0 txqueuelen 10")
    with idle.left.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for _ in range(50):
            sender.sendto(b"x", (FAR[0], 9))

    def dropped():
        return json.loads(idle.router.run("ip -json -stats link show tun0").stdout)[0]["stats64"]["tx"]["dropped"]

    wait_until(lambda: idle.port()["tx_errors"] == dropped() >= 40, idle.port)


def test_two_routers_of_one_machine_differ_without_a_router_id(lab):
    routers = lab.router("one"), lab.router("two")
    serial = {"port": {"linux": "tun0"}, "type": "point-to-point", "ipv6": True}
    with contextlib.closing(TunLine(*routers)):
        for router in routers:
            router.start({"interfaces": {"serial": serial}})
        one, two = (wait_until(lambda: router.json("show interfaces")[0]["link_local"]) for router in routers)
        assert one != two
        routers[0].ctl(f"ping {two}%serial count 1")


def test_a_device_that_left_and_came_back_unseen_is_opened_again(idle):
    idle.dial()
    router = idle.router.start(CONFIG)
    idle.wait_for_traffic()
    router.process.send_signal(signal.SIGSTOP)
    router.ip("link set tun0 netns " + idle.left.namespace)
    idle.left.ip("link set tun0 netns " + router.namespace)
    router.process.send_signal(signal.SIGCONT)
    idle.wait_for_traffic()
    assert idle.port()["reopened"] == 1


def test_linux_is_kept_from_a_device_that_goes_by_an_alternative_name(idle):
    idle.dial()
    idle.router.ip("link property add dev tun0 altname line", f"address add 10.200.0.1 peer {FAR[0]} dev tun0")
    idle.router.start(configured({"port": {"linux": "line"}}))
    idle.wait_for_traffic()
    assert not idle.far.ping("10.200.0.1")
    idle.router.stop()
    idle.far.wait_for_ping("10.200.0.1")


@pytest.mark.parametrize("end", ["stop", "kill", "reload"])
def test_linux_gets_the_packets_only_when_hopd_has_let_go(idle, end):
    linux, addresses = idle.router, ("10.200.0.1", "2001:db8:200::1")
    idle.dial()
    linux.enable_ipv6("tun0")
    linux.ip("link set tun0 up", *(f"address add {own} peer {far} dev tun0" for own, far in zip(addresses, FAR)))
    for address in addresses:
        idle.far.wait_for_ping(address)

    linux.start(CONFIG)
    idle.wait_for_traffic()
    assert not any(idle.far.ping(address, wait=0.3) for address in addresses)
    if end == "reload":
        linux.reload({"interfaces": {"lan": CONFIG["interfaces"]["lan"]}})
    else:
        getattr(linux, end)()
    for address in addresses:
        idle.far.wait_for_ping(address)
    assert linux.run("nft list ruleset").stdout == ""
