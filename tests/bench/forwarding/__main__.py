"""Forwarding rate of one worker core: hopd beside DPDK's l3fwd, on the same in-memory NIC.

The programs run in turn, round after round; ratios are medians of the per-round ratios.
A run that loses or misroutes a packet is an error.
"""
import argparse
import statistics
import tempfile
from pathlib import Path

import tables
from forwarding import nic
from forwarding.programs import HUGEPAGES, Programs
from lab import BIN


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench.sh forwarding", description=__doc__)
    parser.add_argument("programs", nargs="*", help="default: all")
    parser.add_argument("--table", choices=["full", "small"], default="full")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=2)
    args = parser.parse_args()

    prefixes = tables.full() if args.table == "full" else tables.small()
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        makers = Programs(prefixes, work, BIN).makers()
        if not set(args.programs) <= set(makers):
            parser.error(f"the programs are: {' '.join(makers)}")
        programs = {name: makers[name]() for name in args.programs or makers}
        rounds = [{name: nic.measure(name, program, work, args.seconds) for name, program in programs.items()}
                  for _ in range(args.rounds)]

    print(f"{len(prefixes):,} {tables.origin()} prefixes, hugepages {'on' if HUGEPAGES else 'off'}")
    for name in programs:
        rates = [rates[name] for rates in rounds]
        ratios = [f"{statistics.median(rates[name] / rates[base] for rates in rounds):5.2f} x {base}"
                  for base in ("l3fwd", "hopd") if base in programs]
        print(f"{name:13}{statistics.median(rates):6.1f} Mpps ({min(rates):5.1f} to {max(rates):5.1f})", *ratios)


main()
