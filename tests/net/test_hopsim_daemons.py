"""hopsim against the real thing: the sample network's own files, run by daemons in namespaces."""
import re

import pytest

from lab import wait_until
from lab.sample import SAMPLE, RealSample, hopsim_json

# By the routers that have the hosts. Together they cross OSPF's areas, RIP, the static routes and the tunnels.
TRIPS = [("campus", "dc1"), ("branch1", "isp"), ("isp", "branch2"), ("cloud", "campus")]


@pytest.fixture(scope="module")
def sample(module_lab):
    made = RealSample(module_lab)
    made.start()
    return made


def traceroute(sample, host, address):
    """The routers that answer, and whether the destination does."""
    output = host.run(f"traceroute -n -q 1 -w 1 -m 9 {address}").stdout
    hops = re.findall(r"(?m)^ ?\d+ +(\S+)", output)
    return [sample.owners[hop] for hop in hops if hop in sample.owners], hops[-1] == address


def assert_same_hops(sample, source, address, failures):
    answer = hopsim_json(SAMPLE, "path", source, address, fail=failures)
    paths = [[hop["router"] for hop in path] for path in answer["paths"]]
    seen = []

    def agrees():
        routers, arrived = traceroute(sample, sample.hosts[source][0], address)
        # The router that has no route answers for its own hop, and once more to say so.
        seen[:] = routers if arrived else dict.fromkeys(routers)
        return seen in paths and arrived == (answer["outcome"] == "delivered")

    wait_until(agrees, lambda: f"from {source} to {address}, traceroute met {seen}, and hopsim says {answer}")


@pytest.mark.parametrize("failures", [
    [],
    ["isp:edge1", "wan:branch1"],
    ["core1", "dc1:core2"],
    ["wan"],
], ids=lambda failures: "+".join(failures) or "intact")
def test_tables_and_hops_are_those_of_real_daemons(sample, failures):
    tables = sample.simulated_tables(failures)
    assert {source for table in tables.values() for _, source, _ in table} == {
        "connected", "static", "ospf", "ospf3", "rip", "ripng"}
    for failure in failures:
        sample.set_failed(failure, True)
    try:
        wait_until(lambda: sample.first_difference(tables) is None, lambda: sample.first_difference(tables), 120)
        for source, destination in TRIPS:
            for address in sample.hosts[destination][1]:
                assert_same_hops(sample, source, address, failures)
    finally:
        for failure in reversed(failures):
            sample.set_failed(failure, False)
