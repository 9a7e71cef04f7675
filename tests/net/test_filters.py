"""Packet filters: beside nftables, between Linux hosts, and through reloads."""
import errno
import itertools
import json
import random
import socket
import threading

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_NOP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, IPv6ExtHdrHopByHop

from lab import Wire, managed, nftables, wait_until
from lab.line import Line, family_of
from lab.managed import Live

# Behind a gateway on the east side, which only a Wire hears.
GATEWAYS = {"172.16.0.0/16": "10.0.2.9", "2001:db8:16::/48": "2001:db8:2::9"}
GATEWAY_MAC = "02:00:00:00:02:09"
FAR, FAR6 = "172.16.0.1", "2001:db8:16::1"
HOSTS = ["10.0.2.2", "2001:db8:2::2"]
MARKER = 253


def config(rules=(), default="accept", on="west", way="filter_in", **interface):
    made = Line.dual_config(routes=[{"prefix": prefix, "via": via} for prefix, via in GATEWAYS.items()],
                            metrics={"listen": "127.0.0.1:9742"},
                            filters={"edge": {"default": default, "rules": list(rules)}})
    made["interfaces"]["east"]["neighbors"] = dict.fromkeys(GATEWAYS.values(), GATEWAY_MAC)
    made["interfaces"][on] |= {way: "edge", **interface}
    return made


class Path:
    """Whole packets into a router, and out of it again. Each ends in a tag."""

    def __init__(self, router, entry, exit):
        self.entry, self.exit = entry, exit
        self.macs = bytes.fromhex((router.mac("west") + entry.mac).replace(":", ""))

    def frame(self, packet):
        packet = bytes(packet)
        return self.macs + (b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd") + packet

    def passed(self, packets):
        """The numbers of those that come out. A marker follows each few, so no queue overflows."""
        marker, numbers = self.frame(IP(src="10.0.1.2", dst=FAR, proto=MARKER) / tag(-1)), []
        for first in range(0, len(packets), 100):
            self.entry.send(*map(self.frame, packets[first:first + 100]), marker)
            while True:
                frame = self.exit.receive_bytes(30)
                assert frame, "the marker is lost"
                if frame.endswith(tag(-1)):
                    break
                if frame[-8:-4] == b"tag:":
                    numbers.append(int.from_bytes(frame[-4:], "big"))
        return numbers


def tag(number):
    return bytes(24) + b"tag:" + number.to_bytes(4, "big", signed=True)


PASS_MARKERS = {"action": "accept", "protocol": [MARKER]}


@pytest.fixture(scope="module")
def line(module_lab):
    line = Line(module_lab, ipv6=True).start(config())
    line.path = Path(line.router, Wire(line.left, "eth0"), Wire(line.right, "eth0"))
    return line


def apply(line, *arguments, **keys):
    line.router.reload(config(*arguments, **keys))
    line.router.ctl("clear counters")
    line.path.exit.drain()


def rule_counts(line):
    [shown] = line.router.json("show filters")
    return [[rule["packets"], rule["bytes"]] for rule in shown["rules"]] + [
        [shown["default_packets"], shown["default_bytes"]]]


def some_rule(pick):
    def some(values):
        return pick.sample(values, pick.randint(1, 2))

    rule = {"action": pick.choice(["accept", "accept", "drop", "reject"])}
    for key, ipv4, ipv6 in ("source", "10.8", "2001:db8:8"), ("destination", "172.16", "2001:db8:16"):
        if pick.random() < 0.7:
            rule[key] = [pick.choice([f"{ipv4}.{pick.randrange(4)}.0/24", f"{ipv4}.2.0/23", f"{ipv4}.1.2/31"]),
                         pick.choice([f"{ipv6}:{pick.randrange(4)}::/64", f"{ipv6}:2::/63", f"{ipv6}:1::2/127"])]
    rule |= pick.choice([
        {"protocol": some(["tcp", "udp", "gre"])},
        {"protocol": some(["tcp", "udp"]), "destination_port": some([22, 53, "80-443", "1024-65535"])},
        {"source_port": some([53, "0-79", "443-1024"]), "destination_port": some([22, "53-80", "443-65535"])},
        {"established": pick.random() < 0.5},
        {"icmp_type": some(["echo-request", "echo-reply", "time-exceeded"])},
        {"fragment": pick.choice([True, "first", "later"])},
    ])
    return rule | ({"dscp": some(["cs0", "af11", "ef"])} if pick.random() < 0.3 else {})


def some_packet(pick, number):
    ipv4, tos = pick.random() < 0.5, pick.choice([0, 1, 10 << 2, 46 << 2])
    ports = {key: pick.choice([21, 22, 53, 79, 80, 443, 444, 1024]) for key in ("sport", "dport")}
    icmp = ICMP(type=pick.choice([0, 8, 11] if ipv4 else [128, 129, 3]))
    protocol, header = pick.choice([(6, TCP(**ports, flags=pick.choice(["S", "SA", "A", "R", "F"]), chksum=0)),
                                    (17, UDP(**ports, chksum=0)), (1 if ipv4 else 58, icmp), (47, b"")])
    # A later fragment carries what looks like a header.
    payload, (offset, more) = bytes(header) + tag(number), pick.choice([(0, 0)] * 4 + [(0, 1), (3, 1), (3, 0)])
    a, b, c, d = (pick.randrange(4) for _ in range(4))
    if ipv4:
        return bytes(IP(src=f"10.8.{a}.{b}", dst=f"172.16.{c}.{d}", tos=tos, proto=protocol, frag=offset, flags=more,
                        options=[IPOption_NOP()] * pick.choice([0, 0, 8])) / payload)
    packet = IPv6(src=f"2001:db8:8:{a}::{b}", dst=f"2001:db8:16:{c}::{d}", tc=tos)
    for extension in pick.choice([[], [], [IPv6ExtHdrDestOpt()], [IPv6ExtHdrHopByHop(), IPv6ExtHdrDestOpt()]]):
        packet /= extension
    if offset or more:
        packet /= IPv6ExtHdrFragment(offset=offset, m=more)
    packet.lastlayer().nh = protocol
    return bytes(packet / payload)


def test_nftables_passes_and_counts_the_same_packets(line):
    linux, outside = line.lab.host("linux"), line.lab.host("outside")
    for number, device in enumerate(["west", "east"], 1):
        line.lab.link(linux, device, outside, device)
        linux.address(device, f"10.0.{number}.1/24")
        linux.address(device, f"2001:db8:{number}::1/64")
    linux.forward()
    for device in "all", "west":
        linux.sysctl(f"net.ipv4.conf.{device}.rp_filter", 0)
    for prefix, via in GATEWAYS.items():
        linux.ip(f"neighbor add {via} lladdr {GATEWAY_MAC} dev east", f"route add {prefix} via {via}")
    through_linux = Path(linux, Wire(outside, "west"), Wire(outside, "east"))
    wait_until(lambda: through_linux.passed([IPv6(src="2001:db8:1::2", dst=FAR6) / tag(1)]), "Linux forwards IPv6")

    pick = random.Random(17)
    packets = [some_packet(pick, number) for number in range(1500)]
    for size, default, on, way in [(8, "accept", "west", "filter_in"), (30, "drop", "east", "filter_out"),
                                   (100, "accept", "west", "filter_in")]:
        rules = [PASS_MARKERS, *(some_rule(pick) for _ in range(size))]
        nftables.load(linux, rules, default)
        apply(line, rules, default, on, way)
        expected = sorted(through_linux.passed(packets))
        assert 50 < len(expected) < len(packets) - 50, "the rules tell too little"
        assert line.path.passed(packets) == expected
        # The hosts' own packets meet only hopd's default.
        assert rule_counts(line)[:-1] == nftables.counters(linux, len(rules))[:-1]


def test_a_hundred_reloads_pass_no_forbidden_packet_and_lose_no_allowed_one(line):
    """Each list would do wrong with the other's default, rule numbers or tables."""
    allow = {"action": "accept", "destination_port": 9}
    forbid = {"action": "drop", "name": "kept", "source_port": 666}
    padding = [{"action": "accept", "destination_port": port} for port in range(1000, 1070)]
    lists = itertools.cycle([([PASS_MARKERS, forbid, {"action": "drop", "destination_port": 7}], "accept"),
                             ([*padding, forbid, allow, PASS_MARKERS], "drop")])
    apply(line, *next(lists))
    kinds = list(itertools.product([IP(src="10.0.1.2", dst=FAR), IPv6(src="2001:db8:1::2", dst=FAR6)],
                                   [UDP(sport=1, dport=9), UDP(sport=1, dport=7), UDP(sport=666, dport=9)])) * 16
    packets = [bytes(ip / udp / tag(number)) for number, (ip, udp) in enumerate(kinds)]
    rounds, done = [], threading.Event()

    def send():
        while not done.is_set():
            rounds.append(None)
            rounds[-1] = line.path.passed(packets) == list(range(0, len(packets), 3))

    sender = threading.Thread(target=send)
    sender.start()
    try:
        for _ in range(100):
            line.router.reload(config(*next(lists)))
    finally:
        done.set()
        sender.join()
    assert len(rounds) > 100 and all(rounds)
    assert rule_counts(line)[1][0] == len(rounds) * len(packets) // 3


def test_no_forbidden_packet_leaves_while_reloads_rename_the_interface(line):
    def named(name):
        made = config([{"action": "drop", "destination_port": 7}], on="east", way="filter_out")
        # The more adjacencies there are, the longer the old name takes to go.
        made["interfaces"]["east"]["neighbors"] |= {f"10.0.2.{host}": GATEWAY_MAC for host in range(10, 250)}
        made["interfaces"][name] = made["interfaces"].pop("east")
        return made

    line.router.reload(named("east"))
    line.path.exit.drain()
    forbidden, done = line.path.frame(IP(src="10.0.1.2", dst="10.0.2.249") / UDP(dport=7) / tag(1)), threading.Event()

    def send():
        while not done.wait(0.0002):
            line.path.entry.send(*[forbidden] * 5)

    sender = threading.Thread(target=send)
    sender.start()
    try:
        for name in ["renamed", "east"] * 5:
            line.router.reload(named(name))
    finally:
        done.set()
        sender.join()
    line.wait_for_traffic()
    assert rule_counts(line)[0][0] > 0
    assert not any(frame.endswith(tag(1)) for frame in iter(lambda: line.path.exit.receive_bytes(0), None))


def connection_error(line, address, port):
    with line.left.socket(family_of(address)) as client:
        client.settimeout(30)
        return client.connect_ex((address, port))


def test_a_host_hears_of_a_reject_and_the_router_tells_of_it(line):
    apply(line, [{"action": "reject", "name": "no-ssh", "protocol": "tcp", "destination_port": [22, "2200-2299"],
                  "log": True}])
    with Live(line.router, "trace dropped") as trace:
        assert [connection_error(line, host, 2222) for host in HOSTS] == [errno.EHOSTUNREACH, errno.EACCES]
        wait_until(lambda: "2001:db8:2::2" in "".join(trace.lines()), "the trace shows both")
    assert trace.lines()[0].endswith("filter_in edge rule no-ssh (reject), drop: filter_reject")
    assert [connection_error(line, host, 23) for host in HOSTS] == [errno.ECONNREFUSED] * 2
    wait_until(lambda: "filter edge rule no-ssh (reject), in on west: tcp 10.0.1.2 port " in line.router.log, "the log")

    [shown] = line.router.json("show filters edge")
    [rule] = shown["rules"]
    assert (shown["name"], shown["default"], shown["in"], rule["name"], rule["action"]) == (
        "edge", "accept", ["west"], "no-ssh", "reject")
    assert rule["packets"] >= 2
    assert f'hopd_filter_packets_total{{filter="edge",rule="no-ssh",action="reject"}} {rule["packets"]}\n' in \
        managed.scrape(line.router)
    assert line.router.ctl("show filters").stdout.splitlines()[2].endswith("protocol tcp destination_port 22,2200-2299")
    assert "there is no filter 'edg'" in line.router.ctl("show filters edg", check=False).stderr


def test_a_trace_names_each_reason_and_rule(line):
    apply(line, [PASS_MARKERS, {"action": "drop", "destination_port": 7}, {"action": "accept", "rate": 1, "dscp": 1}],
          on="east", way="filter_out")
    ip, ip6 = IP(src="10.0.1.2", dst=FAR, proto=6), IPv6(src="2001:db8:1::2", dst=FAR6)
    for _ in range(9):
        ip6 /= IPv6ExtHdrDestOpt()
    with Live(line.router, "--json trace dropped") as trace:
        limited = [IP(src="10.0.1.2", dst=FAR, tos=4) / tag(1)] * 20
        overlapping = IP(src="10.0.1.2", dst=FAR, proto=6, frag=1) / tag(2)
        passed = line.path.passed([ip / TCP(dport=7), ip / bytes(8), overlapping, ip6, *limited])
        assert set(passed) == {1} and len(passed) < 20
        assert trace.expect(reason="filter_drop")["filters"] == [
            {"direction": "out", "interface": "east", "filter": "edge", "rule": "2", "action": "drop"}]
        for reason in "short_header", "overlap", "long_chain", "rate":
            trace.expect(reason=f"filter_{reason}")
    assert line.router.json("show filters")[0]["rules"][2]["over_rate"] == 20 - len(passed)


def test_the_router_is_guarded_and_still_finds_its_neighbours(line):
    apply(line, [{"action": "accept", "destination": HOSTS}], "drop")
    line.left.ip("neighbor flush all")
    line.router.ctl("clear arp")
    line.wait_for_traffic()
    assert not line.left.ping("10.0.1.1", wait=0.2) and not line.left.ping("2001:db8:1::1", wait=0.2)
    wait_until(lambda: line.router.json("show counters")["drops"]["filter_drop"] >= 2, "both pings are counted")


def test_lookup_tells_what_filters_and_the_reverse_path_check_would_do(line):
    no_ssh = {"action": "reject", "name": "no-ssh", "destination_port": 22}
    both = config([{"action": "accept", "established": True}, no_ssh], reverse_path="strict")
    both["filters"]["pings"] = {"default": "accept", "rules": [{"action": "drop", "icmp_type": "echo-request"}]}
    both["interfaces"]["east"]["filter_out"] = "pings"
    line.router.reload(both)

    def lookup(words):
        found = line.router.json(f"lookup {words}")
        return found["reason"] or found["action"], found["reverse_path"], [each["rule"] for each in found["filters"]]

    assert lookup(FAR) == ("forward", None, [])
    for far, near in (FAR, "10.0.1.2"), (FAR6, "2001:db8:1::2"):
        assert lookup(f"{far} from {near} interface west protocol tcp port 22") == ("filter_reject", None, ["no-ssh"])
        assert lookup(f"{far} from {near} port 22 established") == ("forward", "pass", ["1", "default"])
        assert lookup(f"{far} from {near}") == ("filter_drop", "pass", ["default", "1"])
        assert lookup(f"{far} from {far} interface west") == ("reverse_path", "fail", ["default"])
    assert "on west, filter edge rule no-ssh: reject (destination_port 22)" in line.router.ctl(
        f"lookup {FAR} from 10.0.1.2 port 22").stdout
    assert line.router.ctl(f"lookup {FAR} from 10.0.1.2").stdout.endswith(" dropped: filter_drop\n")
    for wrong in "port 22", "from 2001:db8:1::2", "from 10.0.1.2 protocol gre port 1", "from 10.0.1.2 fragment last":
        assert line.router.ctl(f"lookup {FAR} {wrong}", check=False).returncode == 2


def test_lookup_agrees_with_the_workers_whatever_the_addresses(line):
    apply(line, [{"action": "drop", "fragment": "later"}, {"action": "reject", "destination_port": 7}],
          reverse_path="strict")
    ends = {IP: (["10.0.1.2", "10.0.1.1", FAR, "0.0.0.0"],
                 [FAR, "10.0.2.1", "10.0.1.255", "10.0.2.255", "255.255.255.255", "224.0.0.77", "127.0.0.1",
                  "9.9.9.9"]),
            IPv6: (["2001:db8:1::2", "2001:db8:1::1", FAR6, "fe80::2", "::"],
                   [FAR6, "2001:db8:2::1", "ff02::1", "ff02::77", "fe80::77"])}
    cases = [(f"{to} from {source} protocol udp port 9", ip(src=source, dst=to) / UDP(dport=9))
             for ip, (sources, destinations) in ends.items() for source in sources for to in destinations]
    for near, far, later in [("10.0.1.2", FAR, IP(src="10.0.1.2", dst=FAR, frag=3)),
                             ("2001:db8:1::2", FAR6,
                              IPv6(src="2001:db8:1::2", dst=FAR6) / IPv6ExtHdrFragment(offset=3))]:
        cases.append((f"{far} from {near} protocol udp fragment later", later / UDP(dport=7)))
    with Live(line.router, "--json trace protocol udp interface west") as trace:
        line.path.entry.send(*(line.path.frame(packet) for _, packet in cases))
        wait_until(lambda: len(trace.lines()) == len(cases), "all are traced")

    def fate(told):
        return told["action"], told["reason"], [each["rule"] for each in told["filters"]]

    assert {words: fate(line.router.json(f"lookup {words} interface west")) for words, _ in cases} == {
        words: fate(json.loads(traced)) for (words, _), traced in zip(cases, trace.lines())}


def test_a_changed_blocklist_takes_effect_and_what_is_past_a_limit_does_not(line):
    file = line.router.folder / "blocked"
    packets = [IP(src=f"10.8.0.{number}", dst=FAR) / tag(number) for number in (1, 2)]
    rules = [{"action": "drop", "source_file": "blocked"}]
    file.write_text("10.8.0.1\n")
    apply(line, rules)
    assert line.path.passed(packets) == [2]
    file.write_text("10.8.0.2\n" + "".join(f"10.9.{n >> 8}.{n & 255}\n" for n in range(2000)))
    assert "2001 added, 1 removed" in line.router.ctl("reload").stdout
    assert line.path.passed(packets) == [1]
    # Each has a table for every field, so few bytes of the file make many of the compiled form.
    heavy = {"default": "drop", "rules": [{"action": "drop", "source": HOSTS, "destination": HOSTS, "source_port": 1,
                                           "destination_port": 1}]}
    many_lists = config()
    many_lists["filters"] |= {f"list{number}": heavy for number in range(1700)}
    for too_much, message in [(config(rules * 500), "too many prefixes"), (many_lists, "need more than 256 MiB"),
                              (config([{"action": "drop"}] * 10001), "too many rules")]:
        refused = line.router.reload(too_much, check=False)
        assert refused.returncode == 1 and message in refused.stdout + refused.stderr
        assert line.path.passed(packets) == [1]
    assert rule_counts(line)[0][0] == 5


def test_both_ends_of_a_connection_get_a_clamped_mss(line):
    apply(line, on="east", way="filter_out", mtu=1400, mss_clamp=True)
    timestamps = 12
    for address, mss in zip(HOSTS, [1360, 1340]):
        with line.right.socket(family_of(address)) as server, line.left.socket(family_of(address)) as client:
            server.bind((address, 0))
            server.listen()
            client.settimeout(30)
            client.connect(server.getsockname())
            with server.accept()[0] as accepted:
                sizes = [end.getsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG) for end in (client, accepted)]
        assert sizes == [mss - timestamps] * 2
