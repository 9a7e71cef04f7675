#include "link/ipv6/addresses.hpp"

#include "hopd/net/authentication.hpp"
#include "hopd/net/ipv6.hpp"

namespace hopd::link {
namespace {

std::vector<AddressStatus> wanted_addresses(const Interface& interface) {
  const InterfaceSettings& settings = interface.settings;
  std::vector<AddressStatus> wanted;
  if (!settings.has_ipv6() || interface.mtu < net::ipv6::min_mtu) return wanted;
  if (interface.has_link()) wanted.push_back({{interface.automatic_link_local, 64}});
  for (const net::InterfaceAddress& own : settings.addresses) {
    if (own.address.is_ipv6() && !own.address.is_link_local()) wanted.push_back({own});
    if (own.address.is_link_local() && interface.has_link()) wanted.front().own.address = own.address;
  }
  return wanted;
}

void apply_verdicts(Interface& interface, Verdicts& verdicts) {
  const bool is_trusted = interface.type() == InterfaceType::loopback || interface.settings.dad_transmits == 0;
  Verdicts kept;
  for (auto& [own, state] : interface.ipv6_addresses) {
    if (const auto verdict = verdicts.find(own.address); verdict != verdicts.end()) state = verdict->second;
    if (is_trusted || interface.adopted.has(own.address)) state = AddressState::preferred;
    kept.emplace(own.address, state);
  }
  verdicts = std::move(kept);
}

Ipv6State ipv6_state_of(const Interface& interface) {
  if (!interface.settings.has_ipv6()) return Ipv6State::off;
  if (!interface.usable()) return Ipv6State::down;
  if (interface.mtu < net::ipv6::min_mtu) return Ipv6State::mtu_too_small;
  if (!interface.has_link() || interface.link_local) return Ipv6State::up;
  return interface.ipv6_addresses.front().state == AddressState::duplicate ? Ipv6State::duplicate
                                                                           : Ipv6State::tentative;
}

}  // namespace

net::Ipv6Address automatic_link_local(const Interface& interface, std::string_view identity) {
  if (!interface.bare) return net::link_local_of(interface.mac);
  const std::string text = fmt::format("{} {}", identity, interface.name());
  net::Buffer bytes{0xfe, 0x80, 0, 0, 0, 0, 0, 0};
  net::WireWriter{bytes}.bytes(net::sha1(net::Buffer{text.begin(), text.end()}));
  // The bit that would claim a universal identifier (RFC 5072 4.1).
  bytes[8] &= 0xfd;
  return net::load_ipv6_address(bytes, 0);
}

void assign_addresses(Interface& interface, const Interface& before, Verdicts& verdicts) {
  const bool starts_over = !interface.enabled || !interface.settings.ip || interface.is_other_link_than(before);
  if (starts_over) verdicts.clear();
  interface.ipv6_addresses = wanted_addresses(interface);
  apply_verdicts(interface, verdicts);

  if (interface.has_link() && !interface.ipv6_addresses.empty()) {
    const auto& [own, state] = interface.ipv6_addresses.front();
    if (state == AddressState::preferred) interface.link_local = own.address.ipv6();
    // The old one serves until its successor has passed, or every other address would be gone for that second.
    if (state == AddressState::tentative && !starts_over) interface.link_local = before.link_local;
  }
  interface.ipv6_state = ipv6_state_of(interface);

  for (const net::InterfaceAddress& own : interface.settings.addresses) {
    if (own.address.is_ipv6()) {
      const auto verdict = verdicts.find(own.address);
      if (verdict == verdicts.end() || verdict->second != AddressState::preferred) continue;
      if (own.address.is_link_local() || (interface.has_link() && !interface.link_local)) continue;
    }
    interface.assigned.push_back(own);
    if (auto& first = interface.first_address[own.family()]; !first) first = own.address;
  }
}

std::set<net::IpAddress> discovery_groups(const Interface& interface) {
  if (!interface.has_link() || interface.ipv6_addresses.empty()) return {};
  std::set<net::IpAddress> groups{net::all_nodes, net::all_routers};
  for (const AddressStatus& status : interface.ipv6_addresses) groups.insert(solicited_node(status.own.address.ipv6()));
  for (const net::IpAddress anycast : interface.anycast_addresses()) groups.insert(solicited_node(anycast.ipv6()));
  // These two are not among the above while one is being replaced, and when the other is borrowed.
  if (interface.link_local) groups.insert(solicited_node(*interface.link_local));
  if (interface.first_address.ipv6) groups.insert(solicited_node(interface.first_address.ipv6->ipv6()));
  return groups;
}

}  // namespace hopd::link
