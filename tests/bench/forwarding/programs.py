"""The programs that are compared, each set up for the same routes."""
import contextlib
import functools
import itertools
import json
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from ipaddress import ip_network
from pathlib import Path
from typing import Any, NamedTuple

from forwarding import filters, nic
from lab import wait_until

EXAMPLES = Path("/usr/share/dpdk/examples")
GATEWAYS = 64
HUGEPAGES = int(Path("/proc/sys/vm/nr_hugepages").read_text()) >= 1024
EAL = ["--no-pci", "--no-telemetry", "--force-max-simd-bitwidth=512"]
EAL += ["--in-memory"] if HUGEPAGES else ["--no-huge", "-m", "2048", "--no-shconf"]
EAL += [f"--vdev=net_null{port}" for port in range(3)]
CHANGES_PER_SECOND = 100_000
IPV6_CHANGES_PER_SECOND = 300_000
HOSTS = 10_000
CPU_FLAGS = Path("/proc/cpuinfo").read_text().split()
SIMD = "avx2" if "avx2" in CPU_FLAGS else "auto"


def build_l3fwd() -> Path:
    program = nic.BUILD / "l3fwd-fib"
    if program.exists():
        return program
    source = nic.BUILD / "l3fwd-source"
    shutil.copytree(EXAMPLES / "l3fwd", source, dirs_exist_ok=True)
    fib = source / "l3fwd_fib.c"  # The one change: room for full tables.
    text = fib.read_text().replace("max_routes = (1 << 16)", "max_routes = (1 << 21)")
    fib.write_text(text.replace("trie.num_tbl8 = (1 << 15)", "trie.num_tbl8 = (1 << 18)"))
    units = [c for c in source.glob("*.c") if not c.name.endswith("_route_parse.c")]  # Those are #included.
    return nic.compile_c(program, *units, f"-I{EXAMPLES}/common", f"-I{EXAMPLES}/common/sse")


def in_odd_block(prefix: str) -> bool:
    """Splits the table in two, such that no prefix of one half covers one of the other."""
    return (int(prefix.partition(":")[0], 16) if ":" in prefix else int(prefix.partition(".")[0])) % 2 == 1


class Family(NamedTuple):
    """The benchmark's own addresses, as format strings. A subnet and a host are numbers up to 255."""
    link: str
    link_length: int
    remote: str
    lan: str
    lan_length: int


IPV4 = Family("198.18.{subnet}.{host}", 24, "198.19.0.{host}", "198.18.{subnet}.{host}", 18)
IPV6 = Family("2001:db8:{subnet}::{host}", 64, "2001:db8:1900::{host}", "2001:db8:100:{port}::{subnet}:{host}", 64)


def family_of(prefix: str) -> Family:
    return IPV6 if ":" in prefix else IPV4


def mac(gateway: int) -> str:
    return f"02:00:00:00:00:{gateway:02x}"


def interfaces_for(traffic: nic.Traffic, families: set[Family]) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """One for each port and VLAN, and the routes to the gateways on them."""
    interfaces: dict[str, Any] = {}
    subnets = {}
    for port, (n, vlan) in itertools.product(range(3), enumerate(traffic.vlans)):
        subnets[port, vlan] = 3 * n + port
        addresses = [f"{f.link.format(subnet=3 * n + port, host=1)}/{f.link_length}" for f in families]
        untagged = {"port": {"vdev": f"net_null{port}"}, "neighbors": {}, "addresses": addresses}
        interfaces[f"p{port}.{vlan}"] = untagged | ({"vlan": vlan} if vlan else {})
    routes = []
    for family, g in itertools.product(families, range(GATEWAYS)):
        port, vlan = traffic.port_behind(g), traffic.vlan_of(g)
        address = family.link.format(subnet=subnets[port, vlan], host=10 + g)
        interfaces[f"p{port}.{vlan}"]["neighbors"][address] = mac(g)
        routes.append({"prefix": family.remote.format(host=1 + g), "via": address})
    return interfaces, routes


def via(family: Family, index: int) -> str:
    """hopd's routes are recursive: prefix -> a remote gateway -> a gateway on a connected network."""
    return f"via {family.remote.format(host=1 + index % GATEWAYS)}"


def index_only(family: Family, index: int) -> str:
    return str(index)


class Programs:
    def __init__(self, prefixes: list[str], work: Path, hopd_folder: Path) -> None:
        self.prefixes, self.work, self.hopd_folder = prefixes, work, hopd_folder
        self.routes = [(prefix, (n * 2654435761 >> 16) % GATEWAYS) for n, prefix in enumerate(prefixes)]
        self.families = set(map(family_of, prefixes))
        expected = self.write("expected", index_only)
        self.traffic = nic.Traffic(routes=expected, sources=expected)

    def write(self, name: str, rest_of_line: Callable[[Family, int], str], start: str = "",
              odd: bool | None = None) -> Path:
        """A line for each route, or for those of one half."""
        routes = self.routes if odd is None else [(p, g) for p, g in self.routes if in_odd_block(p) == odd]
        (self.work / name).write_text("".join(f"{start}{p} {rest_of_line(family_of(p), g)}\n" for p, g in routes))
        return self.work / name

    def floor(self) -> nic.Program:
        """Moves packets between two ports without reading them."""
        command = ["dpdk-testpmd", "-l", "0,1", *EAL, "--", "--portlist=0,1", "--total-num-mbufs=16384"]
        return nic.Program(command, self.traffic, faults=())

    def l3fwd(self) -> nic.Program:
        """It has no neighbours, leaves IPv6's hop limit as it is, and wants a rule of each family."""
        ipv4, ipv6 = self.work / "l3fwd.v4", self.work / "l3fwd.v6"
        for file, family, spare in (ipv4, IPV4, "192.0.2.0/24"), (ipv6, IPV6, "2001:db8::/64"):
            rules = [(p, g) for p, g in self.routes if family_of(p) is family] or [(spare, 0)]
            file.write_text("".join(f"R{ip_network(p).exploded if ':' in p else p} {1 + g % 2}\n" for p, g in rules))
        command = [str(build_l3fwd()), "-l", "1", *EAL, "--", "-p", "7", "--lookup=fib"]
        command += ["--config=(0,0,1),(1,0,1),(2,0,1)", f"--rule_ipv4={ipv4}", f"--rule_ipv6={ipv6}"]
        return nic.Program(command, self.traffic, faults=("bad_header", "bad_port"))

    def l3fwd_acl(self) -> nic.Program:
        """With the rules of `filter`. Its routes are rules too, so it has two for each family, and no table."""
        ipv4, ipv6 = self.work / "acl.v4", self.work / "acl.v6"
        for file, version in (ipv4, 4), (ipv6, 6):
            file.write_text(filters.for_l3fwd(filters.near_misses(self.prefixes, 1000), version))
        command = [str(build_l3fwd()), "-l", "1", *EAL, "--", "-p", "7", "--lookup=acl"]
        command += ["--config=(0,0,1),(1,0,1),(2,0,1)", f"--rule_ipv4={ipv4}", f"--rule_ipv6={ipv6}"]
        return nic.Program([*command, *(["--alg=avx2"] if SIMD == "avx2" else [])], self.traffic,
                           faults=("bad_header",))

    def hopctl(self, *words: str) -> subprocess.CompletedProcess[str]:
        command = [str(self.hopd_folder / "hopctl"), "-s", str(self.work / "hopd.sock"), "--json", *words]
        return subprocess.run(command, capture_output=True, text=True)

    def hopd(self, name: str, *route_files: Path, edit: Callable[[dict[str, Any]], object] = lambda config: None,
             **traffic_changes: Any) -> nic.Program:
        traffic = replace(self.traffic, **traffic_changes)
        interfaces, routes = interfaces_for(traffic, self.families)
        config = {
            "control_socket": str(self.work / "hopd.sock"),
            "dataplane": {"workers": [1], "idle": "spin", "simd": SIMD},
            "interfaces": interfaces,
            "routes": routes,
            "route_files": [str(file) for file in route_files or [self.write("plain.routes", via)]],
        }
        edit(config)
        file = self.work / f"{name}.yaml"
        file.write_text(json.dumps(config))
        return nic.Program([str(self.hopd_folder / "hopd"), "-c", str(file)], traffic,
                           ready=lambda: self.hopctl("show", "status").returncode == 0)

    def with_dataplane(self, name: str, **settings: Any) -> nic.Program:
        return self.hopd(name, edit=lambda config: config["dataplane"].update(settings))

    def loose(self) -> nic.Program:
        return self.hopd("loose", edit=lambda config: config["interfaces"]["p0.0"].update(reverse_path="loose"))

    def strict(self) -> nic.Program:
        """Half of the table lies behind the port that receives, and sends to the other half."""
        def edit(config: dict[str, Any]) -> None:
            neighbors = {family.link.format(subnet=0, host=2): mac(0xff) for family in self.families}
            config["interfaces"]["p0.0"].update(reverse_path="strict", neighbors=neighbors)

        back = self.write("back.routes", lambda family, g: f"via {family.link.format(subnet=0, host=2)}", odd=True)
        return self.hopd("strict", self.write("even.routes", via, odd=False), back, edit=edit,
                         routes=self.write("even", index_only, odd=False),
                         sources=self.write("odd", index_only, odd=True))

    def filtered(self, name: str, rules: list[filters.Rule], **traffic_changes: Any) -> nic.Program:
        def edit(config: dict[str, Any]) -> None:
            config["filters"] = {"edge": {"default": "accept", "rules": rules}}
            config["interfaces"]["p0.0"]["filter_in"] = "edge"

        return self.hopd(name, edit=edit, **traffic_changes)

    def blocklist(self) -> nic.Program:
        """The sources lie between its prefixes, all over the table."""
        blocked, others = filters.split_off(self.prefixes, 100_000)
        (self.work / "blocked").write_text("".join(f"{prefix}\n" for prefix in blocked))
        (self.work / "unblocked").write_text("".join(f"{prefix} 0\n" for prefix in others))
        return self.filtered("blocklist", [{"action": "drop", "source_file": str(self.work / "blocked")}],
                             sources=self.work / "unblocked")

    def unfiltered(self) -> nic.Program:
        """Only interfaces that the traffic does not pass that way have a filter."""
        def edit(config: dict[str, Any]) -> None:
            config["filters"] = {"edge": {"default": "drop"}}
            config["interfaces"]["p0.0"]["filter_out"] = config["interfaces"]["p1.0"]["filter_in"] = "edge"

        return self.hopd("unfiltered", edit=edit)

    def multipath(self, name: str, *weights: int) -> nic.Program:
        def paths(family: Family, g: int) -> str:
            return " ".join(f"nexthop {via(family, g + n)} weight {weight}" for n, weight in enumerate(weights))

        return self.hopd(name, self.write(f"{name}.routes", paths), paths=len(weights))

    def both_ways(self) -> nic.Program:
        """Each port receives packets for the other two, half of them for hosts there."""
        family = min(self.families)
        hosts = {family.lan.format(port=1 + n % 3, subnet=64 * (1 + n % 3) + n // 750, host=2 + n // 3 % 250): n % 63
                 for n in range(HOSTS)}
        (self.work / "hosts").write_text("".join(f"{ip_network(address)} {g}\n" for address, g in hosts.items()))

        def edit(config: dict[str, Any]) -> None:
            for port in range(3):
                own = family.lan.format(port=1 + port, subnet=64 * (1 + port), host=1)
                config["interfaces"][f"p{port}.0"]["addresses"].append(f"{own}/{family.lan_length}")
            for address, g in hosts.items():
                config["interfaces"][f"p{g % 3}.0"]["neighbors"][address] = mac(g)

        return self.hopd("both-ways", edit=edit, hosts=self.work / "hosts", exits="012", inputs=3)

    def tunnelled(self, kind: str, inward: bool) -> nic.Program:
        """A hub, as tunnel.h describes it. Either the packets come from one endpoint, or each route leads to one."""
        def spoke(family: Family, g: int) -> str:
            return family.link.format(subnet=250, host=10 + g)

        def edit(config: dict[str, Any]) -> None:
            own: dict[str, Any] = {"key": 1} if kind == "gre" else {"vni": 1, "mac": "02:00:00:00:02:01"}
            config["interfaces"]["hub"] = {
                "type": "multipoint",
                "tunnel": {"type": kind, "source": IPV4.link.format(subnet=0, host=1)} | own,
                "addresses": [f"{f.link.format(subnet=250, host=1)}/{f.link_length}" for f in self.families],
                "dad_transmits": 0,
                "map": {spoke(f, g): {"endpoint": IPV4.remote.format(host=1 + g)}
                        | ({"mac": mac(1 + g)} if kind == "vxlan" else {})
                        for f in self.families for g in range(GATEWAYS)}}

        if inward:
            return self.hopd(f"{kind}-in", edit=edit, wrapped=kind)
        routes = self.write("spokes.routes", lambda family, g: f"via {spoke(family, g)}")
        return self.hopd(f"{kind}-out", routes, edit=edit, wraps=kind)

    def dropping(self, program: nic.Program, reason: str) -> nic.Program:
        return replace(program, dropped=lambda: json.loads(self.hopctl("show", "counters").stdout)["drops"][reason])

    def flood(self, reason: str) -> nic.Program:
        """From half of the table to the other, whose routes are blackholes or missing."""
        files = [self.write("even.routes", via, odd=False)]
        if reason == "blackhole":
            files.append(self.write("blackhole.routes", lambda family, g: "", start="blackhole ", odd=True))
        program = self.hopd(reason, *files, routes=self.write("odd", index_only, odd=True),
                            sources=self.write("even", index_only, odd=False))
        return self.dropping(program, reason)

    def watched(self, kind: str, *words: str) -> nic.Program:
        """While a trace or a capture runs that matches no packet."""
        def running() -> bool:
            return bool(json.loads(self.hopctl("show", "dataplane").stdout)[f"{kind}s"] == 1)

        @contextlib.contextmanager
        def watching() -> Iterator[None]:
            command = [str(self.hopd_folder / "hopctl"), "-s", str(self.work / "hopd.sock"), kind, *words]
            with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as client:
                try:
                    wait_until(running, f"the {kind} runs")
                    yield
                    if not running():
                        sys.exit(f"the {kind} ended early")
                finally:
                    client.terminate()

        return replace(self.hopd(kind), meanwhile=watching)

    def mirrors(self) -> nic.Program:
        """In a namespace of its own. The table is not exported, which would only make the start longer."""
        def edit(config: dict[str, Any]) -> None:
            config["kernel"] = {"export": []}
            for interface in config["interfaces"].values():
                interface["kernel"] = True

        program = self.hopd("mirrors", edit=edit)
        return replace(program, command=["unshare", "--net", *program.command])

    def bond(self, name: str, **traffic_changes: Any) -> nic.Program:
        """In by a bond of one member, and out by one of two with LACP."""
        def edit(config: dict[str, Any]) -> None:
            interfaces = config["interfaces"]
            ports = [interfaces[f"p{port}.0"].pop("port") for port in range(3)]
            del interfaces["p2.0"]
            config["bonds"] = {"p0": {"members": ports[:1], "mode": "active-backup", "mac": "02:00:00:00:02:00"},
                               "p1": {"members": ports[1:], "rate": "slow"}}
            for bond in config["bonds"]:
                interfaces[f"{bond}.0"]["port"] = {"bond": bond}

        def ready() -> bool:
            bonds = json.loads(self.hopctl("show", "bonds", "p1").stdout or "[]")
            return [member["state"] for bond in bonds for member in bond["members"]] == ["active"] * 2

        return replace(self.hopd(name, edit=edit, exits="1", bond=1, **traffic_changes), ready=ready)

    def many_groups(self) -> nic.Program:
        """With so many different sets of paths, the FIB's entries take two bytes in place of one."""
        routes, family = self.write("many.routes", via), min(self.families)
        with open(routes, "a") as file:
            for n in range(1000):
                paths = f"nexthop {via(family, n)} nexthop {via(family, n + 1 + n // GATEWAYS)}"
                file.write(f"{family.link.format(subnet=200 + n // 250, host=n % 250)} {paths}\n")
        return self.hopd("many-groups", routes)

    def churn(self) -> nic.Program:
        """Reloads keep moving some of the routes that carry traffic to another gateway, and back."""
        wanted = IPV6_CHANGES_PER_SECOND if self.families == {IPV6} else CHANGES_PER_SECOND
        stride = max(1, len(self.routes) // wanted)
        period = 0.9 * len(self.routes) / stride / wanted
        moved = self.work / "moved.routes"
        moved.write_text("".join(f"{p} {via(family_of(p), g + (n % stride == 0))}\n"
                                 for n, (p, g) in enumerate(self.routes)))
        versions, current = itertools.cycle([moved, self.write("plain.routes", via)]), self.work / "churn.routes"
        current.symlink_to("plain.routes")

        def reload_until(done: threading.Event) -> None:
            due = time.monotonic()
            while not done.wait(max(0, due - time.monotonic())):
                due += period
                current.unlink()
                current.symlink_to(next(versions))
                self.hopctl("reload")

        def updates() -> int:
            return int(json.loads(self.hopctl("show", "fib", "summary").stdout)["prefix_updates"])

        @contextlib.contextmanager
        def churning() -> Iterator[None]:
            done, before, began = threading.Event(), updates(), time.monotonic()
            thread = threading.Thread(target=reload_until, args=(done,))
            thread.start()
            try:
                yield
            finally:
                done.set()
                thread.join()
            rate = (updates() - before) / (time.monotonic() - began)
            if rate < wanted:
                sys.exit(f"the churn reached only {rate:.0f} changes a second")

        return replace(self.hopd("churn", current, paths=2), meanwhile=churning)

    def makers(self) -> dict[str, Callable[[], nic.Program]]:
        unused = "2001:db8:ffff::1" if IPV6 in self.families else "192.0.2.1"
        tunnels = {f"{kind}-{way}": functools.partial(self.tunnelled, kind, way == "in")
                   for kind in ("gre", "vxlan") for way in ("in", "out") if IPV4 in self.families}
        return {
            "floor": self.floor,
            "l3fwd": self.l3fwd,
            "hopd": lambda: self.hopd("hopd"),
            "loose": self.loose,
            "strict": self.strict,
            "ecmp": lambda: self.multipath("ecmp", 1, 1, 1, 1),
            "l3fwd-acl": self.l3fwd_acl,
            "filter": lambda: self.filtered("filter", filters.near_misses(self.prefixes, 1000)),
            "filter-10": lambda: self.filtered("filter-10", filters.near_misses(self.prefixes, 10)),
            "filter-edge": lambda: self.filtered("filter-edge", filters.EDGE),
            "filter-drop": lambda: self.dropping(self.filtered("filter-drop", [{"action": "drop", "protocol": "udp"}]),
                                                 "filter_drop"),
            "blocklist": self.blocklist,
            "unfiltered": self.unfiltered,
            "both-ways": self.both_ways,
            "mixed-vlans": lambda: self.hopd("mixed-vlans", vlans=(0, 10, 20, 30)),
            "dual-stack": lambda: self.hopd("dual-stack",
                                            edit=lambda config: config["interfaces"]["p0.0"].update(ipv6=True)),
            "one-interface": lambda: self.hopd("one-interface", exits="0",
                                               edit=lambda config: config.update(icmp={"redirects": False})),
            "blackhole": lambda: self.flood("blackhole"),
            "no-route": lambda: self.flood("no_route"),
            "ttl-1": lambda: self.dropping(self.hopd("ttl-1", ttl=1), "ttl_expired"),
            "trace": lambda: self.watched("trace", "protocol", "udp", "destination", unused),
            "capture": lambda: self.watched("capture", "p0.0", "host", unused),
            "capture-port": lambda: self.watched("capture", "p0.0", "port", "179"),
            "options": lambda: self.hopd("options", option=1),
            "eight-paths": lambda: self.multipath("eight-paths", *[1] * 8),
            "weighted": lambda: self.multipath("weighted", 1, 2, 3, 4),
            "many-vlans": lambda: self.hopd("many-vlans", vlans=tuple(range(10, 26))),
            "vlan": lambda: self.hopd("vlan", vlans=(10,)),
            "no-offload": lambda: self.hopd("no-offload", offload=0),
            "mirrors": self.mirrors,
            "bond": lambda: self.bond("bond"),
            "bond-no-hash": lambda: self.bond("bond-no-hash", offload=0),
            "many-groups": self.many_groups,
            "churn": self.churn,
            "scalar": lambda: self.with_dataplane("scalar", simd="scalar"),
            "no-hugepages": lambda: self.with_dataplane("no-hugepages", hugepages="off"),
            "two-workers": lambda: replace(self.with_dataplane("two-workers", workers=[0, 1]), queues=2),
        } | tunnels | (
            {"avx512": lambda: self.with_dataplane("avx512", simd="avx512")} if "avx512vl" in CPU_FLAGS else {})
