"""left (10.0.1.2) - hopd - a wire (192.0.2.0/24) - far, a Linux router. A tunnel over that wire has 10.8.0.0/30."""
import copy

from lab import wait_until

NEAR = {4: "192.0.2.1", 6: "2001:db8:2::1"}
FAR = {4: "192.0.2.2", 6: "2001:db8:2::2"}
FAR_INNER = "10.8.0.2", "2001:db8:8::2"
LEFT = "10.0.1.2", "2001:db8:1::2"
CONFIG = {
    "metrics": {"listen": "127.0.0.1:9742"},
    "interfaces": {
        "lan": {"port": {"linux": "west"}, "addresses": ["10.0.1.1/24", "2001:db8:1::1/64"], "dad_transmits": 0},
        "wan": {"port": {"linux": "east"}, "addresses": [f"{NEAR[4]}/24", f"{NEAR[6]}/64"], "dad_transmits": 0},
        "branch": {"type": "point-to-point", "addresses": ["10.8.0.1/30", "2001:db8:8::1/64"], "dad_transmits": 0},
    },
}
OSPF = {"areas": {0: {"interfaces": {"branch": {"hello": "1s", "dead": "60s"}, "lan": {"passive": True}}}}}
BIRD_OSPF = "router id 10.8.0.2;" + "".join(f"""
protocol ospf {version} {{ {family} {{ }}; area 0 {{ interface "t0" {{ type ptp; hello 1; dead 60; }}; }}; }}
""" for family, version in (("ipv4", "v2"), ("ipv6", "v3")))


def configured(tunnel, outside=4, **sections):
    config = copy.deepcopy(CONFIG | sections)
    config["interfaces"]["branch"]["tunnel"] = {"source": NEAR[outside], "destination": FAR[outside]} | tunnel
    return config


def connect_left(lab, router):
    left = lab.host("left")
    lab.link(left, "eth0", router, "west")
    left.address("eth0", f"{LEFT[0]}/24", "10.0.1.1")
    left.address("eth0", f"{LEFT[1]}/64", "2001:db8:1::1")
    return left


def wait_for_adjacencies(router, timeout=30):
    for protocol in "ospf", "ospf3":
        wait_until(lambda: [one["state"] for one in router.json(f"show {protocol} neighbors")] == ["full"],
                   lambda: [router.ctl(f"show {what}").stdout for what in (f"{protocol} neighbors", "counters")],
                   timeout)
