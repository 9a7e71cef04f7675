"""Two hopds on an unnumbered link, seen through hopctl."""
import re

import pytest

from lab import wait_until


def config(number: int) -> str:
    return f"""
        interfaces:
          lo0: {{type: loopback, addresses: [10.255.0.{number}/32]}}
          wan: {{port: {{linux: wan}}, type: point-to-point, unnumbered: lo0}}
        rip:
          timers: {{update: 2s}}
          interfaces: {{lo0: {{}}, wan: {{cost: 2, auth: {{type: hmac-sha256, keys: [{{id: 9, secret: hush}}]}}}}}}
    """


@pytest.fixture(scope="module")
def router(module_lab):
    first, second = module_lab.router("first"), module_lab.router("second")
    module_lab.link(first, "wan", second, "wan")
    first.start(config(1))
    second.start(config(2))
    wait_until(lambda: first.route("10.255.0.2/32") and second.route("10.255.0.1/32"), "both learn")
    return first


def test_the_learned_route_carries_traffic(router):
    wait_until(lambda: router.ctl("ping 10.255.0.2 count 1", check=False).returncode == 0, "a reply")


def test_show_rip(router):
    status = router.json("show rip")
    assert (status["enabled"], status["routes"], status["learned_routes"]) == (True, 2, 1)
    assert status["timers"]["update_seconds"] == 2
    wan = status["interfaces"][1]
    assert (wan["name"], wan["cost"], wan["auth"], wan["key_id"], wan["neighbors"]) == ("wan", 2, "hmac-sha256", 9, 1)
    assert wan["counters"]["responses_received"] > 0
    text = router.ctl("show rip").stdout
    assert re.search(r"wan +up +2 +2 +poison", text) and "responses_sent" in text and "bad_length" not in text


def test_show_rip_neighbors(router):
    [neighbor] = router.json("show rip neighbors")
    assert (neighbor["address"], neighbor["interface"], neighbor["routes"]) == ("10.255.0.2", "wan", 1)
    assert router.json("show rip neighbors lo0") == []
    refusal = router.ctl("show rip neighbors nowhere", check=False)
    assert refusal.returncode != 0 and "nowhere" in refusal.stderr


def test_show_rip_routes(router):
    own, learned = router.json("show rip routes")
    assert (own["prefix"], own["origin"], own["metric"], own["paths"]) == ("10.255.0.1/32", "network", 1, [])
    assert (learned["origin"], learned["state"], learned["metric"]) == ("rip", "valid", 3)
    text = router.ctl("show rip routes 10.255.0.2").stdout
    assert re.search(r"10.255.0.2/32 +rip +valid +3 +0 +via 10.255.0.2 on wan", text)
    assert router.json("show rip routes 192.0.2.0/24") == []
    assert [route["prefix"] for route in router.json("show rip routes 10.255.0.2/31")] == ["10.255.0.2/32"]


def test_clear_rip_neighbors(router):
    assert router.json("clear rip neighbors wan") == {"cleared": 1}
    wait_until(lambda: "10.255.0.2 on wan is down: cleared" in router.log, "the log says so")
    wait_until(lambda: router.json("show rip neighbors") and router.route("10.255.0.2/32"), "the neighbour is back")
