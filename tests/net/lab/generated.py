"""Networks of any size, as folders for hopsim."""
import collections
import ipaddress
import itertools
import json
import math
import random


def backbone_links(dice, routers, count):
    """As on a map: the routers are scattered, each joins its two nearest forerunners, and then the nearest pairs join.
    So no single failure parts the network."""
    places = {router: (2 * dice.random(), dice.random()) for router in routers}

    def length(pair):
        return math.dist(places[pair[0]], places[pair[1]])

    links = {pair for n, router in enumerate(routers)
             for pair in sorted(((earlier, router) for earlier in routers[:n]), key=length)[:2]}
    spare = sorted(set(itertools.combinations(routers, 2)) - links, key=lambda pair: (length(pair), pair))
    return [(*pair, 1 + int(length(pair) * 40)) for pair in sorted(links) + spare[:max(count - len(links), 0)]]


def write_network(folder, size, area_size=None):
    """OSPF routers with default timers, each with a loopback, a LAN and two demands, and 2.5 links a router. The cost
    of a link is its length. With `area_size` they are in summarised areas, each with two routers in the backbone."""
    dice = random.Random(1)
    groups = [range(first, min(first + (area_size or size), size)) for first in range(0, size, area_size or size)]
    areas = dict(enumerate(groups, 1 if area_size else 0))
    interfaces = collections.defaultdict(dict)
    ospf = collections.defaultdict(lambda: collections.defaultdict(lambda: {"interfaces": {}}))
    lans = {}

    def add(router, area, name, address, keys, ospf_keys):
        port = {} if name == "lo0" else {"port": {"linux": f"eth{len(interfaces[router])}"}, "bandwidth": "10G"}
        interfaces[router][name] = port | keys | {"addresses": [address]}
        ospf[router][area]["interfaces"][name] = ospf_keys

    def join(area, routers):
        subnets = ipaddress.ip_network(f"10.{area}.128.0/17").subnets(new_prefix=31)
        for (a, b, cost), subnet in zip(backbone_links(dice, routers, len(routers) * 5 // 2), subnets):
            for near, far, address in (a, b, subnet[0]), (b, a, subnet[1]):
                add(near, area, f"r{far}.{area}", f"{address}/31", {"type": "point-to-point"}, {"cost": cost})

    for area, routers in areas.items():
        block = ipaddress.ip_network(f"10.{area}.0.0/16")
        for n, router in enumerate(routers):
            add(router, area, "lo0", f"{block[0x7000 + n]}/32", {"type": "loopback"}, {})
            add(router, area, "lan", f"{block[n * 16 + 1]}/28", {}, {"passive": True})
            lans[router] = str(block[n * 16 + 2])
        join(area, routers)
        for router in routers[:2] if area_size else ():
            ospf[router][area]["ranges"] = [str(block)]
    if area_size:
        join(0, [router for routers in groups for router in routers[:2]])

    folder.mkdir(exist_ok=True)
    for router in range(size):
        config = {"interfaces": interfaces[router], "ospf": {"areas": ospf[router]}}
        (folder / f"r{router}.yaml").write_text(json.dumps(config, indent=1))
    demands = [{"from": f"r{router}", "to": lans[dice.randrange(size)], "rate": f"{dice.randrange(100, 900)}M"}
               for router in range(size) for _ in range(2)]
    (folder / "network.yaml").write_text(json.dumps({"demands": demands}, indent=1))
    return folder
