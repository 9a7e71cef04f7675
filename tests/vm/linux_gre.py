"""left - hopd, outside the guest - GRE - the guest's namespace "gre", with BIRD - right."""
import pytest

from lab import Lab, wait_until
from lab.bird import PREAMBLE
from lab.line import send_stream
from lab.qemu import PATIENCE
from tunnel_lab import BIRD_OSPF, FAR, FAR_INNER, LEFT, NEAR, OSPF, configured, connect_left, wait_for_adjacencies

RIGHT = "10.0.2.2", "2001:db8:22::2"
ROUTES = [{"prefix": "10.0.2.0/24", "via": FAR_INNER[0]}, {"prefix": "2001:db8:22::/64", "via": FAR_INNER[1]}]


class LinuxGre:
    @pytest.fixture(scope="class")
    def site(self, guest):
        guest.borrow("bird")
        with Lab() as lab:
            router, switch, right = lab.router("near"), lab.switch("cloud"), lab.host("right")
            left = connect_left(lab, router)
            lab.plug(router, "east", switch)
            nics = guest.connect("virtio", switch, "guest"), guest.connect("virtio", right, "eth0")
            switch.ip("link set guest master bridge0")
            right.address("eth0", f"{RIGHT[0]}/24", "10.0.2.1")
            right.address("eth0", f"{RIGHT[1]}/64", "2001:db8:22::1")
            wan, lan = map(guest.interface, nics)
            guest.ip("netns add gre", f"link set {wan} netns gre", f"link set {lan} netns gre")
            guest.shell(f"""cat >/tmp/gre.conf && ip netns exec gre sh -ec '
                echo 1 | tee /proc/sys/net/ipv4/ip_forward /proc/sys/net/ipv6/conf/all/forwarding
                ip link set {wan} up; ip link set {lan} up
                ip address add {FAR[4]}/24 dev {wan}; ip address add {FAR[6]}/64 dev {wan} nodad
                ip address add 10.0.2.1/24 dev {lan}; ip address add 2001:db8:22::1/64 dev {lan} nodad'""",
                        input=PREAMBLE + BIRD_OSPF)
            router.start(configured({"type": "gre"}))
            yield left, router, right
            guest.shell("ip netns delete gre")
            for nic in nics:
                guest.disconnect(nic)

    @pytest.mark.parametrize("outside, tunnel, linux", [
        (4, {}, "gre ttl 64"),
        (6, {"key": 5, "checksum": True}, "ip6gre hoplimit 64 encaplimit none key 5 csum")], ids=["ipv4", "ipv6"])
    def test_gre_carries_tcp_and_ospf(self, guest, site, outside, tunnel, linux):
        left, router, right = site
        router.reload(configured({"type": "gre"} | tunnel, outside, ospf=OSPF, ospf3=OSPF, routes=ROUTES))
        mtu = router.json("show tunnels branch")[0]["mtu"]
        guest.shell(f"""ip netns exec gre sh -ec '
            ip link add t0 mtu {mtu} type {linux} local {FAR[outside]} remote {NEAR[outside]}
            ip link set t0 multicast on up
            ip address add {FAR_INNER[0]}/30 dev t0; ip address add {FAR_INNER[1]}/64 dev t0 nodad
            ip address add fe80::2/64 dev t0 nodad'
            systemd-run --unit=bird-gre ip netns exec gre bird -f -c /tmp/gre.conf -s /tmp/gre.sock""")
        try:
            wait_for_adjacencies(router, PATIENCE)
            # The way back is OSPF's.
            for near, far in zip(LEFT, RIGHT):
                wait_until(lambda: left.ping(far), lambda: router.ctl("show counters").stdout, PATIENCE)
                send_stream(left, right, far, 200_000)
                send_stream(right, left, near, 200_000)
            assert router.json("show counters")["drops"]["bad_checksum"] == 0
        finally:
            guest.shell("systemctl stop bird-gre; ip -n gre link delete t0")
