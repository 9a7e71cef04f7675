#include "sim/reload/random_config.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/twins.hpp"

namespace hopd::sim {
namespace {

using net::Family;

/// Puts its twin in the place of each IPv4 address, prefix and bound of a prefix rule.
std::string in_family(Family family, std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t end = std::max<std::size_t>(1, std::min(text.find_first_not_of("0123456789./"), text.size()));
    const std::string_view word = text.substr(0, end);
    const auto twin_length = [&](unsigned length) { return test::twin(family, net::Ipv4Prefix{{}, length}).length(); };
    if (const auto address = net::Ipv4Address::parse(word)) {
      result += to_string(test::twin(family, *address));
    } else if (const auto prefix = net::Ipv4Prefix::parse(word)) {
      result += to_string(test::twin(family, *prefix));
    } else if (const auto own = net::InterfaceAddress::parse(word)) {
      result += fmt::format("{}/{}", test::twin(family, own->address.ipv4()), twin_length(own->length));
    } else if (result.ends_with(" le ") || result.ends_with(" ge ")) {
      result += std::to_string(twin_length(std::stoul(std::string{word})));
    } else {
      result += word;
    }
    text.remove_prefix(end);
  }
  return result;
}

}  // namespace

void RandomConfig::mutate(double probability) {
  std::erase_if(choices_, [&](const auto&) { return random_.chance(probability); });
}

std::string RandomConfig::pick(const std::string& name, std::initializer_list<std::string_view> options) {
  const std::uint64_t choice = choices_.emplace(name, random_.next()).first->second;
  return std::string{options.begin()[choice % 2 == 0 ? 0 : choice / 2 % options.size()]};
}

std::string RandomConfig::maybe(const std::string& owner, std::string_view key,
                                std::initializer_list<std::string_view> values) {
  const std::string name = fmt::format("{}.{}", owner, key);
  return pick(name + "?", {"", "set"}).empty() ? "" : fmt::format("{}: {}, ", key, pick(name, values));
}

std::string RandomConfig::addresses(const std::string& role, std::initializer_list<std::string_view> options) {
  const std::string ipv4 = pick(role + ".ipv4", options);
  const std::string ipv6 = in_family(Family::ipv6, pick(role + ".ipv6_addresses", options));
  const std::string both = ipv4 + ", " + ipv6;
  if (role == "lo") return "addresses: [" + pick("lo.families", {both, ipv4}) + "]";
  return "addresses: [" + pick(role + ".families", {both, ipv4, ipv6, both + ", fe80::77/64"}) + "]";
}

/// Whether a protocol gets through differs between them.
std::string RandomConfig::filters() {
  std::string text = "filters:\n";
  for (const std::string name : {"edge", "guard"}) {
    text += fmt::format("  {}: {{default: {}, rules: [", name, pick(name + ".default", {"accept", "drop", "reject"}));
    for (int i = 0; i < 3; ++i) {
      const std::string owner = fmt::format("{}.rule{}", name, i);
      if (!has(owner)) continue;
      text += "{" + maybe(owner, "name", {owner}) + maybe(owner, "log", {"true"});
      text += pick(owner + ".match",
                   {"action: accept, protocol: [ospf, udp]", "action: drop, protocol: ospf",
                    "action: reject, destination_port: 520-521", "action: accept, icmp_type: echo-request, rate: 10",
                    "action: drop, source: [192.168.1.0/24, 2001:c0a8:100::/40]"}) +
              "}, ";
    }
    text += "]}\n";
  }
  return text;
}

/// Each has its MAC, since a default one outlasts a reload on purpose. No neighbour answers LACP.
std::string RandomConfig::port(const std::string& number) {
  const std::string owner = "port" + number;
  if (pick(owner, {"plain", "bonded"}) == "plain") return "port: {linux: " + number + "}, ";
  const std::string name = owner + pick(owner + ".name", {"", "-renamed"});
  bonds_[name] = fmt::format("{{members: [{{linux: {0}}}], mac: 02:00:00:0b:{1}:{0:0>2}, mode: {2}}}", number,
                             pick(owner + ".mac", {"00", "01"}), pick(owner + ".mode", {"active-backup", "lacp"}));
  return "port: {bond: " + name + "}, ";
}

std::string RandomConfig::interfaces() {
  names_.clear();
  bonds_.clear();
  std::string text = "interfaces:\n";
  const auto add = [&](const std::string& role, const std::string& keys) {
    if (role != "lo" && !has(role)) return;
    names_.push_back(role == "lo" ? role : role + pick(role + ".name", {"", "", "-renamed"}));
    text += fmt::format("  {}: {{{}, ", names_.back(), keys);
    text += maybe(role, "enabled", {"true", "false"});
    text += maybe(role, "ip", {"true", "true", "false"});
    text += maybe(role, "bandwidth", {"10G", "100M"});
    text += maybe(role, "reverse_path", {"loose", "strict"});
    const bool needs_ipv6 = keys.find("::") != std::string::npos;
    text += needs_ipv6 ? "ipv6: true, " : maybe(role, "ipv6", {"true", "false"});
    if (needs_ipv6 && role != "lo") text += maybe(role, "advertise", {"true", "{interval: 4s, managed: true}"});
    if (role != "lo") {
      text += maybe(role, "filter_in", {"edge", "guard"});
      text += maybe(role, "filter_out", {"guard", "edge"});
      text += maybe(role, "mss_clamp", {"true"});
    }
    text += maybe(role, "dad_transmits", {"0", "3"});
    text += maybe(role, "mtu", {"1500", "1400"}) + "}\n";
  };
  add("lo", "type: loopback, " + addresses("lo", {"10.255.0.1", "10.255.0.1, 10.254.0.1", "10.254.0.1"}));
  const std::string neighbor = "neighbors: {10.0.0.9: 02:00:00:00:00:09}, ";
  add("first", port("0") + pick("first.neighbors", {"", neighbor, in_family(Family::ipv6, neighbor)}) +
                   addresses("first", {"10.0.0.1/24", "10.0.0.7/24", "10.0.0.1/24, 10.9.0.1/24"}));
  add("second",
      port("1") + pick("second.vlan", {"", "", "vlan: 5, "}) + addresses("second", {"10.0.1.1/24", "10.0.1.1/25"}));
  const std::string numbered = addresses("wan", {"10.0.2.1/30"});
  add("wan", port("2") + "type: point-to-point, " +
                 pick("wan.kind", {numbered, numbered + ", peer: 10.0.2.2", numbered + ", peer: fe80::2",
                                   "unnumbered: lo, peer_mac: 02:00:00:00:00:02"}));
  add("stub", port("31") + "vlan: " + pick("stub.vlan", {"10", "11"}) + ", " +
                  addresses("stub", {"10.1.0.1/24", "10.1.0.1/16", "10.2.0.1/24"}));
  const std::string map = "type: multipoint, map: {10.3.0.2: {mac: 02:00:00:00:03:02}}";
  add("hub", port("31") + "vlan: 20, " + addresses("hub", {"10.3.0.1/24"}) + ", " +
                 pick("hub.kind", {map, in_family(Family::ipv6, map), "type: multipoint", "type: broadcast",
                                   "type: multipoint, map: {10.3.0.2: {mac: 02:00:00:00:03:03, vlan: 21}}"}));
  text += "bonds: {";
  for (const auto& [name, keys] : bonds_) text += fmt::format("{}: {}, ", name, keys);
  return text + "}\n";
}

std::string RandomConfig::routes(Family family) {
  std::string text;
  for (int i = 0; i < 10; ++i) {
    const std::string route = fmt::format("{}.route{}", name(family), i);
    if (!has(route)) continue;
    const std::string interface = names_[std::stoul(pick(route + ".out", {"1", "2", "3", "4", "5"})) % names_.size()];
    const std::string own = fmt::format("172.16.{}.0/24", i);
    const std::string prefix = pick(
        route + ".prefix", {own, "172.16.0.0/16", "172.16.1.0/24", "0.0.0.0/0", "192.168.1.0/24", "192.168.0.0/16"});
    const std::string gateway = pick(route + ".via", {"10.0.0.2", "10.0.1.2", "10.0.2.2", "10.3.0.2", "10.0.0.9",
                                                      "172.16.1.1", "172.16.2.1", "192.168.1.9"});
    const std::string way =
        pick(route + ".way", {"via: {0}", "via: fe80::2%{1}", "interface: {1}", "via: {0}, interface: {1}",
                              "via: {0}, interface: {1}, bfd: true", "action: blackhole",
                              "paths: [{{via: {0}, weight: 2}}, {{via: 10.0.1.2}}]"});
    const Family gateways = has(route + ".own_family") ? family : Family::ipv6;
    text += fmt::format("- {{prefix: {}, {}, ", in_family(family, prefix),
                        in_family(gateways, fmt::format(fmt::runtime(way), gateway, interface)));
    // A floating route that is redistributed could come back as a better one, so that the outcome depends on the order.
    if (prefix.starts_with("192")) text += maybe(route, "distance", {"200", "115"});
    text += maybe(route, "metric", {"5", "9"});
    text += maybe(route, "tos", {"0x10", "0"});
    text += maybe(route, "tag", {"7"});
    text += maybe(route, "permanent", {"true"});
    text += maybe(route, "default_candidate", {"false", "true"}) + "}\n";
  }
  return text;
}

std::string RandomConfig::rip(Family family) {
  const std::string rip = family == Family::ipv4 ? "rip" : "ripng";
  if (!has(rip)) return "";
  std::string text =
      rip + ": {timers: {timeout: 9s, garbage: 4s, triggered: 1s, update: " + pick(rip + ".update", {"2s", "3s"}) +
      "}, ";
  text += maybe(rip, "default_originate", {"true", "{metric: 3}"});
  text += maybe(rip, "redistribute",
                {"{source: static, prefixes: 172.16.0.0/12 le 32}", "connected",
                 "{source: static, metric: 4, tag: 3, prefixes: 172.16.0.0/12 ge 24}",
                 "{source: static, except_tags: [7], prefixes: 172.16.0.0/12 le 32}"});
  text += "interfaces: {";
  for (const std::string& name : names_) {
    const std::string owner = fmt::format("{}.{}", rip, name);
    if (!has(owner)) continue;
    text += name + ": {" + maybe(owner, "cost", {"2", "5"});
    text += maybe(owner, "passive", {"false", "true"});
    text += maybe(owner, "bfd", {"true"});
    text += maybe(owner, "filter_in", {"deny 192.168.1.0/24", "10.0.0.0/8 le 32"});
    text += maybe(owner, "filter_out", {"deny 172.16.0.0/12 le 32", "default"});
    if (family == Family::ipv4)
      text += maybe(owner, "auth", {"{type: none}", "{type: md5, keys: {id: 1, secret: wrong}}"});
    text += "}, ";
  }
  return in_family(family, text) + "}}\n";
}

std::string RandomConfig::ospf(Family family) {
  const std::string ospf = family == Family::ipv4 ? "ospf" : "ospf3";
  if (!has(ospf)) return "";
  std::map<std::string, std::string> areas;
  for (const std::string& name : names_) {
    const std::string owner = fmt::format("{}.{}", ospf, name);
    if (!has(owner)) continue;
    const bool is_wan = name.starts_with("wan");
    const std::string area = is_wan ? pick(owner + ".area", {"1", "1", "0"}) : pick(owner + ".area", {"0", "0", "2"});
    std::string& text = areas[area];
    text += name + ": {ignore_mtu: true, hello: " + pick(owner + ".hello", {"1", "1", "1", "2"}) + ", ";
    text += maybe(owner, "cost", {"10", "300", "bandwidth"});
    text += maybe(owner, "priority", {"0", "9"});
    text += maybe(owner, "passive", {"false", "true"});
    text += maybe(owner, "bfd", {"true"});
    if (family == Family::ipv6) text += maybe(owner, "instance", {"0", "0", "5"});
    text += maybe(owner, "auth", {"{type: none}", "{type: hmac-sha256, keys: {id: 1, secret: wrong}}"}) + "}, ";
  }
  std::string text =
      ospf + ": {" + maybe(ospf, "default_originate", {"{always: true}", "{always: true, metric_type: 1}"});
  text += maybe(ospf, "redistribute",
                {"{source: static, prefixes: 172.16.0.0/12 le 32}", "connected",
                 "{source: static, metric: 4, metric_type: 1, prefixes: 172.16.0.0/12 ge 24}",
                 "{source: static, tags: [7], prefixes: 172.16.0.0/12 le 32}"});
  text += maybe(ospf, "rfc1583_compatibility", {"true"});
  text += maybe(ospf, "graceful_restart", {"{helper: false}"});
  text += maybe(ospf, "fast_reroute", {"false"});
  text += maybe(ospf, "stub_router", {"true"});
  text += maybe(ospf, "costs", {"{reference_bandwidth: 10G}"}) + "areas: {";
  for (const auto& [id, members] : areas) {
    const std::string owner = fmt::format("{}.area{}", ospf, id);
    text += id + ": {" + maybe(owner, "ranges", {"10.0.0.0/14", "{prefix: 192.168.0.0/16, advertise: false}"});
    if (id == "1")
      text += "type: " +
              pick(owner + ".type", {"stub", "stub, summaries: false", "stub, default_cost: 7", "nssa",
                                     "nssa, default_metric_type: 1", "nssa, external_ranges: 172.16.0.0/12"}) +
              ", ";
    if (id == "2") text += maybe(owner, "type", {"stub", "nssa"});
    text += "interfaces: {" + members + "}}, ";
  }
  return in_family(family, text) + "}}\n";
}

std::string RandomConfig::text() {
  // The id is always given, since a default one outlasts a reload on purpose.
  std::string text = "router_id: " + pick("id", {"10.255.0.1", "10.255.0.1", "10.255.9.9"}) + '\n';
  text += "forwarding: {" + maybe("forwarding", "resolve_via_default", {"false"});
  text += maybe("forwarding", "source_route", {"true"});
  text += maybe("forwarding", "default_networks",
                {"172.16.1.0/24", "192.168.1.0/24", in_family(Family::ipv6, "[172.16.1.0/24, 192.168.1.0/24]")}) +
          "}\n";
  text += "icmp: {" + maybe("icmp", "redirects", {"false"}) + "}\n";
  text += "dampening: {max_delay: 2s}\n";
  text += "bfd: {" + maybe("bfd", "auth", {"{type: none}", "{type: keyed-sha1, keys: {id: 1, secret: wrong}}"});
  text += "interval: " + pick("bfd.interval", {"500ms", "1s"}) + "}\n";
  text += filters();
  text += interfaces() + "routes:\n";
  for (const auto section : {&RandomConfig::routes, &RandomConfig::rip, &RandomConfig::ospf}) {
    for (const Family family : net::families) text += (this->*section)(family);
  }
  return text;
}

}  // namespace hopd::sim
