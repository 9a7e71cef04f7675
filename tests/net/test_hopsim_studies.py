"""hopsim's survey and diff, on networks that are small enough to work out by hand."""
import os
import re
import shutil
import subprocess

import pytest
import yaml

from lab import BIN
from lab.sample import SAMPLE, hopsim, hopsim_json

TRIANGLE = ["ab", "bc", "ac"]


def lan(router):
    return f"10.1.{ord(router)}.0/24"


def network(folder, links, costs=None, ospf=None, demands=(), edit=None):
    """OSPF routers that are named by a letter, each with a LAN. An interface has the name of the router at its far
    end, and a link carries 1G. `edit` may change the routers' settings."""
    configs = {}
    for router in sorted(set("".join(links))):
        interfaces = {"lan": {"port": {"linux": "lan"}, "bandwidth": "100G", "addresses": [f"10.1.{ord(router)}.1/24"]}}
        speaking = {"lan": {"passive": True}}
        for number, link in enumerate(links):
            if router in link:
                far = link.replace(router, "")
                interfaces[far] = {"type": "point-to-point", "port": {"linux": far}, "bandwidth": "1G",
                                   "addresses": [f"10.0.{number}.{link.index(router)}/31"]}
                speaking[far] = {"cost": (costs or {}).get(link, 10)} | (ospf or {})
        configs[router] = {"interfaces": interfaces, "ospf": {"areas": {0: {"interfaces": speaking}}}}
    if edit:
        edit(configs)
    configs["network"] = {"demands": [{"from": a, "to": f"10.1.{ord(b)}.9", "rate": rate} for a, b, rate in demands]}
    folder.mkdir(exist_ok=True)
    for name, config in configs.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(config))
    return folder


def survey(folder, *words, **options):
    return {failure["failure"]: failure for failure in hopsim_json(folder, "survey", *words, **options)["failures"]}


def test_a_triangle_survives_each_failure_on_its_backups(tmp_path):
    failures = survey(network(tmp_path, TRIANGLE), status=[0])
    assert list(failures) == ["a", "a:b", "a:c", "b", "b:c", "c"]
    for name, failure in failures.items():
        assert (failure["findings"], failure["cut_off"], failure["no_backup"], failure["loss_ms"]) == ([], [], [], 0)
        assert (failure["kind"], failure["gone"]) == (("link", []) if ":" in name else ("router", [lan(name)]))


def test_a_bridge_cuts_off_what_is_behind_it(tmp_path):
    failures = survey(network(tmp_path, [*TRIANGLE, "cd"], demands=[("a", "d", "5M")]), status=[1])
    assert [name for name, failure in failures.items() if failure["findings"]] == ["c", "c:d"]
    assert failures["c:d"]["cut_off"] == [{"routers": ["d"], "prefixes": [lan("a"), lan("b"), lan("c")]},
                                          {"routers": ["a", "b", "c"], "prefixes": [lan("d")]}]
    assert failures["c:d"]["findings"] == hopsim_json(tmp_path, "check", fail=["c:d"])["findings"]
    assert (failures["c:d"]["lost_bps"], failures["a:c"]["lost_bps"]) == (5_000_000, 0)


def test_a_cut_is_a_finding_where_a_route_then_drops_on_purpose(tmp_path):
    def discard_the_rest(configs):
        for config in configs.values():
            config["routes"] = [{"prefix": "10.0.0.0/8", "action": "blackhole"}]

    folder = network(tmp_path, ["ab"], edit=discard_the_rest)
    assert [finding["message"] for finding in survey(folder, status=[1])["a:b"]["findings"]] == [
        f"a can no longer reach {lan('b')}", f"b can no longer reach {lan('a')}"]


def test_the_only_uplink_is_a_link_too(tmp_path):
    def add_uplink(configs):
        configs["a"]["interfaces"]["up"] = {"port": {"linux": "up"}, "addresses": ["198.51.100.1/30"]}
        configs["a"]["routes"] = [{"prefix": "default", "via": "198.51.100.2"}]
        configs["a"]["ospf"]["default_originate"] = True

    failures = survey(network(tmp_path, TRIANGLE, edit=add_uplink), status=[1])
    assert failures["a:up"]["cut_off"] == [{"routers": ["a", "b", "c"], "prefixes": ["0.0.0.0/0"]}]


@pytest.mark.parametrize("words", [[], ["--silent"]])
def test_a_ring_has_no_backup_for_the_next_router(tmp_path, words):
    failure = survey(network(tmp_path, ["ab", "bc", "cd", "de", "ae"], ospf={"bfd": True}), *words, status=[0])["a:b"]
    assert failure["no_backup"] == [lan("a"), lan("b")]
    assert failure["loss_ms"] > 0


def test_the_loss_lasts_as_long_as_the_route_calculation_waits(tmp_path):
    def delay_spf(configs):
        for config in configs.values():
            config["ospf"] |= {"fast_reroute": False, "spf": {"initial_delay": "700ms", "short_delay": "700ms"}}

    failure = survey(network(tmp_path, TRIANGLE, edit=delay_spf))["a:b"]
    assert failure["no_backup"] == [lan("a"), lan("b")]
    assert 700 <= failure["loss_ms"] <= 710


@pytest.mark.parametrize("ospf, least, most", [({"bfd": True}, 200, 302), ({}, 30_000, 40_002)])
def test_a_silent_failure_lasts_until_bfd_or_the_dead_interval_tells(tmp_path, ospf, least, most):
    for name, failure in survey(network(tmp_path, TRIANGLE, ospf=ospf), "--silent", status=[0]).items():
        assert least <= failure["loss_ms"] <= most if ":" in name else failure["loss_ms"] == 0


def test_each_direction_has_its_worst_load_and_the_failure_behind_it(tmp_path):
    folder = network(tmp_path, ["ab", "bd", "ac", "cd"], demands=[("a", "d", "1.2G"), ("d", "b", "100M")])
    result = hopsim_json(folder, "survey", status=[1])
    loads = {load["interface"]: (load["load_bps"] / 1e6, load["worst_percent"], load["worst_failure"])
             for load in result["loads"]}
    assert loads["a:b"] == (600, 120, "a:c") and loads["a:c"] == (600, 120, "a:b")
    assert loads["d:b"] == (100, 10, None) and loads["d:c"] == (0, 10, "b:d")
    assert result["findings"] == []
    [failure] = [failure for failure in result["failures"] if failure["failure"] == "a:c"]
    assert [(finding["kind"], finding["message"]) for finding in failure["findings"]] == [
        ("overload", f"{name} has 1.2Gbit/s to send, and room for 1Gbit/s") for name in ("a:b", "b:d")]


def test_a_survey_after_a_failure_finds_the_double_failures(tmp_path):
    failures = survey(network(tmp_path, TRIANGLE), fail=["b:a"], status=[1])
    assert {name: bool(failure["cut_off"]) for name, failure in failures.items()} == {
        "a": False, "a:c": True, "b": False, "b:c": True, "c": True}


def test_what_is_wrong_without_a_failure_is_told_once(tmp_path):
    result = hopsim_json(network(tmp_path, ["ab", "bc", "ac", "cd", "bd"], demands=[("a", "b", "2G")]), "survey")
    assert [finding["kind"] for finding in result["findings"]] == ["overload"]
    assert [failure["findings"] for failure in result["failures"] if failure["failure"] == "c:d"] == [[]]


def test_the_sample_has_one_output_for_any_number_of_jobs():
    one, several = (hopsim(SAMPLE, "survey", "--jobs", jobs, status=[1]) for jobs in ("1", "3"))
    assert one.stdout == several.stdout and one.stderr == ""
    assert re.search(r"(?m)^wan .* branch1 and branch2 from ", one.stdout)


def test_a_tunnel_loads_the_links_under_it():
    loads = {load["interface"]: load for load in hopsim_json(SAMPLE, "survey")["loads"]}
    assert [loads[name]["load_bps"] / 1e9 for name in ("edge2:cloud", "edge2:isp", "isp:cloud")] == [1, 1, 2]
    assert loads["edge2:isp"]["worst_bps"] == 8e9


def test_progress_shows_on_a_terminal(tmp_path):
    master, slave = os.openpty()
    result = subprocess.run([BIN / "hopsim", network(tmp_path, TRIANGLE), "survey"], stdout=subprocess.PIPE,
                            stderr=slave, text=True, timeout=60)
    os.close(slave)
    screen = b""
    while not screen.endswith(b"\r\033[K"):
        screen += os.read(master, 4096)
    os.close(master)
    assert b"\r5 of 6 failures" in screen
    assert result.stdout == "6 failures tried: 0 with findings, 6 without any loss of traffic.\n"


def changes(before, after, *words, **options):
    return {field: items for field, items in hopsim_json(before, "diff", after, *words, **options).items() if items}


def test_a_copy_does_not_differ(tmp_path):
    assert hopsim(SAMPLE, "diff", shutil.copytree(SAMPLE, tmp_path / "copy"), status=[0]).stdout == "No path changes.\n"


def test_a_cost_moves_paths(tmp_path):
    before, after = network(tmp_path / "before", TRIANGLE), network(tmp_path / "after", TRIANGLE, costs={"ab": 20})
    found = changes(before, after, status=[1])
    assert list(found) == ["moved"]
    [move] = [move for move in found["moved"] if lan("b") in move["prefixes"]]
    assert move["router"] == "a" and move["prefixes"][0] == lan("b")
    assert [[(hop["next_router"], hop["share_percent"]) for hop in move[side]] for side in ("before", "after")] == [
        [("b", 100)], [("b", 50), ("c", 50)]]
    assert "was b\n    now b + c\n" in hopsim(before, "diff", after, "--allow-moves", status=[0]).stdout
    assert changes(before, after, fail=["a:c"], status=[0]) == {}


def test_a_lost_network_fails_the_gate_and_a_gained_one_does_not(tmp_path):
    whole = network(tmp_path / "whole", TRIANGLE)
    hidden = network(tmp_path / "hidden", TRIANGLE,
                     edit=lambda configs: configs["c"]["ospf"]["areas"][0]["interfaces"].pop("lan"))
    group = {"routers": ["a", "b"], "prefixes": [lan("c"), "10.1.99.1/32"]}
    lost = changes(whole, hidden, "--allow-moves", status=[1])
    gained = changes(hidden, whole, "--allow-moves", status=[0])
    assert list(lost) == ["unreachable", "findings"] and list(gained) == ["reachable", "resolved"]
    assert lost["unreachable"] == gained["reachable"] and lost["findings"] == gained["resolved"]
    assert lost["unreachable"][0]["routers"] == group["routers"]
    assert set(group["prefixes"]) <= set(lost["unreachable"][0]["prefixes"])


def test_a_spare_link_may_go(tmp_path):
    before, after = network(tmp_path / "before", TRIANGLE), network(tmp_path / "after", TRIANGLE[:2])
    assert "moved" in changes(before, after, "--allow-moves", status=[0])


def test_routers_are_matched_by_name(tmp_path):
    before, after = network(tmp_path / "before", ["bc", "cd"]), network(tmp_path / "after", ["bc", "ab"])
    found = changes(before, after, status=[1])
    assert (found["added_routers"], found["removed_routers"]) == (["a"], ["d"])
    assert [(found[field][0]["routers"], found[field][0]["prefixes"][0]) for field in ("reachable", "unreachable")] == [
        (["b", "c"], lan("a")), (["b", "c"], lan("d"))]


def test_a_change_for_some_packets_only_is_not_missed(tmp_path):
    def drop_ssh(configs):
        configs["a"]["filters"] = {"f": {"default": "accept", "rules": [
            {"action": "drop", "protocol": "tcp", "destination_port": 22}]}}
        configs["a"]["interfaces"]["b"]["filter_in"] = "f"

    def route_by_tos(configs):
        configs["a"]["routes"] = [{"prefix": lan("b"), "via": "10.0.2.1", "tos": "lowdelay"}]

    before = network(tmp_path / "before", TRIANGLE)
    filtered = network(tmp_path / "filtered", TRIANGLE, edit=drop_ssh)
    assert changes(before, filtered, "--allow-moves", status=[1]) == {"changed_checks": ["a:b"]}
    [move] = changes(before, network(tmp_path / "tos", TRIANGLE, edit=route_by_tos), status=[1])["moved"]
    assert f"{lan('b')} tos 0x10" in move["prefixes"] and lan("b") not in move["prefixes"]


@pytest.mark.parametrize("words, error", [
    (["diff", "missing"], "missing"),
    (["survey", "--jobs", "0"], "jobs"),
    (["report", "missing/report.html"], "cannot write missing/report.html: No such file"),
    (["report", "/dev/full"], "No space left"),
])
def test_mistakes_are_named(tmp_path, words, error):
    result = hopsim(network(tmp_path, TRIANGLE), *words, status=[2], cwd=tmp_path)
    assert error in result.stderr and result.stdout == ""
