"""A machine without an IOMMU, as most virtual ones are. hopd binds NICs to uio_pci_generic there."""
import pytest

from every_driver import EveryDriver
from guest_line import GuestLine
from lab.qemu import PATIENCE
from linux_gre import LinuxGre

MACHINE = {"cpus": 3}


class TestUio(EveryDriver):
    models = ["virtio-legacy", "e1000", "e1000e", "vmxnet3"]
    binding = "uio_pci_generic"


@pytest.fixture
def line(guest):
    with GuestLine(guest, "vmxnet3") as made:
        yield made


def test_three_workers_share_a_nic_that_wants_a_power_of_two(line):
    with line.router.all_cpus():
        line.use(line.config({"workers": [0, 1, 2]}))
        assert line.port("pci")["rx_queues"] == 2
        line.transfer(1 << 20)
        line.router.stop()


def test_each_refusal_names_its_cause_and_cure(line):
    guest = line.router
    advice = guest.refusal(line.config({"bind": "manual"}))
    assert f"--bind=uio_pci_generic {line.west.address}" in advice and "hugepages" in advice
    assert "without an IOMMU the NIC needs hugepages" in guest.refusal(line.config({"hugepages": "off"}))

    guest.shell("tar -Pcf /tmp/driver.tar --remove-files /usr/lib/*/dpdk/pmds-*/librte_net_vmxnet3*")
    try:
        assert "apt install librte-meta-net" in guest.refusal(line.config())
        assert "no installed DPDK driver" in guest.listed(line.west)
    finally:
        guest.shell("tar -Pxf /tmp/driver.tar")
    assert line.drivers() == {"vmxnet3"}

    line.use(line.config())
    assert "another hopd uses the NIC" in guest.refusal(line.config() | {"control_socket": "/tmp/second.sock"})
    assert guest.listed(line.west).endswith("no: a running hopd has it")
    line.wait_for_traffic()


def test_the_first_pci_port_comes_by_reload(line):
    line.router.start(line.config() | {"interfaces": {"lo0": {"type": "loopback", "addresses": ["10.255.0.1/32"]}}})
    line.use(line.config())
    line.router.reload(line.config() | {"interfaces": {}})
    name = line.router.interface(line.west)
    line.router.ip(f"link set {name} up", f"address add 10.0.1.7/24 dev {name}")
    line.left.wait_for_ping("10.0.1.7", timeout=PATIENCE)


class TestLinuxGre(LinuxGre):
    """Here, as a boot of its own would take longer than its tests."""
