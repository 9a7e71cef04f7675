"""The router that the tests of hopctl, the socket and the metrics work on, and ways to talk to it.

left (10.0.1.2) -- r -- right (10.0.2.2, a Linux router) -- far (172.16.0.2)
"""
import itertools
import json
import signal
import socket
from types import SimpleNamespace

import yaml

from .waiting import wait_until

METRICS = ("127.0.0.1", 9742)
CONFIG = yaml.safe_load("""
metrics: {listen: "127.0.0.1:9742"}
dampening: {enabled: false}
interfaces:
  lo0: {type: loopback, addresses: [10.255.0.1/32]}
  lan: {port: {linux: left}, addresses: [10.0.1.1/24]}
  wan: {port: {linux: right}, addresses: [10.0.2.1/24], mtu: 1400}
  hub:
    port: {linux: right}
    vlan: 30
    type: multipoint
    addresses: [10.0.3.1/24]
    map: {10.0.3.2: {mac: "02:00:00:00:03:02", vlan: 32}}
  strict: {port: {linux: left}, vlan: 40, addresses: [10.0.4.1/24], reverse_path: strict}
  spare: {port: {linux: left}, vlan: 50, addresses: [10.0.5.1/24], enabled: false}
routes:
  - {prefix: 172.16.0.0/24, via: 10.0.2.2}
  - {prefix: 172.16.0.0/24, via: 10.0.3.2, distance: 200}
  - {prefix: 172.17.0.0/16, via: 172.16.0.2}
  - {prefix: 172.18.0.0/16, via: 10.0.2.2, tos: 0x10}
  - {prefix: 172.16.0.0/12, action: blackhole}
  - {prefix: 192.168.1.0/24, action: unreachable}
  - {prefix: 192.168.2.0/24, action: prohibit}
""")
LIVE_NUMBERS = itertools.count()


def start(lab, config=CONFIG):
    left, r, right, far = lab.host("left"), lab.router("r"), lab.host("right"), lab.host("far")
    lab.link(left, "eth0", r, "left")
    lab.link(right, "eth0", r, "right")
    lab.link(right, "eth1", far, "eth0")
    left.address("eth0", "10.0.1.2/24", gateway="10.0.1.1")
    right.address("eth0", "10.0.2.2/24", gateway="10.0.2.1")
    right.address("eth1", "172.16.0.1/24")
    right.sysctl("net.ipv4.ip_forward", 1)
    right.sysctl("net.ipv4.icmp_ratelimit", 0)
    far.address("eth0", "172.16.0.2/24", gateway="172.16.0.1")
    r.start(config)
    left.wait_for_ping("172.16.0.2")
    return SimpleNamespace(left=left, r=r, right=right, far=far)


def connect(router):
    client = socket.socket(socket.AF_UNIX)
    client.connect(str(router.control_socket))
    client.settimeout(60)
    return client


def connect_metrics(router):
    client = router.socket()
    client.settimeout(60)
    client.connect(METRICS)
    return client


def read_to_end(client):
    with client, client.makefile("rb") as stream:
        return stream.read()


def scrape(router):
    client = connect_metrics(router)
    client.sendall(b"GET /metrics HTTP/1.1\r\nHost: hopd\r\n\r\n")
    head, body = read_to_end(client).decode().split("\r\n\r\n", 1)
    assert head.startswith("HTTP/1.1 200 ")
    return body


class Live:
    """A live hopctl command, from the moment that it misses nothing. Leaving a `with` interrupts it."""

    def __init__(self, router, command):
        self.output = router.folder / f"live-{next(LIVE_NUMBERS)}"
        self.errors = self.output.with_suffix(".log")
        with open(self.output, "wb") as file:
            self.process = router.spawn(router.hopctl(command), log=self.errors.name, stdout=file)
        wait_until(self.errors.read_text, f"{command} begins")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.send_signal(signal.SIGINT)
        self.finish()

    def finish(self):
        assert self.process.wait(60) == 0, self.errors.read_text()

    def lines(self):
        return self.output.read_text().split("\n")[:-1]

    def events(self):
        return [json.loads(line) for line in self.lines()]

    def expect(self, **fields):
        """The first event with these values."""
        return wait_until(
            lambda: next((event for event in self.events() if fields.items() <= event.items()), None),
            lambda: f"{fields} among {self.lines()[-10:]}",
        )
