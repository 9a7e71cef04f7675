"""Traffic lost when a link fails: hopd beside FRR and BIRD, with ten routes and with the full table, and
IPv6 beside IPv4.

The routers of one group run at the same time, and fail in turn. Figures are milliseconds of lost traffic.
"""
import argparse
import contextlib
import functools
import io
import math
import signal
import statistics
import sys

import tables
from failover import bond, punctuality
from failover.probe import lost_milliseconds
from failover.triangle import MULTIPLIER, BirdTriangle, FrrTriangle, HopdTriangle, Triangle
from lab import Lab

KINDS: dict[str, type[Triangle]] = {"hopd": HopdTriangle, "frr": FrrTriangle, "bird": BirdTriangle}
SIDE_BY_SIDE = ["hopd", "hopd-full", "frr"]
MOST_IPV6_RATIO = 1.25
# A group's routers, its BFD interval in ms, and its failures. With the full table, FRR and BIRD each keep the machine
# busy for long after a failure, so they run alone.
GROUPS = {
    "20ms": ([*SIDE_BY_SIDE, "bird"], 20, "silent"),
    "10ms": (SIDE_BY_SIDE, 10, "silent"),
    "carrier": (SIDE_BY_SIDE, 20, "carrier"),
    "ipv6": (["hopd", "hopd-ipv6", "hopd-full", "hopd-full-ipv6"], 20, "silent"),
    "ipv6-carrier": (["hopd-full", "hopd-full-ipv6"], 20, "carrier"),
    "bird-full": (["bird-full"], 20, "silent"),
    "frr-full": (["frr-full"], 20, "silent"),
}
# A lost carrier is seen at any moment of the 5 ms between two polls, so a ratio needs more failures to settle.
REPEATS = {"ipv6-carrier": 5}
USUAL_PARTS = ["20ms", "10ms", "carrier", "ipv6", "ipv6-carrier", "bond", "punctuality"]


def measure(routers: list[str], interval_ms: int, failure: str, count: int) -> dict[str, list[int]]:
    losses: dict[str, list[int]] = {name: [] for name in routers}
    with contextlib.ExitStack() as stack:
        triangles = {}
        for name in routers:
            kind, *options = name.split("-")
            table = tables.ipv6() if "ipv6" in options else tables.full()
            prefixes = table if "full" in options else table[::len(table) // 10][:10]
            triangles[name] = KINDS[kind](stack.enter_context(Lab()), prefixes, interval_ms)
        for _ in range(count):
            for name, triangle in triangles.items():
                triangle.wait_until_calm()
                losses[name].append(lost_milliseconds(triangle, functools.partial(triangle.set_link, failure, False)))
                triangle.set_link(failure, True)
    return losses


def compare_families(medians: dict[str, float]) -> bool:
    """Returns whether IPv6 meets its target. One packet's difference is below what the probe can tell."""
    met = True
    for name in (each.removesuffix("-ipv6") for each in medians if each.endswith("-ipv6")):
        ipv4, ipv6 = medians[name], medians[f"{name}-ipv6"]
        within = ipv6 <= max(MOST_IPV6_RATIO * ipv4, ipv4 + 1)
        met &= within
        ratio = f"{ipv6 / ipv4:.2f}" if ipv4 else "none"
        print(f"  IPv6 over IPv4, {name}: {ratio} (target: {MOST_IPV6_RATIO} at most, or 1 ms more): "
              f"{'met' if within else 'MISSED'}", flush=True)
    return met


def run_group(routers: list[str], interval_ms: int, failure: str, count: int) -> bool:
    """Returns whether hopd meets its targets."""
    with contextlib.redirect_stdout(io.StringIO()):  # A lab prints its logs when it ends.
        losses = measure(routers, interval_ms, failure, count)
    medians = {name: statistics.median(each) for name, each in losses.items()}
    limit = 20.0 if failure == "carrier" else min(MULTIPLIER * interval_ms + 5, medians.get("frr", math.inf))
    print(f"\n{failure.capitalize()} failure, BFD at {interval_ms} ms x {MULTIPLIER}: median ms lost of {count}")
    missed = False
    for name, median in medians.items():
        verdict = ""
        if name.startswith("hopd"):
            missed |= median > limit
            verdict = f" (target: {limit:g} at most): {'MISSED' if median > limit else 'met'}"
        print(f"  {name:15}{median:8.1f}  from {min(losses[name])} to {max(losses[name])}{verdict}", flush=True)
    return compare_families(medians) and not missed


def main() -> None:
    parts = [*GROUPS, "bond", "punctuality"]
    parser = argparse.ArgumentParser(prog="bench.sh failover", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}. "
                        f"Default: {', '.join(USUAL_PARTS)}. The others take minutes for each failure")
    parser.add_argument("--failures", type=int, default=10)
    args = parser.parse_args()
    if not set(args.parts) <= set(parts):
        parser.error(f"the parts are: {' '.join(parts)}")

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # So that the labs are removed.
    print(f"The full table has {len(tables.full()):,} {tables.origin()} prefixes")
    met = [run_group(*GROUPS[part], args.failures * REPEATS.get(part, 1)) if part in GROUPS
           else bond.measure(args.failures) if part == "bond" else punctuality.measure(tables.full())
           for part in args.parts or USUAL_PARTS]
    sys.exit(0 if all(met) else 1)


main()
