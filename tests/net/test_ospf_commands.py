"""The OSPF commands, on a triangle of hopd routers with a second area."""
import json
import subprocess

import pytest

from lab import wait_until
from lab.ospf import HopdSpeaker, join

OUTSIDE = "198.51.100.0/24"


@pytest.fixture(scope="module")
def routers(module_lab):
    a, b, c = (HopdSpeaker(module_lab, number) for number in (1, 2, 3))
    join(module_lab, a, b, 0)
    join(module_lab, b, c, 1)
    join(module_lab, a, c, 2, cost=25)
    join(module_lab, a, b, 3, area=1)
    a.area(1)["interfaces"]["e3"]["dead"] = 11
    c.externals = [OUTSIDE]
    for router in (a, b, c):
        router.start()
    wait_until(lambda: "(node)" in a.node.ctl(f"show ospf routes {OUTSIDE}").stdout, "a node-protected route", 90)
    a.wait_route("10.0.3.0/24", "intra", 10)
    return a, b, c


def test_neighbors_and_the_reason_for_a_missing_one(routers):
    a, b, c = routers
    neighbors = [(item["router_id"], item["interface"], item["state"]) for item in a.node.json("show ospf neighbors")]
    assert neighbors == [(b.id, "e0", "full"), (c.id, "e2", "full")]
    assert [item["router_id"] for item in a.node.json("show ospf neighbors e2")] == [c.id]
    assert "nowhere" in a.node.ctl("show ospf neighbors nowhere", check=False).stderr
    reason = f"e3: no adjacency with {b.id} at 10.0.3.2: dead_interval_mismatch: ours is 11s, theirs is 10s"
    wait_until(lambda: reason in a.node.ctl("show ospf interfaces").stdout and reason in a.node.log, reason)


def test_routes_and_their_backups(routers):
    a, _, c = routers
    (route,) = a.node.json(f"show ospf routes {OUTSIDE}")
    assert (route["type"], route["cost"], route["type2_cost"], route["router_id"]) == ("external-2", 20, 20, c.id)
    assert (route["paths"][0]["via"], route["backup"]["via"]) == ("10.0.0.2", "10.0.2.3")
    for command in (f"show ospf routes {OUTSIDE}", f"show route {OUTSIDE}", "lookup 198.51.100.1"):
        assert "10.0.2.3 on e2" in a.node.ctl(command).stdout
    backups = sum(route["backup"] is not None for route in a.node.json("show ospf routes"))
    assert a.node.json("show ospf")["fast_reroute"]["with_backup"] == backups
    assert [router["router_id"] for router in a.node.json("show ospf border-routers") if router["boundary"]] == [c.id]


def test_database_filters(routers):
    a, _, c = routers
    (lsa,) = a.node.json("show ospf database type external")
    assert (lsa["area"], lsa["id"], lsa["router_id"], lsa["body"]["metric"]) == (None, "198.51.100.0", c.id, 20)
    assert [lsa["type"] for lsa in a.node.json(f"show ospf database router {c.id}")] == ["router", "external"]
    assert {lsa["area"] for lsa in a.node.json("show ospf database area 1")} == {"0.0.0.1"}
    text = a.node.ctl(f"show ospf database id {c.id} area 0.0.0.0").stdout
    assert f"point-to-point {a.id} 10.0.2.3 metric 25" in text
    assert a.node.ctl("show ospf database area west", check=False).returncode == 2
    for view in ("database", "topology"):
        assert "there is no area 0.0.0.7" in a.node.ctl(f"show ospf {view} area 7", check=False).stderr


def test_topology_marks_the_tree(routers):
    a, b, c = routers
    vertices = a.node.json("show ospf topology area 0")
    tree = {(vertex["id"], link["to"]) for vertex in vertices for link in vertex["links"] if link["on_tree"]}
    assert tree == {(a.id, b.id), (b.id, c.id)}
    graph = a.node.ctl("show ospf topology area 0 dot").stdout
    assert graph.startswith("digraph") and (graph.count("->"), graph.count("penwidth")) == (6, 2)
    assert graph == a.node.json("show ospf topology area 0 dot")["dot"]


def test_a_stub_router_carries_no_transit(routers):
    a, b, c = routers
    assert b.node.json("ospf stub-router on") == {"stub_router": True}
    a.wait_route(c.loopback, "intra", 25)
    b.node.ctl("ospf stub-router off")
    a.wait_route(c.loopback, "intra", 20)


def test_a_cleared_adjacency_shows_in_the_monitor_and_returns(routers):
    a, b, _ = routers
    command = a.node.hopctl("--json monitor neighbors count 2 duration 60")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as monitor:
        assert "monitoring" in monitor.stderr.readline()
        assert a.node.json(f"clear ospf neighbors {b.id}") == {"cleared": 1}
        event = json.loads(monitor.stdout.readline())
        assert (event["protocol"], event["state"], event["reason"]) == ("ospf", "down", "cleared by the operator")
        monitor.communicate()
    a.wait_full(2)
