"""BFD with BIRD and with FRR's bfdd. The protocols' own timers are too long to notice anything within a test."""
import socket
import struct

import pytest

from lab import wait_until
from lab.bird import Bird
from lab.frr import Frr

OWN, PEER = "10.0.0.1", "10.0.0.2"
TRACKED, BY_RIP, BY_OSPF = "10.9.0.0/24", "10.9.1.0/24", "10.9.2.0/24"

BIRD = f"""
router id {PEER};
protocol bfd {{ interface "*" {{ interval 300 ms; multiplier 10; }}; neighbor {OWN} dev "eth0"; }}
"""
BIRD_PROTOCOLS = f"""
protocol static {{ ipv4; route {BY_RIP} blackhole; }}
protocol rip {{ ipv4 {{ export where net = {BY_RIP}; }}; interface "eth0" {{ update time 2; bfd; }}; }}
protocol ospf v2 {{ area 0 {{ stubnet {BY_OSPF}; interface "eth0" {{ type ptp; hello 1; dead 120; bfd; }}; }}; }}
"""
FRR = f"""
bfd
 peer {OWN} interface eth0
  receive-interval 300
  transmit-interval 300
  detect-multiplier 10
 exit
exit
"""
FRR_PROTOCOLS = f"""
interface eth0
 ip ospf area 0
 ip ospf network point-to-point
 ip ospf hello-interval 1
 ip ospf dead-interval 120
 ip ospf bfd
exit
router ospf
 redistribute connected
exit
router rip
 network eth0
 route {BY_RIP}
 timers basic 5 180 120
exit
"""


class Pair:
    """hopd and a peer, with a switch between them that can lose every frame."""

    def __init__(self, lab, kind):
        self.router, self.peer, self.switch = lab.router("hopd"), lab.add(kind, "peer"), lab.switch("switch")
        self.port = lab.plug(self.router, "eth0", self.switch)
        lab.plug(self.peer, "eth0", self.switch)
        self.peer.address("eth0", f"{PEER}/24")
        self.config = {
            "interfaces": {"wan": {"port": {"linux": "eth0"}, "addresses": [f"{OWN}/24"]}},
            "bfd": {"interval": "400ms", "multiplier": 8},
            "routes": [{"prefix": TRACKED, "via": PEER, "bfd": True},
                       {"prefix": TRACKED, "via": "10.0.0.3", "distance": 200}],
        }

    def start(self, protocols=False, **more):
        self.config |= more
        if isinstance(self.peer, Bird):
            self.peer.start(BIRD + BIRD_PROTOCOLS * protocols)
        else:
            self.peer.address("lo", BY_OSPF.replace(".0/", ".1/"))
            self.peer.start(FRR + FRR_PROTOCOLS * protocols, ["bfdd"] + ["ripd", "ospfd"] * protocols)
        self.router.start(self.config)
        self.wait_for(state="up", detection_time_ms=4000)
        wait_until(self.peer_is_up, "the peer's session is up")
        return self

    def session(self):
        [session] = self.router.json("show bfd")
        return session

    def wait_for(self, **fields):
        wait_until(lambda: fields.items() <= self.session().items(), lambda: f"{fields} in {self.session()}")

    def peer_is_up(self):
        if isinstance(self.peer, Bird):
            return " Up " in self.peer.birdc("show bfd sessions")
        return any(session["status"] == "up" for session in self.peer.json("show bfd peers", "bfdd"))

    def set_silent(self, silent):
        self.switch.run(f"bridge link set dev {self.port} state {'disabled' if silent else 'forwarding'}")

    def gateway(self):
        return self.router.json("lookup 10.9.0.9")["next_hop"]


@pytest.fixture(params=[Bird, Frr])
def pair(lab, request):
    return Pair(lab, request.param)


def test_each_client_leaves_a_silent_peer_and_comes_back(pair):
    ospf = {"network": "point-to-point", "hello": "1s", "dead": "120s", "bfd": True}
    pair.start(protocols=True, rip={"interfaces": {"wan": {"bfd": True}}},
               ospf={"areas": {0: {"interfaces": {"wan": ospf}}}})

    def sources():
        return [(pair.router.route(prefix) or {}).get("source") for prefix in (BY_RIP, BY_OSPF)]

    wait_until(lambda: sources() == ["rip", "ospf"], sources, timeout=60)
    pair.wait_for(clients=["ospf", "rip", "static"], failures=0)
    assert pair.gateway() == PEER

    pair.set_silent(True)
    pair.wait_for(state="down", last_down_reason="detection-time-expired")
    assert pair.gateway() == "10.0.0.3"
    assert sources() == [None, None]
    assert "full" not in [neighbor["state"] for neighbor in pair.router.json("show ospf neighbors")]
    wait_until(lambda: not pair.peer_is_up(), "the peer notices too")

    pair.set_silent(False)
    wait_until(lambda: pair.gateway() == PEER, "the tracked route returns")
    wait_until(lambda: sources() == ["rip", "ospf"], sources, timeout=60)


def test_new_timers_are_agreed_without_a_failure_and_a_stop_is_announced(pair):
    pair.start()
    # So long a detection time that only hopd's last word can take the peer's session down.
    pair.router.reload(pair.config | {"bfd": {"interval": "500ms", "multiplier": 200}})
    pair.wait_for(transmit_interval_ms=500, detection_time_ms=5000, remote_state="up", failures=0)
    pair.router.stop()
    wait_until(lambda: not pair.peer_is_up(), "the peer hears that hopd has stopped")


def test_a_peer_that_turns_bfd_off_keeps_its_route(lab):
    pair = Pair(lab, Frr).start()
    pair.peer.configure(f"bfd\n peer {OWN} interface eth0\n  shutdown")
    pair.wait_for(state="down", last_down_reason="peer-admin-down", failures=0)
    assert pair.gateway() == PEER


def test_a_packet_that_has_passed_a_router_is_discarded(lab):
    pair = Pair(lab, Bird).start()
    session = pair.session()
    discriminators = session["remote_discriminator"], session["discriminator"]
    down = struct.pack("!4B5I", 0x20, 0x40, 10, 24, *discriminators, 10**6, 10**6, 0)
    with pair.peer.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 254)
        sender.sendto(down, (OWN, 3784))
        wait_until(lambda: pair.router.json("show bfd counters")["bad_ttl"] == 1, "the packet is counted")
        assert pair.session()["failures"] == 0
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 255)
        sender.sendto(down, (OWN, 3784))
    pair.wait_for(failures=1, last_down_reason="peer-signaled-down")


def test_a_flapping_peer_is_held_back_until_it_is_cleared(lab):
    pair = Pair(lab, Bird).start(dampening={"initial_delay": "30m", "max_delay": "1h"})
    for failures in (1, 2):
        assert pair.gateway() == PEER
        pair.set_silent(True)
        pair.wait_for(state="down", failures=failures)
        pair.set_silent(False)
        pair.wait_for(state="up", detection_time_ms=4000)
    assert pair.session()["held_seconds"] > 1500
    assert pair.gateway() == "10.0.0.3"
    pair.router.ctl("clear bfd dampening")
    wait_until(lambda: pair.gateway() == PEER, "the tracked route returns")
