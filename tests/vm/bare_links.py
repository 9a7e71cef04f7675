"""left - hopd - a link without Ethernet - the guest's namespace "far", with BIRD - right."""
import pytest

from guest_line import GuestLine
from lab import wait_until
from lab.bird import PREAMBLE
from lab.line import send_stream
from lab.qemu import PATIENCE

BIRD = PREAMBLE + "router id 10.9.0.1;" + "".join(f"""
protocol ospf {version} {{
  {family};
  area 0 {{ interface "line0" {{ type ptp; hello 1; dead 120; }}; interface "enp*" {{ stub; }}; }};
}}
""" for family, version in (("ipv4", "v2"), ("ipv6", "v3")))
OSPF = {"areas": {0: {"interfaces": {"line": {"hello": "1s", "dead": "120s"}, "west": {"passive": True}}}}}
PPPD = "pppd nodetach noauth local noccp lcp-echo-interval 0 +ipv6 ifname line0"
DIAGNOSIS = "hopctl show route; hopctl show interfaces; ip -n far address; ip -n far route show table all"


class BareLinks:
    @pytest.fixture(scope="class")
    def line(self, guest):
        """hopd runs, and its device is missing."""
        guest.borrow("bird")
        guest.borrow("wg")
        with GuestLine(guest, "virtio", "linux") as line:
            east = line.names[line.east.slot]
            guest.ip("netns add far", f"link set {east} netns far")
            guest.shell(f"""cat >/tmp/bird.conf && ip netns exec far sh -ec '
                ip link set {east} up; ip address add 10.0.2.1/24 dev {east}
                ip address add 2001:db8:2::1/64 dev {east} nodad
                echo 1 | tee /proc/sys/net/ipv4/ip_forward /proc/sys/net/ipv6/conf/all/forwarding'
                systemd-run --unit=bird ip netns exec far bird -f -c /tmp/bird.conf -s /tmp/bird.sock""", input=BIRD)
            interfaces = {"west": line.interface(line.west, 1, ipv6=True),
                          "line": {"port": {"linux": "line0"}, "type": "point-to-point",
                                   "addresses": ["10.9.0.2/30"], "ipv6": True}}
            guest.start({"interfaces": interfaces, "dampening": {"enabled": False}, "ospf": OSPF, "ospf3": OSPF})
            yield line
            guest.shell("systemctl stop bird; ip netns delete far")

    @staticmethod
    def assert_carries_tcp(line):
        """The routes are OSPF's."""
        for left, right in ("10.0.1.2", "10.0.2.2"), ("2001:db8:1::2", "2001:db8:2::2"):
            wait_until(lambda: line.left.ping(right), lambda: line.router.shell(DIAGNOSIS), PATIENCE)
            send_stream(line.left, line.right, right, 200_000)
            send_stream(line.right, line.left, left, 200_000)
        assert line.port("line0")["rx_errors"] == 0

    def test_ppp_carries_tcp_and_ospf(self, line):
        guest = line.router
        guest.run(["systemd-run", "--unit=pppd", *PPPD.split(), "10.9.0.2:10.9.0.1", "mtu", "1492",
                   "pty", f"ip netns exec far {PPPD} notty mtu 1492"])
        self.assert_carries_tcp(line)
        assert guest.json("show interfaces line")[0]["mtu"] == 1492

        # pppd has given Linux the same address as hopd's.
        def linux_echoes():
            return guest.shell("nstat --ignore --zeros --noupdate IcmpInEchos").split()[-2]

        before = linux_echoes()
        wait_until(lambda: guest.run("ip netns exec far ping -c 1 10.9.0.2", check=False).returncode == 0, "", PATIENCE)
        assert linux_echoes() == before

        guest.run("systemctl stop pppd")
        line.wait_for_route("10.0.2.0/24", present=False)

    def test_wireguard_carries_tcp_and_ospf(self, line):
        # Each end's UDP socket stays in the namespace where it was made, so the two meet on the loopback.
        line.router.shell("""set -e; cd /tmp; umask 077
            for end in 1 2; do wg genkey >key$end; ip link add end$end type wireguard; done
            for end in 1 2; do
              wg set end$end private-key key$end listen-port 5000$end peer $(wg pubkey <key$((3 - end))) \\
                endpoint 127.0.0.1:5000$((3 - end)) allowed-ips 0.0.0.0/0,::/0
            done
            ip link set end1 netns far; ip -n far link set end1 name line0 up
            ip -n far address add 10.9.0.1/30 dev line0; ip -n far address add fe80::1/64 dev line0
            ip link set end2 name line0""")
        self.assert_carries_tcp(line)
        line.router.ip("link delete line0")
        line.wait_for_route("10.0.2.0/24", present=False)
