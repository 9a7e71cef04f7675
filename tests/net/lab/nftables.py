"""hopd's filter rules in the language of nftables, for a Linux router that is to do the same."""
import itertools
import json

# Ways to say "is one of these pieces of a datagram", by IP version.
PIECES = {
    4: {"whole": "ip frag-off & 0x3fff == 0", "first": "ip frag-off & 0x3fff == 0x2000",
        "later": "ip frag-off & 0x1fff != 0"},
    6: {"whole": "exthdr frag missing", "first": "frag frag-off 0", "later": "frag frag-off != 0"},
}
FRAGMENTS = {False: {"whole"}, True: {"first", "later"}, "first": {"first"}, "later": {"later"}}


def as_set(values):
    return "{ " + ", ".join(map(str, values)) + " }"


def alternatives(rule, version):
    """For each of the rule's keys, the matches of which one must hold. Its values are lists, but for booleans."""
    ip, icmp = ("ip", "icmp") if version == 4 else ("ip6", "icmpv6")
    yield [f"meta nfproto ipv{version}"]
    for key, field in ("source", "saddr"), ("destination", "daddr"):
        if key in rule:
            yield [f"{ip} {field} {prefix}" for prefix in rule[key] if (":" in prefix) == (version == 6)]
    if "protocol" in rule:
        yield [f"meta l4proto {as_set(rule['protocol'])}"]
    for key, field in ("source_port", "sport"), ("destination_port", "dport"):
        if key in rule:
            yield [f"meta l4proto {{ tcp, udp, sctp }} th {field} {ports}" for ports in rule[key]]
    if "established" in rule:
        yield [f"tcp flags & (ack | rst) {'!=' if rule['established'] else '=='} 0"]
    if "icmp_type" in rule:
        yield [f"{icmp} type {as_set(rule['icmp_type'])}"]
    if "dscp" in rule:
        yield [f"{ip} dscp {as_set(rule['dscp'])}"]
    pieces = FRAGMENTS[rule["fragment"]] if "fragment" in rule else {"whole", "first", "later"}
    if rule.keys() & {"source_port", "destination_port", "established", "icmp_type"}:
        pieces = pieces - {"later"}
    if len(pieces) < 3:
        yield [PIECES[version][piece] for piece in sorted(pieces)]


def load(node, rules, default):
    """Replaces what the node has. A packet that hopd would reject is dropped."""
    lines = []
    for number, rule in enumerate([*rules, {"action": default}]):
        verdict = "accept" if rule["action"] == "accept" else "drop"
        for version in 4, 6:
            lines += [f"{' '.join(matches)} counter {verdict} comment \"{number}\""
                      for matches in itertools.product(*alternatives(rule, version))]
    chain = "\n".join(["type filter hook forward priority 0", *lines])
    node.run("nft -f -", input=f"flush ruleset\ntable inet test {{\nchain transit {{\n{chain}\n}}\n}}\n")


def counters(node, count):
    """Packets and bytes for each of `count` rules, and for the default."""
    totals = [[0, 0] for _ in range(count + 1)]
    for item in json.loads(node.run("nft -j list ruleset").stdout)["nftables"]:
        if rule := item.get("rule"):
            [counter] = [expression["counter"] for expression in rule["expr"] if "counter" in expression]
            totals[int(rule["comment"])][0] += counter["packets"]
            totals[int(rule["comment"])][1] += counter["bytes"]
    return totals
