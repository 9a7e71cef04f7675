"""Bonds between two hopds, and to a Linux bridge. tests/vm has Linux's own bonding as the partner."""
import contextlib
import json
import signal
import socket
import threading
import time

import pytest
from scapy.contrib.lacp import MarkerProtocol, SlowProtocol
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import ARP, Dot1Q, Ether

from lab import Wire, tshark, wait_until
from lab.bonded import PASS_LACP, BondedPair, member_states, wait_for_members
from lab.faults import Faults
from lab.line import send_stream
from lab.managed import Live, scrape

RIGHT = ["10.0.2.2", "2001:db8:2::2"]
SLOW_PROTOCOLS = "01:80:c2:00:00:02"
# Longer than the timeout of the fast rate.
SECONDS = 4


def config(pair, router, *members, **bond):
    return pair.config(router, *members, **bond) | {"metrics": {"listen": "127.0.0.1:9742"}}


@pytest.fixture(scope="module")
def shared_pair(module_lab):
    pair = BondedPair(module_lab, 3)
    pair.faults = Faults(pair.a)
    with tshark.Capture(pair.wires, "a0") as pair.first_words:
        pair.a.start(config(pair, pair.a), wrapper=pair.faults.wrapper, wait=False)
        pair.b.start(config(pair, pair.b))
        pair.a.wait_ready()
        pair.wait_for_members("active", "active")
        # The LACPDU that says so may be held back, as only three may leave in a second.
        for router in pair.a, pair.b:
            wait_until(lambda: all("distributing" in member["partner"]["flags"]
                                   for member in router.json("show bonds")[0]["members"]), "the other end has told")
    return pair


@pytest.fixture
def pair(shared_pair):
    """As it was at the start."""
    for router in shared_pair.a, shared_pair.b:
        router.reload(config(shared_pair, router))
    shared_pair.wait_for_members("active", "active")
    for address in RIGHT:
        shared_pair.left.wait_for_ping(address)
    for router in shared_pair.a, shared_pair.b:
        router.ctl("clear counters")
    return shared_pair


def counted(router, event):
    return sum(member["counters"][event] for member in router.json("show bonds")[0]["members"])


def members_of_flows(pair, address="10.0.2.2", flows=range(2000, 2060)):
    """Which of a's members each flow leaves by, as the wires see it."""
    wires = {f"linux:m{n}": Wire(pair.wires, f"a{n}") for n in range(3)
             if "UP" in json.loads(pair.wires.run(f"ip -json link show a{n}").stdout)[0]["flags"]}
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    with pair.left.socket(family, socket.SOCK_DGRAM) as sender:
        sender.bind(("", 7000))
        for port in flows:
            sender.sendto(b"flow %d" % port, (address, port))
    seen = {}

    def all_seen():
        for member, wire in wires.items():
            while frame := wire.receive_bytes(0):
                if frame[-9:-4] == b"flow ":
                    seen[int(frame[-4:])] = member
        return len(seen) == len(flows)

    wait_until(all_seen, lambda: f"all flows among {seen}")
    for wire in wires.values():
        wire.close()
    return seen


def moves(before, after):
    return {(before[flow], after[flow]) for flow in before if before[flow] != after[flow]}


def test_tshark_reads_what_show_bonds_tells(pair):
    bond, other = (router.json("show bonds up")[0] for router in (pair.a, pair.b))
    own = f"lacp && eth.src == {pair.a.mac('m0')}"
    pair.first_words.assert_well_formed(own)
    names = "eth.dst", "frame.len", "lacp.actor.sysid", "lacp.actor.port", "lacp.actor.state", "lacp.partner.sysid"
    last = pair.first_words.fields(own, *names)[-1]
    assert [last[name][0] for name in names] == [
        SLOW_PROTOCOLS, "124", bond["mac"], str(bond["members"][0]["actor"]["port"]), "0x3f", other["mac"]]
    assert bond["members"][1]["partner"] == other["members"][1]["actor"]
    assert (bond["state"], bond["mode"], bond["rate"], bond["bandwidth_bps"]) == ("up", "lacp", "fast", 20 * 10**9)
    assert other["mac"] in pair.a.ctl("show bonds").stdout
    assert "there is no bond 'down'" in pair.a.ctl("show bonds down", check=False).stderr
    assert 'hopd_bond_member_active{bond="up",port="linux:m1"} 1' in scrape(pair.a)


@pytest.mark.parametrize("address", RIGHT)
def test_tcp_passes_and_flows_use_both_members(pair, address):
    send_stream(pair.left, pair.right, address, 1 << 20)
    assert set(members_of_flows(pair, address).values()) == {"linux:m0", "linux:m1"}


def test_lookup_trace_and_capture_know_the_members(pair):
    assert pair.a.json("lookup 10.0.2.2")["members"] == ["linux:m0", "linux:m1"]
    assert pair.a.json("lookup 10.0.1.2")["members"] is None
    untraced, file = members_of_flows(pair), pair.a.folder / "core.pcapng"
    with Live(pair.a, "--json trace protocol udp") as leaving, Live(pair.b, "trace protocol udp") as arriving, \
            Live(pair.a, f"capture core write {file} count 60 udp") as capture:
        assert members_of_flows(pair) == untraced
        wait_until(lambda: len(leaving.lines()) == len(arriving.lines()) == len(untraced), leaving.lines)
        capture.finish()
    assert [event["out_member"] for event in leaving.events()] == [untraced[flow] for flow in sorted(untraced)]
    assert sum(" core by linux:m1 " in line for line in arriving.lines()) == list(untraced.values()).count("linux:m1")
    assert len(tshark.fields(file, "vlan.id == 10 && udp", "udp.dstport")) == len(untraced)
    with Live(pair.a, f"capture core write {file} count 1 ether proto 0x8809") as capture:
        capture.finish()
    assert tshark.fields(file, "lacp", "lacp.actor.key")


def test_a_tunnel_spreads_its_flows_over_the_members_that_a_trace_names(pair):
    for router, own, other in (pair.a, 1, 2), (pair.b, 2, 1):
        made = config(pair, router)
        made["interfaces"]["gre"] = {"type": "point-to-point", "addresses": [f"10.8.0.{own}/30"],
                                     "tunnel": {"type": "gre", "source": f"10.0.0.{own}",
                                                "destination": f"10.0.0.{other}"}}
        made["routes"][0]["via"] = f"10.8.0.{other}"
        router.reload(made)
    pair.left.wait_for_ping("10.0.2.2")
    untraced = members_of_flows(pair)
    assert set(untraced.values()) == {"linux:m0", "linux:m1"}
    with Live(pair.a, "--json trace protocol udp") as leaving:
        assert members_of_flows(pair) == untraced
        wait_until(lambda: len(leaving.lines()) == len(untraced), leaving.lines)
    assert [(event["out"], event["out_member"]) for event in leaving.events()] == [
        ("gre", untraced[flow]) for flow in sorted(untraced)]


def test_a_lost_member_gives_up_its_flows_and_min_links_takes_the_bond_down(pair):
    before = members_of_flows(pair)
    with Live(pair.a, "--json monitor links") as monitor:
        pair.set_carrier(0, False)
        monitor.expect(type="member", bond="up", port="linux:m0", state="no-carrier")
        assert moves(before, members_of_flows(pair)) == {("linux:m0", "linux:m1")}
        assert pair.a.json("show interfaces core")[0]["bandwidth_bps"] == 10 * 10**9
        assert "linux:m0 is no longer in use, as its link is down" in pair.a.log
        assert not any(event["type"] == "link" for event in monitor.events())

        pair.a.reload(config(pair, pair.a, min_links=2))
        monitor.expect(type="link", interface="core", state="no-carrier")
    assert member_states(pair.a) == ["no-carrier", "too-few-links"]
    wait_for_members(pair.b, "no-carrier", "partner-not-ready")
    assert not pair.a.route("0.0.0.0/0") and not pair.b.route("0.0.0.0/0")
    pair.set_carrier(0, True)
    pair.wait_for_members("active", "active")
    pair.left.wait_for_ping("10.0.2.2")
    assert members_of_flows(pair) == before


def test_members_and_the_rate_change_by_reload(pair):
    two = members_of_flows(pair)
    refused = pair.a.reload(config(pair, pair.a, (0, 1, 9)), check=False)
    assert refused.returncode == 1 and "linux:m9" in refused.stdout + refused.stderr
    for router in pair.a, pair.b:
        router.reload(config(pair, router, (0, 1, 2), rate="slow"))
    pair.wait_for_members("active", "active", "active")
    three = members_of_flows(pair)
    assert moves(two, three) == {("linux:m0", "linux:m2"), ("linux:m1", "linux:m2")}

    # The carrier stays, and the timeout is 90 s: only a last LACPDU can tell b.
    pair.a.reload(config(pair, pair.a, (1, 2), rate="slow"))
    wait_for_members(pair.b, "partner-not-ready", "active", "active")
    assert moves(three, members_of_flows(pair)) == {("linux:m0", "linux:m1"), ("linux:m0", "linux:m2")}
    assert (counted(pair.a, "failures"), counted(pair.b, "failures")) == (0, 1)
    assert "xdp" not in pair.a.ip("link show m0")


def test_ospf_rip_bfd_filters_and_mirrors_run_on_a_bond(pair):
    for router in pair.a, pair.b:
        ospf = {"network": "point-to-point", "hello": "1s", "dead": "20s", "bfd": True}
        made = config(pair, router) | {
            "routes": [],
            "bfd": {"interval": "300ms", "multiplier": 10},
            "ospf": {"areas": {0: {"interfaces": {"core": ospf, "lan": {"passive": True}}}}},
            "ripng": {"interfaces": {"core": {}, "lan": {"passive": True}}},
            "filters": {"edge": {"default": "accept", "rules": [{"action": "drop", "destination": "10.0.2.3"}]}},
        }
        made["interfaces"]["core"] |= {"filter_in": "edge", "kernel": True}
        router.reload(made)
    for address in RIGHT:
        pair.left.wait_for_ping(address)
    assert [pair.a.route(prefix)["source"] for prefix in ("10.0.2.0/24", "2001:db8:2::/64")] == ["ospf", "ripng"]
    wait_until(lambda: [session["state"] for session in pair.a.json("show bfd")] == ["up"], "BFD is up")
    pair.left.ping("10.0.2.3", wait=0.1)
    wait_until(lambda: pair.b.json("show filters edge")[0]["rules"][0]["packets"], "the filter sees a member's frames")
    send_stream(pair.a, pair.b, "10.0.0.2", 1 << 18)

    for wire in 0, 1:
        pair.set_carrier(wire, False)
        wait_until(lambda: all("no-carrier" in member_states(router) for router in (pair.a, pair.b)), "both notice")
        received = pair.b.json("show bfd")[0]["received"]
        wait_until(lambda: pair.b.json("show bfd")[0]["received"] > received + 1, "BFD goes on")
        pair.set_carrier(wire, True)
        pair.wait_for_members("active", "active")
    assert [router.json("show bfd")[0]["failures"] for router in (pair.a, pair.b)] == [0, 0]


def test_a_marker_is_answered(pair):
    with contextlib.closing(Wire(pair.wires, "a1")) as wire:
        wire.send(Ether(src=wire.mac, dst=SLOW_PROTOCOLS) / SlowProtocol(subtype=2) / MarkerProtocol(
            marker_type=1, requester_port=7, requester_system=wire.mac, requester_transaction_id=99))
        answer = wire.expect(lambda frame: MarkerProtocol in frame)[MarkerProtocol]
    assert (answer.marker_type, answer.requester_port, answer.requester_transaction_id) == (2, 7, 99)


def assert_nobody_timed_out(pair):
    assert [counted(router, event) for router in (pair.a, pair.b) for event in ("timeouts", "failures")] == [0] * 4


def test_sleeping_workers_and_a_late_control_thread_time_nobody_out(pair):
    pair.faults.set(held_control_ms=SECONDS * 1000)
    # More than a has sent itself, so the others were sent in its place.
    wait_until(lambda: counted(pair.b, "lacpdus_received") >= 2 * (SECONDS + 2), "LACPDUs go on", interval=0.5)
    assert counted(pair.b, "lacpdus_received") >= counted(pair.a, "lacpdus_sent") + 2
    assert_nobody_timed_out(pair)


def flood_of(pair, wire):
    """All that asks for the control thread, with the slow protocols' own among it."""
    tagged = Ether(src=wire.mac, dst=pair.a.json("show bonds")[0]["mac"]) / Dot1Q(vlan=10)
    frames = [tagged / ARP(hwsrc=wire.mac, psrc="10.0.0.77", pdst="10.0.0.1"),
              tagged / IP(src="10.0.0.77", dst="10.0.0.1") / UDP(dport=3784),
              tagged / IP(src="10.0.0.77", dst="10.0.1.2", ttl=1) / UDP(),
              Ether(src=wire.mac, dst=SLOW_PROTOCOLS) / SlowProtocol(subtype=2) / MarkerProtocol(marker_type=1)]
    return [bytes(frame) for frame in frames] * 100


def flood_while(pair, condition, wrap=contextlib.nullcontext):
    with contextlib.closing(Wire(pair.wires, "a0")) as wire:
        frames, done = flood_of(pair, wire), threading.Event()

        def flood():
            for _ in range(1500):
                with wrap(), contextlib.suppress(OSError):  # A full veth refuses frames.
                    wire.send(*frames)
                if done.wait(0.02):
                    return

        thread = threading.Thread(target=flood)
        thread.start()
        try:
            wait_until(lambda: not condition(), "the flood has lasted", interval=0.25)
        finally:
            done.set()
            thread.join()


def test_a_flood_on_a_member_times_nobody_out(pair):
    end = time.monotonic() + SECONDS
    flood_while(pair, lambda: time.monotonic() < end)
    assert pair.a.json("show counters")["drops"]["control_rate_limit"] > 1000
    assert pair.a.json("show bonds")[0]["members"][0]["counters"]["lacpdus_received"] >= SECONDS - 2
    assert_nobody_timed_out(pair)


def test_lacpdus_that_a_flood_has_displaced_are_excused_and_others_are_not(pair):
    """The wire loses all of b's, as a full ring may by chance. a is held for each burst, so that it falls behind."""
    @contextlib.contextmanager
    def held():
        pair.a.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            pair.a.process.send_signal(signal.SIGCONT)

    pair.wires.ip("link set b0 type bridge_slave group_fwd_mask 0")
    try:
        flood_while(pair, lambda: counted(pair.a, "timeouts_excused") + counted(pair.a, "timeouts") == 0, held)
        assert_nobody_timed_out(pair)
        wait_until(lambda: counted(pair.a, "timeouts") == 1, "the member times out after the flood")
        assert set(members_of_flows(pair).values()) == {"linux:m1"}
    finally:
        pair.wires.ip(f"link set b0 type bridge_slave group_fwd_mask {PASS_LACP}")


def test_a_stop_takes_the_partner_down_at_once(pair):
    pair.b.reload(config(pair, pair.b, rate="slow"))
    pair.a.stop()
    wait_for_members(pair.b, "partner-not-ready", "partner-not-ready")


def test_a_switch_learns_the_new_member_of_an_active_backup_bond(lab):
    switch, router, host = lab.switch("switch"), lab.router("router"), lab.host("host")
    ports = [lab.plug(router, member, switch) for member in ("m0", "m1")]
    lab.plug(host, "eth0", switch)
    host.address("eth0", "10.0.0.2/24")
    mac = "02:00:00:00:0b:01"
    router.start({"bonds": {"up": {"members": [{"linux": "m0"}, {"linux": "m1"}], "mode": "active-backup", "mac": mac}},
                  "interfaces": {"core": {"port": {"bond": "up"}, "addresses": ["10.0.0.1/24"]}}})

    def learned_on():
        return [entry["ifname"] for entry in json.loads(switch.run("bridge -json fdb show").stdout)
                if entry["mac"] == mac]

    with Live(router, "--json trace dropped") as trace:
        host.wait_for_ping("10.0.0.1")
        trace.expect(reason="unused_member", in_member="linux:m1")
    assert learned_on() == ports[:1]
    host.ip("link set eth0 down")  # So that the router has nothing to answer.
    switch.ip(f"link set {ports[0]} down")
    wait_until(lambda: learned_on() == ports[1:], "the switch learns")
    host.ip("link set eth0 up")
    host.wait_for_ping("10.0.0.1")

    router.ip("link delete m1")
    wait_until(lambda: router.json("show bonds")[0]["state"] == "down", "the bond goes down")
    lab.plug(router, "m1", switch)
    wait_for_members(router, "no-carrier", "active")
    host.wait_for_ping("10.0.0.1")


@pytest.mark.parametrize("seen", [False, True])
def test_a_member_that_leaves_the_namespace_and_returns_is_opened_again(lab, seen):
    """It keeps its index, and would have a carrier although Linux has cut off its sockets."""
    router, host = lab.router("router"), lab.host("host")
    lab.link(router, "m0", host, "eth0")
    host.address("eth0", "10.0.0.2/24")
    router.start({"bonds": {"up": {"members": [{"linux": "m0"}], "mode": "active-backup"}},
                  "interfaces": {"core": {"port": {"bond": "up"}, "addresses": ["10.0.0.1/24"]}}})
    host.wait_for_ping("10.0.0.1")
    away = lab.host("away")
    if not seen:
        router.process.send_signal(signal.SIGSTOP)
    router.ip(f"link set m0 netns {away.namespace}")
    if seen:
        wait_for_members(router, "no-carrier")
    away.ip(f"link set m0 netns {router.namespace}")
    router.ip("link set m0 up")
    router.process.send_signal(signal.SIGCONT)
    host.wait_for_ping("10.0.0.1")
    assert router.json("show dataplane")["ports"][0]["reopened"] == 1
