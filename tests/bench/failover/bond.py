"""What each flow loses when a member of a bond between two hopds loses its carrier."""
import contextlib
import io
import socket
import statistics
import time

from failover.probe import LEAD_IN, LEAD_OUT, PACKET, PERIOD, PORT, SO_RCVBUFFORCE
from lab import Lab, wait_until
from lab.bonded import BondedPair
from lab.managed import Live

MOST_MILLISECONDS = 20
MEMBERS = (0, 1, 2)
SINK = "10.0.2.2"


def find_flows(pair: BondedPair, stack: contextlib.ExitStack) -> list[socket.socket]:
    """One for each member."""
    flows: dict[str, socket.socket] = {}
    with Live(pair.a, "--json trace protocol udp") as trace:
        for tried in range(1, 200):
            sender = stack.enter_context(pair.left.socket(socket.AF_INET, socket.SOCK_DGRAM))
            sender.sendto(PACKET.pack(0, 0), (SINK, PORT))
            wait_until(lambda: len(trace.lines()) == tried, "the packet is traced")
            flows.setdefault(trace.events()[-1]["out_member"], sender)
            if len(flows) == len(MEMBERS):
                break
    return [flows[f"linux:m{member}"] for member in MEMBERS]


def lost_by_flow(pair: BondedPair, flows: list[socket.socket], member: int) -> list[int]:
    with pair.right.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
        receiver.bind(("", PORT))
        start = time.monotonic()
        for number in range(LEAD_IN + LEAD_OUT):
            time.sleep(max(0.0, start + number * PERIOD - time.monotonic()))
            if number == LEAD_IN:
                pair.set_carrier(member, False)
            for place, sender in enumerate(flows):
                sender.sendto(PACKET.pack(place, number), (SINK, PORT))
        lost = [LEAD_IN + LEAD_OUT] * len(flows)
        receiver.settimeout(0.5)
        with contextlib.suppress(TimeoutError):
            while True:
                lost[PACKET.unpack(receiver.recv(PACKET.size))[0]] -= 1
        return lost


def measure(count: int) -> bool:
    """Returns whether hopd meets its targets."""
    own, others = [], 0
    with contextlib.redirect_stdout(io.StringIO()), Lab() as lab, contextlib.ExitStack() as stack:
        pair = BondedPair(lab, len(MEMBERS))
        for router in pair.a, pair.b:
            router.start(pair.config(router, MEMBERS))
        pair.wait_for_members(*["active"] * len(MEMBERS))
        pair.left.wait_for_ping(SINK)
        flows = find_flows(pair, stack)
        for failure in range(count):
            member = MEMBERS[failure % len(MEMBERS)]
            lost = lost_by_flow(pair, flows, member)
            pair.wait_for_members(*("no-carrier" if each == member else "active" for each in MEMBERS))
            own.append(lost.pop(member))
            others += sum(lost)
            pair.set_carrier(member, True)
            pair.wait_for_members(*["active"] * len(MEMBERS))

    met = max(own) <= MOST_MILLISECONDS, others == 0
    print(f"\nCarrier failure of one of {len(MEMBERS)} members of a bond: ms lost in {count}")
    print(f"  its flow       {statistics.median(own):8.1f}  from {min(own)} to {max(own)} "
          f"(target: {MOST_MILLISECONDS} at most): {'met' if met[0] else 'MISSED'}")
    print(f"  all other flows{others:8.1f}  (target: 0): {'met' if met[1] else 'MISSED'}", flush=True)
    return all(met)
