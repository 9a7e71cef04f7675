"""Runs a DPDK program on loadgen.c's NIC, and checks what it forwarded."""
import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[2] / "build/bench"
IN_FLIGHT = 4096


@dataclass(frozen=True)
class Traffic:
    """The settings of loadgen.c."""
    routes: Path
    sources: Path
    hosts: Path = Path(os.devnull)
    exits: str = "12"
    inputs: int = 1
    paths: int = 1
    vlans: tuple[int, ...] = (0,)
    offload: int = 1
    ttl: int = 64
    option: int = 0
    bond: int = 0
    wrapped: str = ""
    wraps: str = ""

    def port_behind(self, gateway: int) -> int:
        return int(self.exits[gateway % len(self.exits)])

    def vlan_of(self, gateway: int) -> int:
        return self.vlans[gateway // 2 % len(self.vlans)]


@dataclass
class Program:
    command: list[str]
    traffic: Traffic
    ready: Callable[[], bool] = lambda: True
    faults: tuple[str, ...] = ("bad_header", "bad_hop_limit", "bad_port", "bad_mac")
    queues: int = 1
    meanwhile: Callable[[], contextlib.AbstractContextManager[None]] = field(default=contextlib.nullcontext)
    dropped: Callable[[], int] | None = None
    """For a flood: the packets that the program has dropped for the right reason."""


def compile_c(output: Path, *arguments: str | Path) -> Path:
    """For this machine's CPU, as DPDK builds its examples."""
    BUILD.mkdir(parents=True, exist_ok=True)
    dpdk = subprocess.check_output(["pkg-config", "--cflags", "--libs", "libdpdk"], text=True).split()
    flags = [*dpdk, "-O3", "-march=native", "-ftls-model=initial-exec", "-DALLOW_EXPERIMENTAL_API"]
    subprocess.run(["cc", *arguments, "-o", output, *flags], check=True)
    return output


def library() -> Path:
    built = BUILD / "loadgen.so"
    if built.exists() and all(built.stat().st_mtime > source.stat().st_mtime for source in HERE.glob("*.[ch]")):
        return built
    return compile_c(built, "-shared", "-fPIC", *HERE.glob("*.c"))


@contextlib.contextmanager
def running(program: Program, work: Path, seconds: float) -> Iterator[subprocess.Popen[bytes]]:
    vlans = ",".join(map(str, program.traffic.vlans))
    settings = asdict(program.traffic) | {"vlans": vlans, "dir": work, "seconds": seconds}
    environment = {f"LOADGEN_{key.upper()}": str(value) for key, value in settings.items()}
    environment["LD_PRELOAD"] = str(library())
    with open(work / "log", "w") as log:
        process = subprocess.Popen(program.command, env=os.environ | environment, stdin=subprocess.PIPE,
                                   stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def measure(name: str, program: Program, work: Path, seconds: float) -> float:
    """Millions of packets a second. A lost or misrouted packet ends the benchmark."""
    files = [work / f"result.{queue}" for queue in range(program.queues)]
    for leftover in (work / "go", *files):
        leftover.unlink(missing_ok=True)
    with running(program, work, seconds) as process:
        deadline = time.monotonic() + 60 + seconds

        def wait_for(condition: Callable[[], bool]) -> None:
            while not condition():
                if process.poll() is not None or time.monotonic() > deadline:
                    sys.exit(f"{(work / 'log').read_text()[-1500:]}\n{name} gave no result")
                time.sleep(0.05)

        wait_for(program.ready)
        with program.meanwhile():
            (work / "go").touch()
            wait_for(lambda: all(file.exists() for file in files))
        dropped = program.dropped() if program.dropped else None

    results = [json.loads(file.read_text()) for file in files]
    for result in results:
        if dropped is None:
            lost = result["offered"] - result["sent"] > IN_FLIGHT or not result["checked"]
        else:
            lost = result["offered_before"] + result["offered"] - dropped > IN_FLIGHT or result["checked"]
        if lost or any(result[fault] for fault in program.faults):
            sys.exit(f"{name} lost or misrouted packets: {result}")
        if program.traffic.paths > 1 and not result["later_paths"]:
            sys.exit(f"{name} used only the first path of each route: {result}")
        if program.traffic.bond and not 0.4 < result["later_paths"] / result["checked"] < 0.6:
            sys.exit(f"{name} did not spread its flows over the members: {result}")
    handled = "sent" if dropped is None else "offered"
    return float(sum(result[handled] / result["seconds"] for result in results)) / 1e6


def measure_together(runs: dict[str, tuple[Program, Path]], seconds: float) -> list[float]:
    """The programs take turns on one core, milliseconds at a time, so that whatever slows one slows all."""
    library()
    all_ready = threading.Barrier(len(runs))

    def run(name: str) -> float:
        program, work = runs[name]

        def after_the_others() -> contextlib.AbstractContextManager[None]:
            all_ready.wait(timeout=60)
            return program.meanwhile()
        return measure(name, replace(program, meanwhile=after_the_others), work, seconds)

    with ThreadPoolExecutor(len(runs)) as threads:
        return list(threads.map(run, runs))
