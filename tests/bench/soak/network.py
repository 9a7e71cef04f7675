"""left - router = peer, in both families.

OSPF, RIP and BFD run on a plain link and on an LACP bond. OSPF and BFD also run, at a higher cost, on a tun line and on
a GRE and a VXLAN tunnel, which carry only static routes. The router filters and mirrors the interface to `left`.
"""
import random
from typing import Any, NamedTuple

from lab import Hopd, Lab
from lab.tun import TunLine

ROUTES = 10_000
SUBNETS = {"lan": 0, "plain": 1, "bond": 2, "line": 3, "gre": 4, "vxlan": 5}
BEST = {"plain", "bond"}
VETHS = ["plain", "member0", "member1"]
Ways = dict[str, set[str]]
"""By prefix, the interfaces that it leads out of, or the disposition where there is none."""


class Family(NamedTuple):
    """Format strings. Tables are numbered 20 to 22: the router's own, and those that OSPF and RIP bring."""
    address: str
    length: int
    block: str
    block_length: int
    table: str
    all_tables: str
    ospf: str
    rip: str

    def on(self, interface: str, host: int) -> str:
        return self.address.format(subnet=SUBNETS[interface], host=host)

    def loopback(self, host: int) -> str:
        return self.address.format(subnet=255, host=host)

    def in_table(self, table: int, n: int) -> str:
        return self.block.format(table=table, high=n >> 8, low=n & 255, n=n + 1)


IPV4 = Family("10.0.{subnet}.{host}", 24, "{table}.{high}.{low}.0", 24, "{}.0.0.0/8 le 32", "20.0.0.0/6", "ospf", "rip")
IPV6 = Family("2001:db8:1{subnet}::{host}", 64, "3fff:{table}:{n:x}::", 48, "3fff:{}::/32 le 64", "3fff::/16", "ospf3",
              "ripng")
FAMILIES = IPV4, IPV6


def interfaces_of(number: int) -> dict[str, Any]:
    def tunnel(family: Family, below: str, **keys: Any) -> dict[str, Any]:
        ends = {"source": family.on(below, number), "destination": family.on(below, 3 - number)}
        return {"type": "point-to-point", "tunnel": ends | keys}

    interfaces: dict[str, Any] = {
        "plain": {"port": {"linux": "plain"}},
        "bond": {"port": {"bond": "pair"}},
        "line": {"port": {"linux": "tun0"}, "type": "point-to-point"},
        "gre": tunnel(IPV4, "plain", type="gre", key=1),
        "vxlan": tunnel(IPV6, "bond", type="vxlan", vni=1) | {"mss_clamp": True},
    }
    if number == 1:
        interfaces["lan"] = {"port": {"linux": "lan"}, "kernel": {"name": "mirror"}, "filter_in": "edge"}
    for name, interface in interfaces.items():
        interface["addresses"] = [f"{family.on(name, number)}/{family.length}" for family in FAMILIES]
    return interfaces | {"lo0": {"type": "loopback", "addresses": [family.loopback(number) for family in FAMILIES]}}


def config(number: int, variant: int) -> dict[str, Any]:
    """The router is number 1, and its peer 2."""
    ospf: dict[str, Any] = {
        name: {"network": "point-to-point", "hello": 1, "dead": 10, "bfd": True, "cost": 10 if name in BEST else 100}
        for name in SUBNETS if name != "lan"}
    ospf |= {"lo0": {}} | ({"lan": {"passive": True}} if number == 1 else {})
    made: dict[str, Any] = {
        "bonds": {"pair": {"members": [{"linux": "member0"}, {"linux": "member1"}], "mode": "lacp", "rate": "fast"}},
        "interfaces": interfaces_of(number), "route_files": ["routes"], "arp": {"timeout": f"{30 + variant}s"}}
    for family in FAMILIES:
        made[family.ospf] = {"areas": {0: {"interfaces": ospf}}}
        made[family.rip] = {"timers": {"update": 3, "timeout": 30, "garbage": 10},
                            "interfaces": {name: {} for name in BEST}}
        for protocol, table in ((family.ospf, 21), (family.rip, 22)) if number == 2 else ():
            made[protocol]["redistribute"] = [{"source": "static", "prefixes": [family.table.format(table)]}]
    if number == 1:
        made["filters"] = {"edge": {"default": "accept", "rules": [
            {"action": "reject", "destination_file": "blocked", "log": True},
            {"action": "accept", "icmp_type": "echo-request", "rate": 100_000 + variant}]}}
    return made


def static_kinds(family: Family) -> Ways:
    """By the line of a route file, with a gap for the prefix."""
    left, far = family.on("lan", 2), family.on("bond", 2)
    kinds = {f"{{}} via {family.on(name, 2)}": {name} for name in ("lan", "line", "gre", "vxlan")}
    return kinds | {f"{{}} via {family.loopback(2)}": BEST, "blackhole {}": {"blackhole"},
                    f"{{}} nexthop via {left} nexthop via {far}": {"lan", "bond"}}


class Network:
    def __init__(self, lab: Lab) -> None:
        self.left, self.router, self.peer = lab.host("left"), lab.router("router"), lab.router("peer")
        lab.link(self.left, "eth0", self.router, "lan")
        for family in FAMILIES:
            self.left.address("eth0", f"{family.on('lan', 2)}/{family.length}", family.on("lan", 1))
        for name in VETHS:
            lab.link(self.router, name, self.peer, name)
        self.line = TunLine(self.router, self.peer)
        self.dice = random.Random(1)

    def some_prefixes(self, family: Family, table: int, count: int) -> list[str]:
        """Half of those that there may be, so that tables of a steady size keep changing."""
        return [f"{family.in_table(table, n)}/{family.block_length + n % 3}"
                for n in self.dice.sample(range(2 * count), count)]

    def write_tables(self) -> Ways:
        """Gives what the router's FIB must come to hold."""
        expected: Ways = {}
        own, announced, blocked = [], [], []
        for family in FAMILIES:
            kinds = list(static_kinds(family).items())
            for prefix in self.some_prefixes(family, 20, ROUTES):
                line, expected[prefix] = self.dice.choice(kinds)
                own.append(line.format(prefix))
            for prefix in self.some_prefixes(family, 21, ROUTES // 20) + self.some_prefixes(family, 22, ROUTES // 20):
                expected[prefix] = BEST
                announced.append(f"blackhole {prefix}")
            blocked += self.some_prefixes(family, 20, ROUTES // 10)[:ROUTES // 50]
        for router, name, lines in (self.router, "routes", own), (self.peer, "routes", announced), (
                self.router, "blocked", blocked):
            (router.folder / name).write_text("".join(f"{line}\n" for line in lines))
        return expected


def ways_in_fib(router: Hopd) -> Ways:
    return {entry["prefix"]: {way["interface"] or way["disposition"] for way in entry["adjacencies"]}
            for family in FAMILIES for entry in router.json(f"show fib {family.all_tables}")}
