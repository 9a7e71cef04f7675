"""Rules for the cases with a filter. The traffic is UDP from port 1024 to port 9, and no rule drops it."""
import random
from ipaddress import ip_network
from typing import Any

Rule = dict[str, Any]

# Every field is looked up for every packet, and the last rule matches.
EDGE: list[Rule] = [
    {"action": "drop", "source": ["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "fc00::/7"], "protocol": "tcp"},
    {"action": "drop", "fragment": True, "destination": ["198.18.0.0/15", "2001:db8::/32"]},
    {"action": "accept", "established": True},
    {"action": "accept", "icmp_type": ["destination-unreachable", "packet-too-big", "time-exceeded"]},
    {"action": "accept", "icmp_type": "echo-request", "rate": 1000},
    {"action": "accept", "protocol": "tcp", "destination": "198.18.1.0/24", "destination_port": [25, 80, 443]},
    {"action": "drop", "protocol": "udp", "source_port": [19, 1900, 11211]},
    {"action": "drop", "dscp": ["cs6", "cs7"]},
    {"action": "reject", "protocol": "tcp", "destination_port": "0-1023"},
    {"action": "accept", "protocol": "udp"},
]


def near_misses(prefixes: list[str], count: int) -> list[Rule]:
    """Over addresses that the traffic uses. No packet matches a whole rule."""
    pick = random.Random(1)
    blocks = [prefix for prefix in prefixes if prefix.endswith(("/24", "/48"))]
    rules = []
    for n in range(count):
        destination, low = pick.choice(blocks), pick.randrange(20, 60000)
        rule = {"action": "drop", "destination": destination, "protocol": "udp" if n % 2 else "tcp",
                "destination_port": f"{low}-{low + pick.choice([1, 10, 1000])}"}
        source = pick.choice(blocks)
        rules.append(rule | ({"source": source} if n % 4 and (":" in source) == (":" in destination) else {}))
    return rules


def for_l3fwd(rules: list[Rule], version: int) -> str:
    """Those of `near_misses` in one family, and a route for each half of its addresses."""
    everything = ip_network("0.0.0.0/0" if version == 4 else "::/0")
    lines = []
    for rule in rules:
        source, destination = ip_network(rule.get("source", everything)), ip_network(rule["destination"])
        if destination.version == version:
            ports, protocol = rule["destination_port"].replace("-", " : "), 6 if rule["protocol"] == "tcp" else 17
            lines.append(f"@{source.exploded} {destination.exploded} 0 : 65535 {ports} {protocol}/0xff\n")
    for port, half in enumerate(map(ip_network, map(str, everything.subnets())), 1):
        lines.append(f"R{everything.exploded} {half.exploded} 0 : 65535 0 : 65535 0/0 {port}\n")
    return "".join(lines)


def split_off(prefixes: list[str], count: int) -> tuple[list[str], list[str]]:
    """Up to `count` of the table's /24s and /48s, and the rest of those."""
    blocks = [prefix for prefix in prefixes if prefix.endswith(("/24", "/48"))]
    chosen = set(random.Random(2).sample(blocks, min(count, len(blocks) // 2)))
    return sorted(chosen), [prefix for prefix in blocks if prefix not in chosen]
