#include "config/filters/filters.hpp"
#include "hopd/filter/names.hpp"

namespace hopd::config {
namespace {

/// A file may come to hold either.
bool may_hold(const filter::Addresses& addresses, net::Family family) {
  return addresses.prefixes.empty() || !addresses.files.empty() ||
         std::ranges::find(addresses.prefixes, family, &net::IpPrefix::family) != addresses.prefixes.end();
}

void check_rule_families(const filter::Rule& rule, const Place& place) {
  const auto has = [&](net::Family family) {
    return may_hold(rule.source, family) && may_hold(rule.destination, family);
  };
  if (!has(net::Family::ipv4) && !has(net::Family::ipv6)) {
    return place["destination"].error("no packet goes from {} to {}; give a source and a destination of one family",
                                      rule.source.prefixes[0], rule.destination.prefixes[0]);
  }
  for (const auto& [family, other] :
       {std::pair{net::Family::ipv4, net::Family::ipv6}, std::pair{net::Family::ipv6, net::Family::ipv4}}) {
    const auto lacking = std::ranges::find_if(rule.icmp_types, [in = family](const auto& type) { return !type[in]; });
    if (rule.protocols.empty() && !has(other) && lacking != rule.icmp_types.end()) {
      place["icmp_type"].error("{} belongs to {}, and the rule's addresses to {}", filter::icmp_type_text(*lacking),
                               title(other), title(family));
    }
    if (rule.protocols != std::vector{filter::icmp_protocols[family]}) continue;
    if (has(family) && lacking == rule.icmp_types.end()) continue;
    place["protocol"].error("{} belongs to {}, and {} to {}; write 'protocol: {}'",
                            filter::protocol_text(rule.protocols[0]), title(family),
                            has(family) ? filter::icmp_type_text(*lacking) : "the rule's addresses", title(other),
                            filter::protocol_text(filter::icmp_protocols[other]));
  }
}

/// Such a rule would not stop what it seems to.
void warn_of_unseen_headers(const filter::Rule& rule, const Place& place) {
  const bool ipv6 = may_hold(rule.source, net::Family::ipv6) && may_hold(rule.destination, net::Family::ipv6);
  if (const auto header = std::ranges::find_if(rule.protocols, net::ipv6::is_extension);
      ipv6 && header != rule.protocols.end()) {
    place["protocol"].warn(fmt::format("protocol {} does not match IPv6's extension header, as rules look behind it{}",
                                       *header,
                                       *header == net::ip_protocol::fragment ? "; write 'fragment: true'" : ""));
  }
}

/// The keys that read the transport header must agree on what it is.
void check_rule_transport(const filter::Rule& rule, const Place& place) {
  const std::string_view port_key = rule.destination_ports.empty() ? "source_port" : "destination_port";
  const auto check = [&](bool is_set, std::string_view key, auto fits, std::string_view expected) {
    if (!is_set) return;
    if (const auto other = std::ranges::find_if_not(rule.protocols, fits); other != rule.protocols.end()) {
      place[key].key_error("'{}' is for {}, not for protocol {}; give that a rule of its own", key, expected,
                           filter::protocol_text(*other));
    }
    if (rule.fragments == std::vector{filter::Fragments::later}) {
      place[key].key_error("a later fragment has no header for '{}' to match; remove that or 'fragment'", key);
    }
  };
  const auto is_tcp = [](std::uint8_t protocol) { return protocol == net::ip_protocol::tcp; };
  check(rule.has_ports(), port_key, filter::has_ports, "tcp, udp, sctp, dccp and udplite");
  check(rule.established.has_value(), "established", is_tcp, "tcp");
  check(!rule.icmp_types.empty(), "icmp_type", filter::is_icmp, "icmp and icmpv6");
  if (!rule.icmp_types.empty() && (rule.has_ports() || rule.established)) {
    place["icmp_type"].key_error("no packet has both 'icmp_type' and '{}'; make two rules",
                                 rule.established ? "established" : port_key);
  }
  if (rule.protocols.empty() &&
      std::ranges::any_of(rule.icmp_types, [](auto type) { return type.ipv4 == type.ipv6; })) {
    place["icmp_type"].key_error("a number means another type in each family; add 'protocol: icmp' or 'icmpv6'");
  }
}

void check_filter_list(const filter::List& list, const Place& rules) {
  std::set<std::string_view> names;
  for (std::size_t i = 0; i < list.rules.size() && !rules.gave_up(); ++i) {
    const filter::Rule& rule = list.rules[i];
    const Place place = rules[i];
    if (!place.ok()) continue;
    if (!rule.name.empty() && !names.insert(rule.name).second) {
      place["name"].error("an earlier rule is called {} too; each needs its own name", quote(rule.name));
    }
    if (rule.rate && rule.action == filter::Action::drop) {
      place["rate"].key_error("'rate' drops the excess, and this rule drops all; write 'action: accept'");
    }
    check_rule_transport(rule, place);
    check_rule_families(rule, place);
    warn_of_unseen_headers(rule, place);
  }
}

void check_attachments(const router::Settings& router, const Place& interfaces) {
  std::vector<std::string_view> known;
  known.reserve(router.filters.lists.size());
  for (const filter::List& list : router.filters.lists) known.push_back(list.name);
  std::ranges::sort(known);
  for (const link::InterfaceSettings& interface : router.interfaces) {
    if (interfaces.gave_up()) return;
    const auto check = [&](std::string_view key, const std::string& name) {
      if (name.empty()) return;
      if (interface.type == link::InterfaceType::loopback) {
        interfaces[interface.name][key].key_error(
            "no packet passes a loopback; to guard the router, give 'filter_in' to the interfaces that lead to it");
      } else if (!std::ranges::binary_search(known, name)) {
        interfaces[interface.name][key].error("unknown filter {}; {}", quote(name),
                                              known.empty() ? "add it under 'filters'" : suggest(name, known));
      }
    };
    check("filter_in", interface.filter_in);
    check("filter_out", interface.filter_out);
  }
}

}  // namespace

void check_filters(const router::Settings& router, const Place& root) {
  if (router.filters.lists.size() > filter::max_lists) {
    return root["filters"].key_error("too many filters; the limit is {}", filter::max_lists);
  }
  std::size_t rules = 0;
  for (const filter::List& list : router.filters.lists) {
    const Place place = root["filters"][list.name];
    rules += list.rules.size();
    if (rules > filter::max_rules) {
      return place.key_error("too many rules; all filters together can have {}. One rule can take many prefixes",
                             filter::max_rules);
    }
    check_filter_list(list, place["rules"]);
  }
  check_attachments(router, root["interfaces"]);
}

void compile_filters(filter::Settings& filters, const Place& root) {
  if (const auto too_large = filter::compile(filters)) {
    root["filters"][filters.lists[*too_large].name].key_error(
        "with this one, the filters need more than {} MiB; use fewer prefixes, or put them into fewer rules and "
        "filters",
        filter::max_bytes >> 20);
  }
}

}  // namespace hopd::config
