"""Forwarding rate of one worker core: hopd beside DPDK's l3fwd, on the same in-memory NIC.

The programs run in turn, round after round; ratios are medians of the per-round ratios. A case that should cost
next to nothing shares its core with plain forwarding, as a ratio from two runs in turn is not that exact.
A run that loses or misroutes a packet is an error, and so is a target that is missed.
"""
import argparse
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import tables
from forwarding import nic
from forwarding.programs import HUGEPAGES, SIMD, Programs
from lab import BIN

TIMES_L3FWD = {"full": 2.0, "small": 1.5, "ipv6": 2.0, "dual": 1.7}
TABLES: dict[str, Callable[[], list[str]]] = {
    "full": tables.full, "small": tables.small, "ipv6": tables.ipv6, "dual": tables.dual}
OF_PLAIN = {"loose": 0.7, "strict": 0.7, "ecmp": 0.8, "both-ways": 0.7, "mixed-vlans": 0.7, "one-interface": 0.7,
            "blackhole": 0.9, "no-route": 0.9, "ttl-1": 0.9, "trace": 0.8, "capture": 0.8, "capture-port": 0.8,
            "options": 0.15, "mirrors": 0.97, "bond": 0.85,
            "filter": 0.4, "filter-10": 0.65, "blocklist": 0.6, "unfiltered": 0.98,
            "gre-in": 0.6, "gre-out": 0.6, "vxlan-in": 0.6, "vxlan-out": 0.6,
            "avx512": 0.97}  # No slower, within the noise.
CLOSE_TO_PLAIN = {"mirrors", "unfiltered", "avx512"}


def beside(name: str, program: nic.Program, work: Path, other: Programs, args: argparse.Namespace) -> bool:
    """Prints the program's share of the rate of `other`'s plain forwarding. True when it meets its target."""
    runs = {name: (program, work), "the plain hopd": (other.makers()["hopd"](), other.work)}
    pairs = (nic.measure_together(runs, args.seconds) for _ in range(args.rounds))
    ratios = [rate / plain for rate, plain in pairs]
    ratio, target = statistics.median(ratios), OF_PLAIN.get(name, 0.97)
    print(f"{name:14}{ratio:6.3f} x {other.hopd_folder / 'hopd'} on the same core "
          f"({min(ratios):.3f} to {max(ratios):.3f}), target {target}: {'met' if ratio >= target else 'MISSED'}")
    return ratio >= target


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench.sh forwarding", description=__doc__)
    parser.add_argument("programs", nargs="*", help="default: all")
    parser.add_argument("--table", choices=TABLES, default="full")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="also compare with the hopd and hopctl there")
    args = parser.parse_args()

    prefixes = TABLES[args.table]()
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        makers = Programs(prefixes, work, BIN).makers()
        if not set(args.programs) <= set(makers):
            parser.error(f"the programs are: {' '.join(makers)}")
        programs = {name: makers[name]() for name in args.programs or makers}
        print(f"{len(prefixes):,} {tables.origin()} prefixes, simd {SIMD}, hugepages {'on' if HUGEPAGES else 'off'}")
        (work / "other").mkdir()
        missed = False
        if args.against:
            missed |= not beside("hopd", makers["hopd"](), work, Programs(prefixes, work / "other", args.against), args)
        for name in sorted(CLOSE_TO_PLAIN & programs.keys()):
            missed |= not beside(name, programs.pop(name), work, Programs(prefixes, work / "other", BIN), args)
        rounds = [{name: nic.measure(name, program, work, args.seconds) for name, program in programs.items()}
                  for _ in range(args.rounds)]

    for name in programs:
        rates = [rates[name] for rates in rounds]
        line = f"{name:14}{statistics.median(rates):6.1f} Mpps ({min(rates):5.1f} to {max(rates):5.1f})"
        base, target = ("l3fwd", TIMES_L3FWD[args.table]) if name == "hopd" else ("hopd", OF_PLAIN.get(name))
        if base in programs and name != "l3fwd":
            ratio = statistics.median(rates[name] / rates[base] for rates in rounds)
            line += f" {ratio:5.2f} x {base}"
            if target:
                line += f", target {target}: {'met' if ratio >= target else 'MISSED'}"
                missed |= ratio < target
        if name == "filter" and "l3fwd-acl" in programs:
            ratio = statistics.median(rates[name] / rates["l3fwd-acl"] for rates in rounds)
            line += f"; {ratio:.2f} x l3fwd-acl, target 1: {'met' if ratio > 1 else 'MISSED'}"
            missed |= ratio <= 1
        print(line)
    sys.exit(missed)


main()
