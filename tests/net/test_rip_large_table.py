import pytest

from lab import wait_until
from rip_lab import LEFT_NETWORK, PEERS, RIGHT_NETWORK, Pair

COUNT = 10_000


def prefixes(first_octet: int) -> set[str]:
    return {f"{first_octet}.{number >> 8}.{number & 255}.0/24" for number in range(COUNT)}


@pytest.mark.parametrize("peer", PEERS)
def test_ten_thousand_routes_cross_each_way(lab, peer):
    pair = Pair(lab, peer)
    ours, theirs = prefixes(20), prefixes(30)
    pair.run(ours, theirs)

    def counts():
        return pair.hopd.json("show rip")["learned_routes"], pair.peer.rip_count()

    wait_until(lambda: min(counts()) > COUNT, lambda: f"all routes cross: {counts()}", timeout=150, interval=1)
    active = {route["prefix"] for route in pair.hopd.json("show route") if route["source"] == "rip" and route["active"]}
    assert active == theirs | {RIGHT_NETWORK}
    assert pair.peer.rip_prefixes() == ours | {LEFT_NETWORK}
    listed = [route["prefix"] for route in pair.hopd.json("show rip routes")]
    assert len(listed) == len(set(listed)) == 2 * COUNT + 3
    pair.wait_for_traffic()
