// The plain values of the module: what they are called, and what follows from them.

#include <algorithm>
#include <set>

#include "hopd/link/bond_settings.hpp"
#include "hopd/link/neighbors.hpp"

namespace hopd::link {

std::string to_string(const PortName& port) {
  constexpr std::array kinds{"pci:", "linux:", "tap:", "vdev:", "bond:"};
  return kinds.at(static_cast<std::size_t>(port.kind)) + port.device;
}

std::string_view name(BondMode mode) { return mode == BondMode::lacp ? "lacp" : "active-backup"; }

std::string_view name(LacpRate rate) { return rate == LacpRate::fast ? "fast" : "slow"; }

std::string_view name(InterfaceType type) {
  constexpr std::array names{"broadcast", "point-to-point", "multipoint", "loopback"};
  return names.at(static_cast<std::size_t>(type));
}

std::string_view name(InterfaceState state) {
  constexpr std::array names{"up",        "admin-down", "no-carrier",      "dampened", "ip-disabled",
                             "no-source", "no-route",   "recursive-route", "too-deep"};
  return names.at(static_cast<std::size_t>(state));
}

std::string_view name(Ipv6State state) {
  constexpr std::array names{"up", "off", "down", "mtu-too-small", "tentative", "duplicate"};
  return names.at(static_cast<std::size_t>(state));
}

std::string_view name(AddressState state) {
  constexpr std::array names{"tentative", "preferred", "duplicate"};
  return names.at(static_cast<std::size_t>(state));
}

std::string_view name(NeighborState state) {
  constexpr std::array names{"incomplete", "reachable", "stale", "refreshing", "failed", "static"};
  return names.at(static_cast<std::size_t>(state));
}

std::string_view name(NeighborEvent event) {
  constexpr std::array names{
      "requests_received",
      "replies_received",
      "requests_sent",
      "replies_sent",
      "proxy_replies_sent",
      "announcements_sent",
      "malformed",
      "address_conflicts",
      "requests_limited",
      "resolution_failures",
      "encapsulation_failures",
      "queued",
      "queue_full",
      "cache_full",
      "evicted",
      "expired",
  };
  static_assert(names.size() == static_cast<std::size_t>(NeighborEvent::count));
  return names.at(static_cast<std::size_t>(event));
}

std::string_view name(DiscoveryEvent event) {
  constexpr std::array names{
      "duplicate_probes_sent",          "duplicate_addresses",         "looped_probes",
      "router_solicitations_received",  "router_solicitations_merged", "router_advertisements_sent",
      "router_advertisements_received", "inconsistent_advertisements", "redirects_ignored",
      "listener_queries_received",      "listener_reports_sent",
  };
  static_assert(names.size() == static_cast<std::size_t>(DiscoveryEvent::count));
  return names.at(static_cast<std::size_t>(event));
}

std::vector<net::IpPrefix> InterfaceSettings::advertised_prefixes() const {
  std::set<net::IpPrefix> all;
  if (advertise && advertise->prefixes) {
    all.insert(advertise->prefixes->begin(), advertise->prefixes->end());
  } else {
    for (const auto& own : addresses) {
      if (own.address.is_ipv6() && own.address.is_routable() && own.network().host_bits() > 1)
        all.insert(own.network());
    }
  }
  return {all.begin(), all.end()};
}

std::vector<net::IpPrefix> Interface::subnets(net::Family family) const {
  std::set<net::IpPrefix> all;
  if (family == net::Family::ipv6 && !reaches(net::IpAddress::unspecified(family))) return {};
  for (const auto& own : settings.addresses) {
    if (own.family() == family && !own.address.is_link_local()) all.insert(own.network());
  }
  // Such a prefix holds nobody but the router.
  for (const auto& [own, verdict] : ipv6_addresses) {
    if (own.network().is_host() && verdict != AddressState::preferred) all.erase(own.network());
  }
  return {all.begin(), all.end()};
}

bool Interface::is_on_link(net::IpAddress address) const {
  return address.is_link_local() ||
         std::ranges::any_of(settings.addresses, [&](const auto& own) { return own.network().contains(address); });
}

std::vector<net::IpAddress> Interface::anycast_addresses() const {
  std::vector<net::IpAddress> all;
  for (const net::IpPrefix subnet : subnets(net::Family::ipv6)) {
    const auto is_first = [&](const AddressStatus& status) { return status.own.address == subnet.address(); };
    if (subnet.host_bits() > 1 && std::ranges::none_of(ipv6_addresses, is_first)) all.push_back(subnet.address());
  }
  return all;
}

bool Interface::has_address(net::IpAddress address) const {
  if (address.is_link_local()) return link_local == address.ipv6();
  return std::ranges::find(assigned, address, &net::InterfaceAddress::address) != assigned.end();
}

bool Interface::is_other_link_than(const Interface& before) const {
  const auto ends = [](const std::optional<TunnelSettings>& tunnel) {
    return tunnel ? std::optional{tunnel->id_of(tunnel->destination.value_or(tunnel->source))} : std::nullopt;
  };
  if (ends(settings.tunnel) != ends(before.settings.tunnel)) return true;
  return port != before.port || bare != before.bare || type() != before.type() || settings.vlan != before.settings.vlan;
}

const net::InterfaceAddress* Interface::subnet_of(net::IpAddress neighbor) const {
  const net::InterfaceAddress* best = nullptr;
  for (const auto& own : addresses()) {
    if (own.network().contains(neighbor) && (best == nullptr || own.length > best->length)) best = &own;
  }
  return best;
}

std::vector<net::InterfaceAddress> Interface::addresses(net::Family family) const {
  std::vector<net::InterfaceAddress> some = assigned;
  std::erase_if(some, [family](const net::InterfaceAddress& own) { return own.family() != family; });
  return some;
}

bool Interface::usable(net::Family family) const {
  return usable() && (family == net::Family::ipv4 || ipv6_state == Ipv6State::up);
}

bool Interface::reaches(net::IpAddress next_hop) const {
  if (usable(next_hop.family())) return true;
  if (!usable() || ipv6_state != Ipv6State::tentative) return false;
  const auto names_it = [&](const auto& entry) {
    return next_hop.is_unspecified() ? entry.first.is_ipv6() : entry.first == next_hop;
  };
  if (bare && type() == InterfaceType::point_to_point) return true;
  return settings.peer_mac || std::ranges::any_of(settings.neighbors, names_it) ||
         std::ranges::any_of(settings.map, names_it);
}

net::IpAddress Interface::source_for(net::IpAddress neighbor) const {
  if (const auto* own = subnet_of(neighbor)) return own->address;
  if (neighbor.is_ipv6() && link_local && (!neighbor.is_routable() || !first_address.ipv6)) return *link_local;
  return source_address(neighbor.family());
}

std::optional<net::IpAddress> Interface::peer_address(net::Family family) const {
  if (type() != InterfaceType::point_to_point) return std::nullopt;
  if (settings.peer[family]) return settings.peer[family];
  for (const auto& own : settings.addresses) {
    if (own.family() != family) continue;
    if (own.network().host_bits() == 1) return own.address.with_value(own.address.value() ^ 1);
    if (own.address.is_ipv4() && own.length == 30) return own.address.with_value(own.address.value() ^ 3);
  }
  return std::nullopt;
}

std::optional<net::IpPrefix> Interface::peer_network(net::Family family) const {
  const auto peer = peer_address(family);
  if (!peer || is_on_link(*peer)) return std::nullopt;
  return net::IpPrefix::host(*peer);
}

std::vector<net::InterfaceAddress> Interface::speaking_addresses(net::Family family) const {
  if (family == net::Family::ipv6 && link_local) return {{*link_local, 64}};
  if (type() == InterfaceType::loopback || peer_network(family)) return addresses(family);
  std::vector<net::InterfaceAddress> subnets = addresses(family);
  std::erase_if(subnets, [](const net::InterfaceAddress& own) { return own.network().is_host(); });
  return subnets.empty() ? addresses(family) : subnets;
}

std::vector<net::IpAddress> Interface::mapped_speakers(net::Family family) const {
  std::vector<net::IpAddress> speakers;
  std::set<net::MacAddress> named;
  for (const auto& [address, entry] : settings.map) {
    if (family == net::Family::ipv4 ? !address.is_ipv4() : !address.is_link_local()) continue;
    speakers.push_back(address);
    named.insert(entry.mac);
  }
  for (const auto& [address, entry] : settings.map) {
    if (family == net::Family::ipv6 && named.insert(entry.mac).second)
      speakers.emplace_back(net::link_local_of(entry.mac));
  }
  return speakers;
}

void Dampener::note_failure(const DampeningSettings& settings, net::TimePoint now) {
  // Each `max_delay` without a failure, after the hold, takes one doubling back.
  const net::Duration calm = now - last_failure_ - delay(settings);
  if (calm > net::Duration{} && settings.max_delay > net::Duration{}) {
    recent_failures_ -= std::min<std::int64_t>(recent_failures_, calm / settings.max_delay);
  }
  if (recent_failures_ == 0 || (settings.enabled && delay(settings) < settings.max_delay)) ++recent_failures_;
  last_failure_ = now;
}

net::Duration Dampener::delay(const DampeningSettings& settings) const {
  if (!settings.enabled || recent_failures_ < 2) return {};
  net::Duration delay = settings.initial_delay;
  for (unsigned failure = 2; failure < recent_failures_ && delay < settings.max_delay; ++failure) delay *= 2;
  return std::min(delay, settings.max_delay);
}

}  // namespace hopd::link
