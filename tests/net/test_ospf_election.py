"""hopd, BIRD and FRR on one broadcast network, with hopd in each role."""
from lab import wait_until
from lab.ospf import BirdSpeaker, FrrSpeaker, HopdSpeaker


def test_hopd_as_dr_backup_and_neither(lab):
    switch = lab.switch("switch")
    routers = hopd, bird, frr = HopdSpeaker(lab, 1), BirdSpeaker(lab, 2), FrrSpeaker(lab, 3)
    for router in routers:
        lab.plug(router.node, "lan", switch)
        router.attach("lan", "10.0.0", network="broadcast")

    def wait_roles(state, dr, backup):
        def roles():
            (lan,) = hopd.node.json("show ospf interfaces lan")
            return lan["state"], lan["dr"], lan["backup"]

        expected = (state, dr.address("lan"), backup and backup.address("lan"))
        wait_until(lambda: roles() == expected, lambda: f"{roles()} becomes {expected}", 90)

    def wait_routes():
        for here in routers:
            here.wait_full(2)
            for there in set(routers) - {here}:
                here.wait_route(there.loopback, "intra", 10, {there.address("lan")})
        bird.node.wait_for_ping(hopd.id, f"-I {bird.id}")

    # A router that comes later never takes a role away, so the order of the starts decides.
    hopd.start()
    wait_roles("dr", hopd, None)
    bird.start()
    wait_roles("dr", hopd, bird)
    bird.wait_route(hopd.loopback, "intra", 10)
    frr.start()
    wait_routes()

    hopd.node.stop()
    wait_until(lambda: "Full/BDR" in bird.node.birdc("show ospf neighbors"), "FRR is the backup", 90)
    hopd.start()
    wait_roles("dr-other", bird, frr)
    wait_routes()

    bird.node.stop()
    wait_roles("backup", frr, hopd)
    bird.start()
    wait_routes()
    wait_roles("backup", frr, hopd)
