"""hopctl's commands against a running daemon: their tables, their JSON, their errors."""
import json
import re
import signal
import subprocess
from pathlib import Path

import pytest

from lab import BIN, managed, wait_until
from lab.managed import Live


@pytest.fixture(scope="module")
def net(module_lab):
    return managed.start(module_lab)


def table(text):
    """The rows by heading. Cells are cut where the headings begin, so this fails on a table that is not aligned."""
    heading, *lines = text.splitlines()
    columns = [(match.group(), match.start()) for match in re.finditer(r"\S+( \S+)*", heading)]
    ends = [start for _, start in columns[1:]] + [None]
    for line in lines:
        assert all(not line[end - 2:end].strip() for end in ends[:-1]), text
    return [{name: line[start:end].rstrip() for (name, start), end in zip(columns, ends)} for line in lines]


def test_show_status(net):
    status = net.r.json("show status")
    assert status["router_id"] == "10.255.0.1" and status["uptime_seconds"] > 0
    assert status["routes"] == len({route["prefix"] for route in net.r.json("show route active")}) == 11
    assert net.r.ctl("--version").stdout == f"hopctl {status['version']}\n"
    assert re.search(r"(?m)^Router ID: +10.255.0.1$", net.r.ctl("show status").stdout)


def test_every_show_command_gives_text_and_json(net):
    commands = [entry["command"] for entry in net.r.json("help show")
                if re.fullmatch(r"[a-z ]+(\[.*)?", entry["usage"])]
    assert {"show arp", "show map", "show fib", "show config", "show rip routes", "show bfd"} <= set(commands)
    for command in commands:
        assert net.r.ctl(command).stdout.endswith("\n"), command
        assert isinstance(net.r.json(command), (list, dict)), command


def test_show_interfaces(net):
    rows = {row["Interface"]: row for row in table(net.r.ctl("show interfaces").stdout)}
    assert list(rows) == list(managed.CONFIG["interfaces"])
    assert (rows["wan"]["State"], rows["wan"]["Addresses"], rows["wan"]["MTU"]) == ("up", "10.0.2.1/24", "1400")
    assert (rows["hub"]["Port"], rows["spare"]["State"]) == ("linux:right vlan 30", "admin-down")
    [lan] = net.r.json("show interfaces lan")
    assert lan["mac"] == net.r.mac("left") and lan["rx_packets"] > 0 and lan["tx_bytes"] > 0


def test_show_route(net):
    best, floating = net.r.json("show route 172.16.0.0/24")
    assert {"prefix": "172.16.0.0/24", "source": "static", "distance": 1, "metric": 0}.items() <= best.items()
    assert {"via": "10.0.2.2", "interface": "wan"}.items() <= best["paths"][0].items()
    assert best["active"] and not floating["active"]
    rows = {row["Prefix"]: row for row in table(net.r.ctl("show route active").stdout)}
    assert rows["172.17.0.0/16"]["Paths"] == "172.16.0.2 through 10.0.2.2 on wan"
    assert rows["172.16.0.0/12"]["Paths"] == "blackhole" and rows["172.18.0.0/16"]["Notes"] == "tos 0x10"


@pytest.mark.parametrize("words, prefixes", [
    ("connected interface lan", ["10.0.1.0/24"]),
    ("source static interface hub", ["172.16.0.0/24"]),
    ("--source=static --interface wan", ["172.16.0.0/24", "172.17.0.0/16", "172.18.0.0/16"]),
    ("within 192.168.0.0/16", ["192.168.1.0/24", "192.168.2.0/24"]),
    ("covering 172.17.1.0/24", ["172.16.0.0/12", "172.17.0.0/16"]),
    ("172.17.5.5", ["172.17.0.0/16"]),
    ("172.17.5.0/24", []),
    ("ospf", []),
])
def test_route_filters(net, words, prefixes):
    assert [route["prefix"] for route in net.r.json(f"show route {words}")] == prefixes


def test_other_routers_spellings(net):
    expected = net.r.ctl("show route").stdout
    for command in ("sh ro", "show ip route", "SH IP RO"):
        assert net.r.ctl(command).stdout == expected
    assert net.r.ctl("sh run").stdout == net.r.ctl("show config").stdout
    assert net.r.ctl("sh ver").stdout.startswith("Version: ")
    assert net.r.ctl("sh ip int br").stdout.startswith("Interface ")


def test_lookup_names_a_drop_as_the_counters_do(net):
    reasons = {net.r.json(f"lookup {address}")["reason"]
               for address in ("8.8.8.8", "172.18.0.1", "172.20.0.1", "192.168.1.1", "192.168.2.1", "10.0.1.255",
                               "224.1.1.1", "127.0.0.1", "255.255.255.255")}
    assert len(reasons) == 9 and reasons < net.r.json("show counters")["drops"].keys()


def test_show_fib_arp_and_map(net):
    mac = net.right.mac("eth0")
    [entry] = table(net.r.ctl("show fib 172.17.0.0/16").stdout)
    assert [entry[heading] for heading in ("Interface", "Next hop", "MAC", "MTU")] == ["wan", "10.0.2.2", mac, "1400"]
    [entry] = table(net.r.ctl("show arp interface wan").stdout)
    assert (entry["Address"], entry["MAC"], entry["Gateway"]) == ("10.0.2.2", mac, "yes")
    [entry] = net.r.json("show map")
    assert entry == {"address": "10.0.3.2", "mac": "02:00:00:00:03:02", "interface": "hub", "vlan": 32,
                     "endpoint": None}


@pytest.mark.parametrize("words, action, interface, next_hop", [
    ("172.17.0.1", "forward", "wan", "10.0.2.2"),
    ("10.0.1.77", "forward", "lan", "10.0.1.77"),
    ("172.18.0.1 tos 0x10", "forward", "wan", "10.0.2.2"),
    ("172.18.0.1", "drop", None, None),
    ("8.8.8.8", "drop", None, None),
    ("10.255.0.1", "local", None, None),
])
def test_lookup(net, words, action, interface, next_hop):
    found = net.r.json(f"lookup {words}")
    assert (found["action"], found["interface"], found["next_hop"]) == (action, interface, next_hop)
    text = net.r.ctl(f"lookup {words}").stdout
    assert found["steps"] and all(step["text"] in text for step in found["steps"])


def test_ping(net):
    ping = net.r.json("ping 172.16.0.2 count 3 interval 10ms size 3000 source 10.255.0.1 timeout 30s")
    assert (ping["sent"], ping["received"]) == (3, 3) and 0 < ping["rtt_min_ms"] <= ping["rtt_max_ms"]
    text = net.r.ctl("ping 172.16.0.2 -c 1 timeout 30s").stdout
    assert text.startswith("1: reply from 172.16.0.2, ttl 63, ") and "1 sent, 1 received, 0.0% lost" in text


@pytest.mark.parametrize("words, cause", [
    ("8.8.8.8", "no route"),
    ("172.16.0.2 ttl 1", "from 10.0.2.2"),
    ("172.16.0.2 size 1400 dont-fragment", "too big for MTU 1400"),
    ("172.16.0.2 source 192.0.2.1", "not an address of this router"),
    ("10.0.3.9", "no link address"),
])
def test_a_ping_that_fails_says_why(net, words, cause):
    result = net.r.ctl(f"ping {words} count 1 timeout 30s", check=False)
    assert result.returncode == 1 and cause in result.stdout


def test_traceroute(net):
    found = net.r.json("traceroute 172.16.0.2 timeout 30s")
    assert found["reached"] and [hop["address"] for hop in found["hops"]] == ["10.0.2.2", "172.16.0.2"]
    result = net.r.ctl("traceroute 172.16.0.2 max-hops 1 timeout 30s", check=False)
    assert result.returncode == 1 and re.fullmatch(r" 1  10.0.2.2 +(  \S+s){3}\n", result.stdout)


def test_interface_down_and_up_as_monitor_tells_it(net):
    with Live(net.r, "--json monitor") as everything, Live(net.r, "monitor links count 2") as links:
        net.r.ctl("interface wan down")
        everything.expect(type="link", interface="wan", state="admin-down")
        everything.expect(type="route", prefix="10.0.2.0/24", state="withdrawn")
        everything.expect(type="route", prefix="172.16.0.0/24", distance=200)
        assert not net.left.ping("172.16.0.2")
        assert net.r.ctl("interface wan up").stdout == "wan is up\n"
        everything.expect(type="route", prefix="172.16.0.0/24", distance=1)
        links.finish()
    assert re.fullmatch(r"\d\d:\d\d:\d\d\.\d{3}Z link +wan up", links.lines()[1])
    net.left.wait_for_ping("172.16.0.2")


def test_counters_count_and_clear(net):
    net.r.ctl("clear counters")
    assert net.r.json("show counters")["forwarded"] == 0
    net.left.ping("192.168.2.1", wait=30)
    assert net.left.ping("172.16.0.2", wait=30)
    wait_until(lambda: net.r.json("show counters")["forwarded"] == 2, "both ways are counted")
    assert {"Group": "drops", "Counter": "prohibited", "Value": "1"} in table(net.r.ctl("show counters").stdout)
    assert net.r.json("show counters")["process"].keys() == {"log_lines_lost", "control_stalls", "clock_jumps"}


def test_clear_arp(net):
    net.left.wait_for_ping("172.16.0.2")
    requests = net.r.json("show counters")["arp"]["requests_sent"]
    assert net.r.json("clear arp 10.0.2.2") == {"cleared": 1}
    net.left.wait_for_ping("172.16.0.2")
    assert net.r.json("show counters")["arp"]["requests_sent"] > requests


def test_watch_shows_rates(net):
    def shows_pings(event):
        [lan] = event["interfaces"]
        return lan["rx_pps"] > 0 and round(lan["rx_bps"] / lan["rx_pps"] / 8) == 98

    ping = net.left.spawn("ping -q -i 0.01 -w 60 172.16.0.2")
    with Live(net.r, "--json show interfaces lan --watch interval 200ms") as watch:
        [event, *_] = wait_until(lambda: list(filter(shows_pings, watch.events())), watch.lines)
    ping.send_signal(signal.SIGINT)
    assert 0 <= event["workers"][0]["load_percent"] <= 100
    text = net.r.ctl("show interfaces --watch interval 100ms count 1").stdout
    assert [row["Worker"] for row in table(text.split("\n\n")[2])] == ["0"]


@pytest.mark.parametrize("command, status, message", [
    ("shw", 2, "unknown command 'shw'"),
    ("show", 2, "needs one more word"),
    ("show r", 2, "'r' is ambiguous: rip, ripng or route"),
    ("show route 10.0.0.1/8", 2, "its network is 10.0.0.0/8"),
    ("show route source bgp", 2, "expected connected, static, rip, ospf"),
    ("lookup", 2, "ADDRESS is missing; usage: lookup ADDRESS [tos N]"),
    ("lookup example.org", 2, "not an address"),
    ("ping 10.0.1.2 count 0", 2, "count must be a number from 1 to 1000"),
    ("monitor duration soon", 2, "must be a duration"),
    ("capture lan port banana", 2, "banana"),
    ("--colour", 2, "unknown option"),
    ("interface eth9 down", 1, "there is no interface 'eth9'"),
    ("capture lo0", 1, "loopback"),
    ("capture lan write /nowhere/x.pcapng", 1, "cannot write /nowhere/x.pcapng"),
    ("confirm", 1, "no reload awaits confirmation"),
])
def test_errors_have_a_cause_and_an_exit_status(net, command, status, message):
    result = net.r.ctl(command, check=False)
    assert (result.returncode, result.stdout) == (status, "") and message in result.stderr


def test_without_a_daemon(tmp_path):
    result = subprocess.run([BIN / "hopctl", "-s", tmp_path / "none", "show", "status"], capture_output=True, text=True)
    assert result.returncode == 1 and "start hopd" in result.stderr


def samples(text):
    return {name: float(value) for name, value in re.findall(r"(?m)^(hopd_.*) (\S+)$", text)}


def test_metrics_follow_the_router(net):
    before = samples(managed.scrape(net.r))
    net.left.ping("192.168.1.1", wait=30)
    drops = 'hopd_dropped_packets_total{reason="unreachable"}'
    wait_until(lambda: samples(managed.scrape(net.r))[drops] == before[drops] + 1, "the drop is counted")
    net.r.ctl("clear counters")
    after = samples(managed.scrape(net.r))
    assert after["hopd_active_prefixes"] == 11
    assert (after['hopd_interface_up{interface="lan"}'], after['hopd_interface_up{interface="spare"}']) == (1, 0)
    received = 'hopd_interface_receive_packets_total{interface="lan"}'
    assert after[received] > before[received]


def test_promtool_accepts_the_metrics_whatever_the_names(net):
    name = 'we"ird\\{né}'
    interface = {"port": {"linux": "left"}, "vlan": 60, "addresses": "10.0.6.1/24"}
    net.r.reload(managed.CONFIG | {
        "interfaces": managed.CONFIG["interfaces"] | {name: interface},
        "routes": [{"prefix": "default", "via": "10.0.6.2", "interface": name, "bfd": True}],
        "rip": {"interfaces": {name: {}}},
        "ospf": {"areas": {0: {"interfaces": {name: {}}}}},
    })
    text = managed.scrape(net.r)
    assert samples(text)[r'hopd_interface_up{interface="we\"ird\\{né}"}'] == 1
    result = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    manual = (Path(__file__).resolve().parents[2] / "docs/metrics.md").read_text()
    assert [family for family in re.findall(r"# TYPE hopd_(\S+)", text) if f"`{family}`" not in manual] == []
    assert name in [row["Interface"] for row in table(net.r.ctl("show interfaces").stdout)]
    assert name in json.loads(net.r.ctl("--json show config").stdout)["interfaces"]
    net.r.reload(managed.CONFIG)
