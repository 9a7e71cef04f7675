"""Costs from delay and from load, measured on real links."""
import collections
import select
import threading
import time

from lab import Wire, wait_until
from lab.ospf import BirdSpeaker, HopdSpeaker, join


class LongCable(threading.Thread):
    """Passes frames between two devices of a node after `delay` seconds. Not every kernel has netem."""

    def __init__(self, node):
        super().__init__(daemon=True)
        self.wires = Wire(node, "left"), Wire(node, "right")
        self.delay = 0
        self.stopping = False

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stopping = True
        self.join()
        for wire in self.wires:
            wire.close()

    def run(self):
        under_way = collections.deque()
        while not self.stopping:
            select.select([wire.socket for wire in self.wires], [], [], 0.005)
            for inward, outward in (self.wires, reversed(self.wires)):
                while frame := inward.receive_bytes(0):
                    under_way.append((time.monotonic() + self.delay, outward, frame))
            while under_way and under_way[0][0] <= time.monotonic():
                _, outward, frame = under_way.popleft()
                outward.send(frame)


def test_a_slow_link_loses_its_traffic(lab):
    hopd, target, detour = HopdSpeaker(lab, 1), BirdSpeaker(lab, 2), BirdSpeaker(lab, 3)
    middle = lab.host("middle")
    for router, side in ((hopd, "left"), (target, "right")):
        lab.link(router.node, "direct", middle, side)
        router.attach("direct", "10.0.0", cost="delay" if router is hopd else 100)
    join(lab, hopd, detour, 1)
    join(lab, detour, target, 2)
    # Up to 100 ms costs the least, so that a busy machine does not pass for a slow link.
    hopd.ospf_keys["costs"] = {"delay": {"interval": "100ms", "unit": "10ms"}}

    def first_hop():
        route = hopd.node.json(f"lookup {target.id}")
        return route["next_hop"] if route["action"] == "forward" else None

    with LongCable(middle) as cable:
        for router in (hopd, target, detour):
            router.start()
        hopd.wait_route(target.loopback, "intra", 10, {target.address("direct")})
        cable.delay = 0.4
        wait_until(lambda: first_hop() == detour.address("e1"), "the traffic takes the detour", 60)
        (direct,) = hopd.node.json("show ospf interfaces direct")
        assert direct["cost"] >= 20 and direct["delay_ms"] > 100
        target.node.wait_for_ping(hopd.id, f"-I {target.id}")
        cable.delay = 0
        wait_until(lambda: first_hop() == target.address("direct"), "the traffic comes back", 60)


def test_a_busy_link_costs_more(lab):
    hopd, bird, host = HopdSpeaker(lab, 1), BirdSpeaker(lab, 2), lab.host("host")
    device = join(lab, hopd, bird, 0)
    hopd.area(0)["interfaces"][device]["cost"] = "load"
    hopd.interface_keys[device] = {"bandwidth": "100k"}
    hopd.ospf_keys["costs"] = {"load": {"period": "500ms"}}
    lab.link(hopd.node, "lan", host, "lan")
    hopd.attach("lan", "10.0.9", network="broadcast", passive=True)
    host.address("lan", "10.0.9.9/24", hopd.address("lan"))
    hopd.start()
    bird.start()
    host.wait_for_ping(bird.id)

    def cost_in_multiples_of_idle():
        (link,) = hopd.node.json(f"show ospf interfaces {device}")
        return link["cost"] / link["idle_cost"]

    def advertised():
        return int(bird.node.birdc("show ospf state").split(f"router {bird.id} metric ")[1].split()[0])

    wait_until(lambda: cost_in_multiples_of_idle() == 1, "the link is idle")
    idle = advertised()
    traffic = host.spawn(f"ping -q -i 0.01 -s 1400 -w 120 {bird.id}")
    wait_until(lambda: advertised() > 2 * idle, lambda: hopd.node.ctl("show ospf interfaces").stdout, 90)
    assert 1 < cost_in_multiples_of_idle() <= 3
    traffic.terminate()
    wait_until(lambda: cost_in_multiples_of_idle() == 1, "the cost falls again", 60)
