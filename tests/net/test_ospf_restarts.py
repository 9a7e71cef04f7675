"""Either side of an authenticated adjacency with BIRD or FRR is restarted."""
import pytest

from lab import wait_until
from lab.ospf import SPEAKERS, HopdSpeaker, join


def lsas_of(speaker, origin):
    """The rows of a peer's database for the LSAs of `origin`, but for those that are flushed."""
    node = speaker.node
    text = node.birdc("show ospf lsadb") if hasattr(node, "birdc") else node.ask("ospfd", "show ip ospf database")
    rows = [line.split() for line in text.splitlines()]
    return [row for row in rows if origin.id in row[1:3] and "3600" not in row[2:5]]


@pytest.mark.parametrize("suite", ["bird", "frr"])
def test_either_side_crashes_and_hopd_stops_cleanly(lab, suite):
    hopd, peer = HopdSpeaker(lab, 1), SPEAKERS[suite](lab, 2)
    join(lab, hopd, peer, 0, auth={"type": "md5", "keys": [{"id": 1, "secret": "sesame"}]})
    for router in (hopd, peer):
        router.externals = [f"100.{router.number}.1.0/24"]
        router.start()

    for crashing, watching in ((hopd, peer), (peer, hopd)):
        (old,) = crashing.externals
        watching.wait_route(old, "e2", 20)
        crashing.node.kill()
        crashing.externals = [f"100.{crashing.number}.2.0/24"]
        crashing.start()
        watching.wait_route(crashing.externals[0], "e2", 20)
        watching.wait_no_route(old)
        crashing.wait_route(watching.externals[0], "e2", 20)

    def at_rest():
        """For MinLSArrival after it took an LSA, a peer ignores the flush."""
        acknowledged = not any(neighbor["retransmissions"] for neighbor in hopd.node.json("show ospf neighbors"))
        live = [lsa["age"] for lsa in hopd.node.json(f"show ospf database router {hopd.id}") if lsa["age"] < 3600]
        return acknowledged and min(live) >= 3 and len(lsas_of(peer, hopd)) == 2

    wait_until(at_rest, lambda: lsas_of(peer, hopd), 60)
    hopd.node.stop()
    wait_until(lambda: not lsas_of(peer, hopd), lambda: f"{lsas_of(peer, hopd)} are flushed")
