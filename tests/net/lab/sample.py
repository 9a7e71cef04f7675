"""The sample network of config/network, as real daemons and in hopsim."""
import collections
import ipaddress
import json
import subprocess
from pathlib import Path

import yaml

from .hopd import BIN

SAMPLE = Path(__file__).resolve().parents[3] / "config/network"


def hopsim(network, *words, status=(0, 1), **options):
    """Runs hopsim, and returns the CompletedProcess."""
    result = subprocess.run([BIN / "hopsim", network, *words], capture_output=True, text=True, timeout=600, **options)
    assert result.returncode in status, f"hopsim {words}: {result.returncode}\n{result.stdout}{result.stderr}"
    return result


def hopsim_json(network, *words, fail=(), **options):
    failures = [word for failure in fail for word in ("--fail", failure)]
    return json.loads(hopsim(network, "--json", *words, *failures, **options).stdout)


def routes_of(shown):
    """What `show route` says of each route, in an order that does not depend on when it was learned."""
    def ways(paths):
        return sorted((path["interface"] or "", path["via"] or "", path["state"]) for path in paths)

    return {(route["prefix"], route["source"], route["distance"]):
            (route["active"], route["action"], route["metric"], ways(route["paths"]), ways(route["backups"]))
            for route in shown}


class RealSample:
    """Each router is a daemon with its own file. Interfaces are cabled by their IPv4 subnets, without asking hopsim,
    and each broadcast network has a switch and a Linux host."""

    def __init__(self, lab):
        self.configs = {file.stem: yaml.safe_load(file.read_text())
                        for file in sorted(SAMPLE.glob("*.yaml")) if file.stem != "network"}
        self.routers = {name: lab.router(name) for name in self.configs}
        self.owners, self.hosts, self.cables = {}, {}, {}
        subnets = collections.defaultdict(list)
        for name, config in self.configs.items():
            for interface, keys in config["interfaces"].items():
                addresses = [ipaddress.ip_interface(address) for address in keys["addresses"]]
                self.owners |= {str(address.ip): name for address in addresses}
                if "port" in keys:
                    subnets[addresses[0].network].append((name, interface))
        for ends in subnets.values():
            (self.add_wire if self.keys(*ends[0]).get("type") == "point-to-point" else self.add_lan)(lab, ends)
        # With the same MACs the link-local addresses are the same, and so the tables can be compared as they are.
        for name, router in self.routers.items():
            for shown in hopsim_json(SAMPLE, "on", name, "show", "interfaces"):
                if "port" in self.keys(name, shown["name"]):
                    router.ip(f"link set {self.device(name, shown['name'])} address {shown['mac']}")

    def keys(self, router, interface):
        return self.configs[router]["interfaces"][interface]

    def device(self, router, interface):
        return self.keys(router, interface)["port"]["linux"]

    def add_wire(self, lab, ends):
        """It runs through a bridge of its own, where it can be pulled without touching a router's devices."""
        switch = lab.switch("-".join(router for router, _ in ends))
        ports = [lab.plug(self.routers[router], self.device(router, interface), switch) for router, interface in ends]
        self.cables |= {end: (switch, ports) for end in ends}

    def add_lan(self, lab, ends):
        name = "-".join(ends[0])
        switch, host = lab.switch(name), lab.host(f"{name}-host")
        for router, interface in ends:
            port = lab.plug(self.routers[router], self.device(router, interface), switch)
            self.cables[router, interface] = switch, [port]
        lab.plug(host, "eth0", switch)
        addresses = []
        for gateway in map(ipaddress.ip_interface, self.keys(*ends[0])["addresses"]):
            addresses.append(str(gateway.network[99]))
            host.address("eth0", f"{addresses[-1]}/{gateway.network.prefixlen}", gateway=gateway.ip)
        self.hosts[ends[0][0]] = host, addresses

    def start(self):
        for name, router in self.routers.items():
            router.start(self.configs[name], wait=False)
        for router in self.routers.values():
            router.wait_ready()

    def set_failed(self, failure, failed):
        """`failure` is ROUTER or ROUTER:INTERFACE, as for hopsim."""
        name, _, interface = failure.partition(":")
        if failed and not interface:
            self.routers[name].kill()
        for end, (switch, ports) in self.cables.items():
            if end[0] == name and interface in ("", end[1]):
                switch.ip(*(f"link set {port} {'down' if failed else 'up'}" for port in ports))
        if not failed and not interface:
            self.routers[name].start()

    def simulated_tables(self, failures=()):
        return {name: routes_of(hopsim_json(SAMPLE, "on", name, "show", "route", fail=failures))
                for name in self.routers if name not in failures}

    def first_difference(self, tables):
        """None when each daemon has its table."""
        for name, expected in tables.items():
            real = routes_of(self.routers[name].json("show route"))
            for key in expected.keys() | real.keys():
                if real.get(key) != expected.get(key):
                    return f"{name} {key}: the daemon has {real.get(key)}, and hopsim {expected.get(key)}"
        return None
