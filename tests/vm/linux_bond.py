"""Linux's bonding, in the guest, as the partner of hopd's.

    left (10.0.1.2) - hopd == Linux and BIRD - right (10.0.2.2)

The bond carries VLAN 10, with 10.0.0.1 at hopd's end and 10.0.0.2 at Linux's.
"""
from types import SimpleNamespace

import pytest

from lab import Lab, wait_until
from lab.bonded import join_as_wire, wait_for_members
from lab.line import send_stream
from lab.qemu import PATIENCE

BIRD = """
router id 10.0.0.2;
protocol device {}
protocol kernel { ipv4 { export all; }; }
protocol ospf { area 0 { interface "core" { type ptp; hello 1; dead 60; }; interface "far" { stub; }; }; }
"""


def bond_config(lan, members, rate):
    core = {"network": "point-to-point", "hello": "1s", "dead": "60s"}
    return {"dataplane": {"bind": "auto"},
            "bonds": {"up": {"members": members, "rate": rate}},
            "interfaces": {"lan": {"port": lan, "addresses": ["10.0.1.1/24"]},
                           "core": {"port": {"bond": "up"}, "vlan": 10, "addresses": ["10.0.0.1/24"]}},
            "dampening": {"enabled": False},
            "ospf": {"areas": {0: {"interfaces": {"core": core, "lan": {"passive": True}}}}}}


def links_in_use(guest):
    """By Linux."""
    return guest.shell("cat /sys/class/net/bond0/lower_*/bonding_slave/ad_actor_oper_port_state").split().count("63")


class WithLinuxBond:
    @pytest.fixture(scope="class")
    def net(self, guest):
        """The wires of Linux's members end in the node `near`, as m0 and m1."""
        with Lab() as lab:
            left, near, right = lab.host("left"), lab.router("near"), lab.host("right")
            try:
                far = guest.interface(guest.connect("e1000", right, "eth0"))
                nics = [guest.connect("e1000", near, f"m{n}") for n in range(2)]
                right.address("eth0", "10.0.2.2/24", "10.0.2.1")
                # Without a MAC of its own, udev may give the bond one after LACP has taken a member's.
                guest.ip("link add bond0 address 02:00:00:00:0b:00 type bond mode 802.3ad lacp_rate fast "
                         "xmit_hash_policy layer3+4",
                         *(f"link set {guest.interface(nic)} master bond0" for nic in nics), "link set bond0 up",
                         "link add core link bond0 up type vlan id 10", "address add 10.0.0.2/24 dev core",
                         f"link set {far} name far up", "address add 10.0.2.1/24 dev far")
                guest.borrow("bird")
                guest.shell("echo 1 >/proc/sys/net/ipv4/ip_forward && cat >/tmp/bond.conf && "
                            "systemd-run --unit=bond-bird bird -f -c /tmp/bond.conf -s /tmp/bond.sock", input=BIRD)
                yield SimpleNamespace(left=left, near=near, right=right, lab=lab, nics=nics)
            finally:
                guest.shell("systemctl stop hopd bond-bird; ip link delete bond0; "
                            "echo 0 >/proc/sys/net/ipv4/ip_forward")
                for nic in list(guest.nics.values()):
                    guest.disconnect(nic)

    @staticmethod
    def carry_traffic(guest, net, router):
        wait_for_members(router, "active", "active", timeout=PATIENCE)
        wait_until(lambda: links_in_use(guest) == 2, "Linux uses both links", PATIENCE)
        partners = {member["partner"]["system"] for member in router.json("show bonds")[0]["members"]}
        assert partners == {guest.mac("bond0")}
        net.left.wait_for_ping("10.0.2.2", timeout=PATIENCE)
        assert router.route("10.0.2.0/24")["source"] == "ospf"

        def both_carried():
            send_stream(net.left, net.right, "10.0.2.2", 1 << 16)
            send_stream(net.right, net.left, "10.0.1.2", 1 << 16)
            members = router.json("show bonds")[0]["members"]
            return all(member[way] > before[way] + 40 for member, before in zip(members, at_first)
                       for way in ("rx_packets", "tx_packets"))

        at_first = router.json("show bonds")[0]["members"]
        wait_until(both_carried, "TCP takes each member in both directions", PATIENCE)

    def test_linux_members(self, guest, net):
        net.lab.link(net.left, "veth", net.near, "lan")
        net.left.address("veth", "10.0.1.2/24", "10.0.1.1")
        members = [{"linux": "m0"}, {"linux": "m1"}]
        net.near.start(bond_config({"linux": "lan"}, members, "fast"))
        self.carry_traffic(guest, net, net.near)

        net.near.reload(bond_config({"linux": "lan"}, members[1:], "fast"))
        wait_until(lambda: links_in_use(guest) == 1, "Linux leaves the link", PATIENCE)
        send_stream(net.right, net.left, "10.0.1.2", 1 << 16)
        net.near.stop()
        net.left.ip("link delete veth")

    def test_pci_members(self, guest, net):
        """Of two drivers. virtio passes only the MACs and VLANs that it was told of."""
        lan = guest.connect("virtio", net.left, "eth0")
        net.left.address("eth0", "10.0.1.2/24", "10.0.1.1")
        nics = [guest.connect(model, net.near, f"nic{n}") for n, model in enumerate(["virtio", "e1000"])]
        for n in range(2):
            join_as_wire(net.near, f"wire{n}", f"m{n}", f"nic{n}")
        guest.start(bond_config({"pci": lan.address}, [{"pci": nic.address} for nic in nics], "slow"))
        self.carry_traffic(guest, net, guest)

        for nic in nics[0], net.nics[0]:
            guest.set_link(nic, False)
        wait_for_members(guest, "no-carrier", "active", timeout=PATIENCE)
        send_stream(net.left, net.right, "10.0.2.2", 1 << 16)
        guest.stop()
