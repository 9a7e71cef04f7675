"""Traffic, link flaps, route churn and reloads for ten minutes. Memory must stay flat, every packet buffer must come
back, and the FIB must equal what the last route files say.

Both routers reload a new random table in every round, and the peer announces its own through OSPF and RIP. network.py
has the links, tunnels and filter between them.
"""
import argparse
import contextlib
import sys
import time

from lab import Lab, memory_kib, wait_until
from soak.network import FAMILIES, VETHS, Family, Network, config, ways_in_fib

TOLERATED_GROWTH_MIB = 3


def pings(family: Family) -> list[str]:
    """To the peer, large, expiring, to nobody, through each link that OSPF does not choose, and into the tables."""
    peer = family.loopback(2)
    return [f"-i 0.004 {peer}", f"-i 0.02 -s 4000 {peer}", f"-i 0.02 -t 1 {peer}", f"-i 0.02 {family.on('plain', 99)}",
            *(f"-i 0.02 -s 2000 {family.on(name, 2)}" for name in ("line", "gre", "vxlan")),
            *(f"-i 0.01 {family.in_table(table, n)}" for table in (20, 21, 22) for n in (1, 2))]


def soak(network: Network, seconds: float) -> list[str]:
    left, router, peer = network.left, network.router, network.peer
    expected = network.write_tables()
    router.start(config(1, 0))
    peer.start(config(2, 0))
    for family in FAMILIES:
        for name in "bond", "line", "gre", "vxlan":
            left.wait_for_ping(family.on(name, 2))

    def buffers() -> int:
        """The least of some readings, as a hello may be on its way."""
        return min(int(router.json("show dataplane")["buffers_in_use"]) for _ in range(20))

    buffers_before = buffers()
    # With a deadline of its own, ping would stop at the first error.
    traffic = [left.spawn(f"timeout {seconds + 120} ping -q {options}")
               for family in FAMILIES for options in pings(family)]
    memory: list[float] = []
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        flapping = network.dice.choice([*VETHS, "tun0"]) if len(memory) % 5 == 0 else None
        if flapping:
            peer.ip(f"link set {flapping} down")
        expected = network.write_tables()
        router.reload(config(1, len(memory) % 2))
        peer.reload(config(2, len(memory) % 2))
        time.sleep(1)
        if flapping:
            peer.ip(f"link set {flapping} up")
        memory.append(memory_kib(router.process.pid) / 1024)
    for process in traffic:
        assert process.poll() is None, "the traffic ended early"
        process.terminate()

    wait_until(lambda: ways_in_fib(router) == expected, "the FIB equals the reference", timeout=180, interval=1)
    quarter = len(memory) // 4
    early, late = max(memory[quarter:2 * quarter]), max(memory[-quarter:])
    buffers_after, forwarded = buffers(), router.json("show counters")["forwarded"]
    report = [f"{len(memory)} rounds of reloads, {forwarded:,} packets forwarded",
              f"the FIB equals the reference in all {len(expected):,} prefixes",
              f"resident at most {early:.1f} MiB in the second quarter, and {late:.1f} MiB in the last",
              f"packet buffers in use: {buffers_before} before, {buffers_after} after"]
    if late > early + TOLERATED_GROWTH_MIB or buffers_after > buffers_before:
        sys.exit("\n".join([*report, "FAILED"]))
    return report


parser = argparse.ArgumentParser(prog="soak.sh", description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("--seconds", type=float, default=600)
duration = max(parser.parse_args().seconds, 20)
with Lab() as lab, contextlib.closing((made := Network(lab)).line):
    lines = soak(made, duration)
print(*lines, sep="\n")
