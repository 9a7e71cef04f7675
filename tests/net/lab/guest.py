"""A Debian with systemd and a full kernel, under QEMU's software emulation, with NICs that lead to the lab's nodes."""
import base64
import contextlib
import os
import re
import shlex
import shutil
import subprocess
import zlib
from dataclasses import dataclass
from pathlib import Path

from .node import Node, words
from .qemu import PATIENCE, Channel
from .waiting import wait_until

SLOTS = 6
# QEMU's device for each model of NIC.
MODELS = {
    "virtio": {"driver": "virtio-net-pci", "disable-legacy": "on"},
    "virtio-legacy": {"driver": "virtio-net-pci", "disable-legacy": "off", "disable-modern": True},
    "e1000": {"driver": "e1000"},
    "e1000e": {"driver": "e1000e"},
    "vmxnet3": {"driver": "vmxnet3"},
}
# Most of these only save time under emulation.
KERNEL_OPTIONS = ("root=/dev/vda rw console=ttyS0 quiet panic=-1 hugepages=256 mitigations=off init_on_alloc=0 audit=0 "
                  "cryptomgr.notests tsc=reliable no_timer_check")


@dataclass
class Nic:
    slot: int
    model: str
    mac: str

    @property
    def id(self):
        return f"nic{self.slot}"

    @property
    def address(self):
        return f"0000:{self.slot:02x}:00.0"

    @property
    def sysfs(self):
        return f"/sys/bus/pci/devices/{self.address}"


class Guest:
    """`lab.add(Guest, "name").boot()`. The guest sees its folder under the same path, and forgets all else at its end.

    The image is the folder that scripts/vm-image.sh prints, and is named by HOPD_VM_IMAGE.
    """

    def __init__(self, name, namespace, folder):
        self.name, self.folder = name, folder
        self.outside = Node(name, namespace, folder)
        self.nics = {}
        self.channels = []

    def boot(self, iommu=False, cpus=1):
        image = Path(os.environ["HOPD_VM_IMAGE"])
        self.iommu = iommu
        # Emulated string instructions are slower than loops, and five levels of page tables slower than four.
        command = f"""qemu-system-x86_64 -nodefaults -display none -no-reboot -m 1536 -smp {cpus}
            -accel tcg,thread=multi -cpu max,erms=off,la57=off -machine q35,kernel-irqchip=split,sata=off,smm=off
            {"-device intel-iommu,intremap=on,caching-mode=on,device-iotlb=on,aw-bits=48" if iommu else ""}
            -kernel '{image}/kernel' -initrd '{image}/initrd'
            -append '{KERNEL_OPTIONS} maxcpus=1 {"intel_iommu=on iommu=pt" if iommu else ""}'
            -drive 'file={image}/disk,format=raw,if=virtio,snapshot=on,cache=unsafe'
            -virtfs local,path={self.folder},mount_tag=lab,security_model=none
            -serial stdio -qmp unix:{self.folder}/monitor,server=on,wait=off
            -chardev socket,id=agent,path={self.folder}/agent,server=on,wait=off
            -device virtio-serial -device virtserialport,chardev=agent,name=org.qemu.guest_agent.0"""
        for slot in range(1, SLOTS + 1):
            command += f" -device pcie-root-port,id=slot{slot},chassis={slot},addr={0x10 + slot:x},io-reserve=4K"
        self.process = self.outside.spawn(command, log="console.log")
        self.channels += [Channel(self.folder / name, self.assert_running) for name in ("monitor", "agent")]
        self.monitor, self.agent = self.channels
        self.monitor.ask("qmp_capabilities")
        self.agent.ask("guest-ping", timeout=4 * PATIENCE)  # It answers when the guest has booted.
        self.shell(f"mkdir -p {self.folder} && mount -t 9p -o trans=virtio,msize=512000 lab {self.folder}")
        return self

    @contextlib.contextmanager
    def all_cpus(self):
        """Only one runs otherwise: QEMU 7.2 can abort when one CPU reads a NIC while another plugs one in."""
        script = "echo {} | tee /sys/devices/system/cpu/cpu[1-9]/online"
        self.shell(script.format(1))
        try:
            yield
        finally:
            self.shell(script.format(0))

    def assert_running(self):
        assert self.process.poll() is None, f"QEMU ended:\n{self.console}"
        return True

    def close(self):
        for channel in self.channels:
            channel.close()
        self.outside.close()
        print(f"--- console of {self.name} ---\n{self.console[-4000:]}")  # pytest shows it for a failed test.

    @property
    def console(self):
        file = self.folder / "console.log"
        return file.read_text(errors="replace") if file.exists() else ""

    def run(self, command, check=True, timeout=PATIENCE, input=""):
        """Runs a command (a string or a list) in the guest to its end, and returns the CompletedProcess."""
        program, *arguments = command = words(command)
        request = {"path": program, "arg": arguments, "capture-output": True}
        if input:
            request["input-data"] = base64.b64encode(input.encode()).decode()
        process = self.agent.ask("guest-exec", request)

        def ended():
            status = self.agent.ask("guest-exec-status", process)
            return status["exited"] and status

        status = wait_until(ended, f"{shlex.join(command)} ends", timeout, interval=0.03)
        output = [base64.b64decode(status.get(key, "")).decode(errors="replace") for key in ("out-data", "err-data")]
        result = subprocess.CompletedProcess(command, status.get("exitcode", -status.get("signal", 0)), *output)
        assert not check or result.returncode == 0, f"{shlex.join(command)}\n{result.stdout}{result.stderr}"
        return result

    def shell(self, script, **options):
        """What the script prints."""
        return self.run(["sh", "-c", script], **options).stdout.strip()

    def ip(self, *lines):
        return self.run("ip -batch -", input="\n".join(lines) + "\n").stdout

    mac, address, ping, wait_for_ping = Node.mac, Node.address, Node.ping, Node.wait_for_ping

    def install(self, package):
        self.run(["dpkg", "--install", shutil.copy(package, self.folder)])

    def borrow(self, program):
        """Gives the guest a program of this machine, with the libraries that it lacks. Both run one distribution."""
        path = shutil.which(program)
        libraries = re.findall(r"=> (/\S+)", self.outside.run(["ldd", path]).stdout)
        archive = self.folder / f"{program}.tar"
        self.outside.run(["tar", "-Phcf", archive, path, *libraries])
        self.run(["tar", "--skip-old-files", "-Pxf", archive])

    def connect(self, model, node, device):
        """Plugs in a new NIC, whose wire ends in `node` as `device`. Linux drives it, and leaves it down."""
        slot = min(set(range(1, SLOTS + 1)) - self.nics.keys())
        machine = zlib.crc32(self.name.encode()).to_bytes(4, "big")
        nic = self.nics[slot] = Nic(slot, model, bytes([2, *machine, slot]).hex(":"))
        self.monitor.ask("netdev_add", {"type": "tap", "id": nic.id, "ifname": nic.id, "script": "no",
                                        "downscript": "no", "vhost": False})
        self.outside.ip(f"link set {nic.id} netns {node.namespace}")
        node.ip(f"link set {nic.id} name {device} up")
        self.plug(nic)
        self.interface(nic)
        return nic

    def disconnect(self, nic):
        self.unplug(nic)
        self.monitor.ask("netdev_del", {"id": nic.id})
        del self.nics[nic.slot]

    def plug(self, nic):
        device = MODELS[nic.model] | {"id": nic.id, "netdev": nic.id, "bus": f"slot{nic.slot}", "mac": nic.mac}
        if self.iommu and nic.model == "virtio":
            device |= {"iommu_platform": True, "ats": True}
        self.monitor.ask("device_add", device | {"romfile": ""})

    def unplug(self, nic):
        """Asks the guest to let go of the NIC, as a hypervisor does, and waits until it has. The wire stays."""
        def present():
            devices = self.monitor.ask("qom-list", {"path": "/machine/peripheral"})
            return any(device["name"] == nic.id for device in devices)

        if present():
            self.monitor.ask("device_del", {"id": nic.id})
            wait_until(lambda: not present(), lambda: f"{nic} goes:\n{self.console[-2000:]}", PATIENCE)

    def set_link(self, nic, up):
        self.monitor.ask("set_link", {"name": nic.id, "up": up})

    def driver(self, nic):
        """The kernel's driver for the PCI device, or ""."""
        return os.path.basename(self.shell(f"readlink {nic.sysfs}/driver", check=False))

    def interface(self, nic):
        """Linux's name for the NIC, once udev has given it."""
        script = f"ls {nic.sysfs}/net {nic.sysfs}/virtio*/net 2>/dev/null | grep ^enp"
        return wait_until(lambda: self.shell(script, check=False), f"Linux names {nic}", PATIENCE, interval=0.25)
