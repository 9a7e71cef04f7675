#include "sim/forwarding/filtering.hpp"

#include <algorithm>

namespace hopd::sim {
namespace {

bool may_hold(const filter::Addresses& addresses, net::Family family) {
  const auto is_of_family = [family](net::IpPrefix prefix) { return prefix.family() == family; };
  return addresses.is_any() || std::ranges::any_of(addresses.prefixes, is_of_family) ||
         std::ranges::any_of(addresses.files, [&](const filter::PrefixFile& file) {
           return !file.prefixes->empty() &&
                  (is_of_family(file.prefixes->front()) || is_of_family(file.prefixes->back()));
         });
}

bool covers(const filter::Addresses& addresses, net::IpPrefix wanted) {
  const auto in_file = [&](const filter::PrefixFile& file) {
    for (unsigned length = 0; length <= wanted.length(); ++length) {
      if (std::ranges::binary_search(*file.prefixes, net::IpPrefix{wanted.address(), length})) return true;
    }
    return false;
  };
  return addresses.is_any() || std::ranges::any_of(addresses.files, in_file) ||
         std::ranges::any_of(addresses.prefixes, [&](net::IpPrefix one) { return one.contains(wanted); });
}

bool asks_only_for_destination(const filter::Rule& rule, net::Family family) {
  return covers(rule.source, net::default_prefix(family)) && rule.protocols.empty() && !rule.has_ports() &&
         !rule.established && rule.icmp_types.empty() && rule.dscps.empty() && rule.fragments.empty();
}

/// The first rule that may accept a packet for the destination, or that takes all that are left.
std::size_t rule_for_destination(const filter::List& list, net::IpAddress destination) {
  const auto decides = [&](const filter::Rule& rule) {
    if (!covers(rule.destination, net::IpPrefix::host(destination))) return false;
    return rule.action == filter::Action::accept ? may_hold(rule.source, destination.family())
                                                 : asks_only_for_destination(rule, destination.family());
  };
  return static_cast<std::size_t>(std::ranges::find_if(list.rules, decides) - list.rules.begin());
}

}  // namespace

std::optional<std::size_t> stopping_rule(const filter::Filter& filter, const Packet& packet) {
  const std::size_t rule = packet.key ? filter.compiled->classifier.first_match(*packet.key)
                                      : rule_for_destination(filter.list(), packet.destination);
  return filter.list().action_of(rule) == filter::Action::accept ? std::nullopt : std::optional{rule};
}

}  // namespace hopd::sim
