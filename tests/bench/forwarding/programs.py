"""The programs that are compared, each set up for the same routes."""
import contextlib
import itertools
import json
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from forwarding import nic

EXAMPLES = Path("/usr/share/dpdk/examples")
GATEWAYS = 64
HUGEPAGES = int(Path("/proc/sys/vm/nr_hugepages").read_text()) >= 1024
EAL = ["--no-pci", "--no-telemetry", "--force-max-simd-bitwidth=512"]
EAL += ["--in-memory"] if HUGEPAGES else ["--no-huge", "-m", "2048", "--no-shconf"]
EAL += [f"--vdev=net_null{port}" for port in range(3)]
CHANGES_PER_SECOND = 100_000


def build_l3fwd() -> Path:
    if (nic.BUILD / "l3fwd").exists():
        return nic.BUILD / "l3fwd"
    source = nic.BUILD / "l3fwd-source"
    shutil.copytree(EXAMPLES / "l3fwd", source, dirs_exist_ok=True)
    fib = source / "l3fwd_fib.c"  # The one change: room for a full table.
    fib.write_text(fib.read_text().replace("max_routes = (1 << 16);", "max_routes = (1 << 21);"))
    units = [c for c in source.glob("*.c") if not c.name.endswith("_route_parse.c")]  # Those are #included.
    return nic.compile_c(nic.BUILD / "l3fwd", *units, f"-I{EXAMPLES}/common", f"-I{EXAMPLES}/common/sse")


def gateway_address(index: int) -> str:
    return f"198.18.{1 + index % 2}.{10 + index}"


def via(index: int) -> str:
    """hopd's routes are recursive: prefix -> 198.19.0.x -> a gateway on a connected network."""
    return f"via 198.19.0.{1 + index % GATEWAYS}"


class Programs:
    def __init__(self, prefixes: list[str], work: Path, hopd_folder: Path) -> None:
        self.work, self.hopd_folder = work, hopd_folder
        self.routes = [(prefix, (n * 2654435761 >> 16) % GATEWAYS) for n, prefix in enumerate(prefixes)]
        self.expected = self.write("expected", str)

    def write(self, name: str, rest_of_line: Callable[[int], str], start: str = "") -> Path:
        (self.work / name).write_text("".join(f"{start}{p} {rest_of_line(g)}\n" for p, g in self.routes))
        return self.work / name

    def floor(self) -> nic.Program:
        """Moves packets between two ports without reading them."""
        command = ["dpdk-testpmd", "-l", "0,1", *EAL, "--", "--portlist=0,1", "--total-num-mbufs=16384"]
        return nic.Program(command, self.expected, faults=())

    def l3fwd(self) -> nic.Program:
        ipv4, ipv6 = self.write("l3fwd.v4", lambda g: str(1 + g % 2), start="R"), self.work / "l3fwd.v6"
        ipv6.write_text("R2001:0db8:0000:0000:0000:0000:0000:0000/64 1\n")
        command = [str(build_l3fwd()), "-l", "1", *EAL, "--", "-p", "7", "--lookup=fib"]
        command += ["--config=(0,0,1),(1,0,1),(2,0,1)", f"--rule_ipv4={ipv4}", f"--rule_ipv6={ipv6}"]
        return nic.Program(command, self.expected, faults=("bad_header", "bad_port"))

    def hopctl(self, *words: str) -> subprocess.CompletedProcess[str]:
        command = [str(self.hopd_folder / "hopctl"), "-s", str(self.work / "hopd.sock"), "--json", *words]
        return subprocess.run(command, capture_output=True, text=True)

    def hopd(self, name: str, route_file: Path | None = None, dataplane: dict[str, Any] | None = None,
             **traffic: Any) -> nic.Program:
        interfaces: list[dict[str, Any]] = [
            {"port": {"vdev": f"net_null{port}"}, "addresses": [f"198.18.{port}.1/24"], "neighbors": {}}
            | ({"vlan": traffic["vlan"] + port} if "vlan" in traffic else {}) for port in range(3)]
        for g in range(GATEWAYS):
            interfaces[1 + g % 2]["neighbors"][gateway_address(g)] = f"02:00:00:00:00:{g:02x}"
        config = self.work / f"{name}.yaml"
        config.write_text(json.dumps({
            "control_socket": str(self.work / "hopd.sock"),
            "dataplane": {"workers": [1], "idle": "spin"} | (dataplane or {}),
            "interfaces": {f"p{port}": interface for port, interface in enumerate(interfaces)},
            "routes": [{"prefix": f"198.19.0.{1 + g}/32", "via": gateway_address(g)} for g in range(GATEWAYS)],
            "route_files": [str(route_file or self.write("plain.routes", via))],
        }))
        return nic.Program([str(self.hopd_folder / "hopd"), "-c", str(config)], self.expected,
                           ready=lambda: self.hopctl("show", "status").returncode == 0, **traffic)

    def ecmp(self) -> nic.Program:
        routes = self.write("ecmp.routes", lambda g: " ".join(f"nexthop {via(g + path)}" for path in range(4)))
        return self.hopd("ecmp", routes, paths=4)

    def many_groups(self) -> nic.Program:
        """With so many different sets of paths, the FIB's entries take two bytes in place of one."""
        routes = self.write("many.routes", via)
        with open(routes, "a") as file:
            for n in range(1000):
                paths = f"nexthop {via(n)} nexthop {via(n + 1 + n // GATEWAYS)}"
                file.write(f"198.19.{1 + n // 250}.{n % 250}/32 {paths}\n")
        return self.hopd("many-groups", routes)

    def churn(self) -> nic.Program:
        """Each second, a reload moves some of the routes that carry traffic to another gateway, or back."""
        stride = max(1, len(self.routes) // CHANGES_PER_SECOND)
        moved = self.work / "moved.routes"
        moved.write_text("".join(f"{p} {via(g + (n % stride == 0))}\n" for n, (p, g) in enumerate(self.routes)))
        versions, current = itertools.cycle([moved, self.write("plain.routes", via)]), self.work / "churn.routes"
        current.symlink_to("plain.routes")

        def reload_until(done: threading.Event) -> None:
            due = time.monotonic()
            while not done.wait(max(0, due - time.monotonic())):
                due += 1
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
            if rate < CHANGES_PER_SECOND:
                sys.exit(f"the churn reached only {rate:.0f} changes a second")

        return self.hopd("churn", current, paths=2, meanwhile=churning)

    def makers(self) -> dict[str, Callable[[], nic.Program]]:
        return {
            "floor": self.floor,
            "l3fwd": self.l3fwd,
            "hopd": lambda: self.hopd("hopd"),
            "ecmp": self.ecmp,
            "vlan": lambda: self.hopd("vlan", vlan=10),
            "no-offload": lambda: self.hopd("no-offload", offload=False),
            "many-groups": self.many_groups,
            "churn": self.churn,
            "avx2": lambda: self.hopd("avx2", dataplane={"simd": "avx2"}),
            "scalar": lambda: self.hopd("scalar", dataplane={"simd": "scalar"}),
            "no-hugepages": lambda: self.hopd("no-hugepages", dataplane={"hugepages": "off"}),
            "two-workers": lambda: self.hopd("two-workers", dataplane={"workers": [0, 1]}, queues=2),
        }
