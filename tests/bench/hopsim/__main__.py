"""hopsim's time and memory, how they grow, and its lead over real daemons."""
import argparse
import contextlib
import io
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from lab import BIN, Lab, wait_until
from lab.generated import write_network
from lab.sample import SAMPLE, RealSample

LEAST_LEAD = 20


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    mib: float


def own_kib(pid: int) -> int:
    """Of a process and its children, with each page that they share counted once."""
    try:
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        shares = re.findall(r"(?m)^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())
    except OSError:
        return 0
    return sum(map(int, shares)) + sum(own_kib(int(child)) for child in children)


def run(network: Path, command: str, *arguments: Path) -> Cost:
    began = time.monotonic()
    process = subprocess.Popen([BIN / "hopsim", network, command, *arguments], stdout=subprocess.DEVNULL)
    peak, next_sample = 0, began + 1
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        if time.monotonic() > next_sample:
            peak, next_sample = max(peak, own_kib(process.pid)), time.monotonic() + 1
        time.sleep(0.001)
    _, status, usage = ended
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        sys.exit(f"hopsim {command} failed")
    return Cost(time.monotonic() - began, usage.ru_utime + usage.ru_stime, max(peak, usage.ru_maxrss) / 1024)


def growth(command: str, size: int, area_size: int | None = None, target: float | None = None) -> bool:
    """Runs a network of `size` routers after one of a tenth of that."""
    costs = []
    for routers in size // 10, size:
        with tempfile.TemporaryDirectory() as folder:
            costs.append(run(write_network(Path(folder), routers, area_size), command))
        print(f"{command}, {routers} routers in {f'areas of {area_size}' if area_size else 'one area'}: "
              "{:.2f} s, {:.2f} s of CPU, {:.0f} MiB".format(*costs[-1]), flush=True)
    small, large = costs
    print(f"  ten times the size: {large.seconds / small.seconds:.0f} times the time, "
          f"{large.mib / small.mib:.1f} times the memory")
    met = target is None or large.seconds <= target
    if target:
        print(f"  target: {target} s at most: {'met' if met else 'MISSED'}", flush=True)
    return met


def report() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "report.html")
        cost = run(write_network(Path(folder), 100), "report", file)
        print(f"report, 100 routers: {cost.seconds:.1f} s, {cost.mib:.0f} MiB, {file.stat().st_size / 1e6:.1f} MB")
    return True


def lead() -> bool:
    simulated = statistics.median(run(SAMPLE, "check").seconds for _ in range(7))
    with contextlib.redirect_stdout(io.StringIO()), Lab() as lab:  # A lab prints its routers' logs.
        sample = RealSample(lab)
        tables = sample.simulated_tables()
        began = time.monotonic()
        sample.start()
        wait_until(lambda: sample.first_difference(tables) is None, "the daemons converge", 120)
        real = time.monotonic() - began
    met = real / simulated >= LEAST_LEAD
    print(f"the sample network: checked in {simulated:.3f} s; real daemons converge in {real:.1f} s, "
          f"{real / simulated:.0f} times as long (target: {LEAST_LEAD} at least): {'met' if met else 'MISSED'}")
    return met


def main() -> None:
    usual = {"check": lambda: growth("check", 300, target=10), "survey": lambda: growth("survey", 100, target=60),
             "check-areas": lambda: growth("check", 3000, area_size=30), "report": report, "daemons": lead}
    parts = usual | {"survey-areas": lambda: growth("survey", 1000, area_size=25)}
    parser = argparse.ArgumentParser(prog="bench.sh hopsim", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: {', '.join(usual)}")
    chosen = parser.parse_args().parts or list(usual)
    if not set(chosen) <= set(parts):
        parser.error(f"the parts are: {' '.join(parts)}")
    met = [parts[part]() for part in chosen]
    sys.exit(0 if all(met) else 1)


main()
