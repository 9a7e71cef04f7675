"""Swapping hopd for BIRD in a network of several areas changes no route."""
from lab import Lab, wait_until
from lab.ospf import BirdSpeaker, HopdSpeaker, join

EXTERNALS = ["198.51.100.0/24", "203.0.113.0/24", "192.0.2.0/24"]
# The ends, the area and the cost. Routers 2 and 3 are border routers, and area 2 is a stub area.
LINKS = [(1, 2, 0, 10), (1, 3, 0, 10), (2, 3, 0, 25), (2, 4, 1, 7), (3, 4, 1, 7), (2, 5, 2, 3), (3, 5, 2, 9)]
HOME_AREAS = {1: 0, 2: 0, 3: 0, 4: 1, 5: 2}


def build(lab, swapped):
    routers = {n: (swapped if n in (2, 4) else BirdSpeaker)(lab, n, home_area=area) for n, area in HOME_AREAS.items()}
    for number, (left, right, area, cost) in enumerate(LINKS):
        join(lab, routers[left], routers[right], number, area, cost=cost)
    for number in (2, 3, 5):
        routers[number].area(2)["type"] = "stub"
    routers[1].externals = EXTERNALS[:2]
    routers[4].externals, routers[4].metric_type = EXTERNALS[2:], 1
    for router in routers.values():
        router.start()
    return routers.values()


def tables(routers):
    prefixes = [router.loopback for router in routers] + [f"10.0.{number}.0/24" for number in range(len(LINKS))]
    routes = {(r.number, prefix): r.route(prefix) for r in routers for prefix in [*prefixes, *EXTERNALS, "0.0.0.0/0"]}
    return {place: route for place, route in routes.items() if route}


def test_every_router_has_the_same_routes(lab):
    with Lab() as other_lab:
        with_hopd, with_bird = build(lab, HopdSpeaker), build(other_lab, BirdSpeaker)
        # Five loopbacks and seven links everywhere, the others' externals outside the stub area, and its default route.
        complete = 5 * 12 + (1 + 3 + 3 + 2) + 1

        def differences():
            ours, theirs = tables(with_hopd), tables(with_bird)
            found = {place: (ours.get(place), theirs.get(place)) for place in ours | theirs}
            return {place: pair for place, pair in found.items() if pair[0] != pair[1]} or len(ours) - complete

        wait_until(lambda: not differences(), differences, 90, interval=1)
