"""50,000 external routes cross in each direction, and no adjacency is lost."""
import pytest

from lab import wait_until
from lab.ospf import SPEAKERS, HopdSpeaker, join

COUNT = 50_000


@pytest.mark.parametrize("suite", ["bird", "frr"])
def test_externals_cross_both_ways(lab, suite):
    hopd, peer = HopdSpeaker(lab, 1), SPEAKERS[suite](lab, 2)
    join(lab, hopd, peer, 0, hello=2, dead=40, retransmit=5)
    prefixes = {r: [f"{100 + r.number}.{i >> 8}.{i & 255}.0/24" for i in range(COUNT)] for r in (hopd, peer)}

    # The peer's routes come in the database exchange, and hopd's by flooding.
    peer.externals = prefixes[peer]
    peer.start()
    hopd.start()
    wait_until(lambda: hopd.route_count() > COUNT, hopd.route_count, 240, interval=0.5)
    hopd.externals = prefixes[hopd]
    hopd.reload()
    wait_until(lambda: peer.route_count() > COUNT, peer.route_count, 240, interval=0.5)

    def unacknowledged():
        return sum(neighbor["retransmissions"] for neighbor in hopd.node.json("show ospf neighbors"))

    wait_until(lambda: unacknowledged() == 0, unacknowledged, 120)
    assert hopd.node.route(prefixes[peer][-1])["source"] == "ospf"
    status = hopd.node.json("show ospf")
    assert status["database"]["external_lsas"] == 2 * COUNT
    assert (status["counters"]["adjacencies_formed"], status["counters"]["adjacencies_lost"]) == (1, 0)
