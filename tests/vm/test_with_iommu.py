"""A machine with an IOMMU, where hopd binds NICs to vfio-pci."""
import re

import pytest

from bare_links import BareLinks
from every_driver import EveryDriver
from guest_line import GuestLine
from lab.qemu import PATIENCE
from linux_bond import WithLinuxBond

MACHINE = {"iommu": True}


class TestVfio(EveryDriver):
    models = ["virtio", "e1000", "e1000e", "vmxnet3"]
    binding = "vfio-pci"


class TestLinuxPort(EveryDriver):
    kind = "linux"
    models = ["virtio"]
    binding = "virtio-pci"


class TestBond(WithLinuxBond):
    pass


@pytest.fixture
def line(guest):
    with GuestLine(guest, "e1000") as made:
        yield made


def test_a_nic_that_linux_uses_is_listed_and_refused(line):
    guest, name = line.router, line.names[line.east.slot]
    guest.ip(f"link set {name} up")
    assert re.split("  +", guest.listed(line.east)) == [line.east.address, "82540EM Gigabit Ethernet Controller",
                                                        "e1000", "-", name, "yes, with bind: auto"]
    for use, cause in [(f"route add 10.7.0.0/24 dev {name} table 7", "a route"),
                       (f"address add 2001:db8::7/64 dev {name}", "the address 2001:db8::7"),
                       (f"address add 10.0.2.7/24 dev {name}", "the address 10.0.2.7")]:
        guest.ip(use)
        assert guest.listed(line.east).endswith(f"no: {name} has {cause}")
    assert f"Linux uses the NIC, as {name} has the address 10.0.2.7" in guest.refusal(line.config())
    assert line.drivers() == {"e1000"}
    line.right.wait_for_ping("10.0.2.7", timeout=PATIENCE)


def test_the_advice_for_binding_by_hand_works(line):
    guest, config = line.router, line.config({"bind": "manual", "hugepages": "off"})
    modprobe, bind = re.findall("`(.*?)`", guest.refusal(config))
    guest.shell(f"{modprobe} && {bind} {line.east.address}")
    line.use(config)
    guest.stop()
    assert line.drivers() == {"vfio-pci"}


def test_reloads_take_nics_and_give_one_back_without_hugepages(line):
    both_ports = line.config({"hugepages": "off"})
    one_port = both_ports | {"interfaces": {"west": both_ports["interfaces"]["west"]}}
    line.router.start(both_ports | {"interfaces": {}})
    line.use(both_ports)
    line.router.reload(one_port)
    line.router.interface(line.east)
    assert line.drivers() == {"vfio-pci", "e1000"}
    line.left.wait_for_ping("10.0.1.1", timeout=PATIENCE)
    line.use(both_ports)


class TestBareLinks(BareLinks):
    """Here, as a boot of its own would take longer than its tests."""
