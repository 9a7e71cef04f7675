"""Two hopds that are joined by a bond."""
import subprocess
from typing import Any

from .hopd import Hopd
from .network import Lab
from .node import Node
from .waiting import wait_until

# The bit of the address 01:80:c2:00:00:02.
PASS_LACP = 4


def join_as_wire(node: Node, name: str, *devices: str) -> None:
    """A bridge that passes LACP, and leaves tags in their frames."""
    node.ip(f"link add {name} up type bridge mcast_snooping 0")
    for device in devices:
        node.ip(f"link set {device} master {name}",
                f"link set {device} type bridge_slave learning off group_fwd_mask {PASS_LACP}")
        node.run(f"ethtool -K {device} txvlan off")


def member_states(router: Hopd) -> list[str]:
    return [member["state"] for member in router.json("show bonds")[0]["members"]]


def wait_for_members(router: Hopd, *states: str, timeout: float = 30) -> None:
    wait_until(lambda: member_states(router) == list(states), lambda: router.ctl("show bonds").stdout, timeout)


class BondedPair:
    """left (10.0.1.2) - a == b - right (10.0.2.2), and the same in 2001:db8:1::/64 and 2001:db8:2::/64.

    Each router has the devices m0, m1 and so on. Wire N is a bridge in the node `wires`, with the ports aN and bN.
    """

    def __init__(self, lab: Lab, wires: int) -> None:
        self.left, self.right, self.wires = lab.host("left"), lab.host("right"), lab.host("wires")
        self.a, self.b = lab.router("a"), lab.router("b")
        for network, (host, router) in enumerate([(self.left, self.a), (self.right, self.b)], 1):
            lab.link(host, "eth0", router, "lan")
            host.address("eth0", f"10.0.{network}.2/24", f"10.0.{network}.1")
            host.address("eth0", f"2001:db8:{network}::2/64", f"2001:db8:{network}::1")
        for wire in range(wires):
            for router in self.a, self.b:
                lab.link(router, f"m{wire}", self.wires, f"{router.name}{wire}")
            join_as_wire(self.wires, f"wire{wire}", f"a{wire}", f"b{wire}")
        # It waits for its commands, so that no program starts in the middle of a measurement.
        self.cutter = self.wires.spawn("ip -batch -", stdin=subprocess.PIPE).stdin

    def config(self, router: Hopd, members: tuple[int, ...] = (0, 1), **bond: Any) -> dict[str, Any]:
        """The interface `core` is VLAN 10 of the bond `up`, and has the default routes."""
        own, other = (1, 2) if router is self.a else (2, 1)
        return {
            "bonds": {"up": {"members": [{"linux": f"m{member}"} for member in members], **bond}},
            "interfaces": {
                "lan": {"port": {"linux": "lan"}, "addresses": [f"10.0.{own}.1/24", f"2001:db8:{own}::1/64"]},
                "core": {"port": {"bond": "up"}, "vlan": 10, "addresses": [f"10.0.0.{own}/24", f"2001:db8::{own}/64"]},
            },
            "routes": [{"prefix": "0.0.0.0/0", "via": f"10.0.0.{other}"},
                       {"prefix": "::/0", "via": f"2001:db8::{other}"}],
            "dampening": {"enabled": False},
        }

    def set_carrier(self, wire: int, up: bool) -> None:
        assert self.cutter
        self.cutter.write("".join(f"link set {end}{wire} {'up' if up else 'down'}\n" for end in "ab").encode())
        self.cutter.flush()

    def wait_for_members(self, *states: str) -> None:
        for router in self.a, self.b:
            wait_for_members(router, *states)
