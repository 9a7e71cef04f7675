#include <algorithm>

#include "sim/description/draft.hpp"
#include "sim/description/partition.hpp"

namespace hopd::sim {
namespace {

/// Empty if `far` takes what `near` sends it.
std::string disagreement(const link::InterfaceSettings& near, const link::InterfaceSettings& far) {
  const link::TunnelSettings& ours = *near.tunnel;
  const link::TunnelSettings& theirs = *far.tunnel;
  if (ours.destination && *ours.destination != theirs.source) {
    return fmt::format("the destination of the first is {}, and the source of the second {}", *ours.destination,
                       theirs.source);
  }
  if (ours.type != theirs.type) return "their types differ";
  if (ours.key != theirs.key) return "their keys differ";
  if (ours.vni != theirs.vni) return "their VNIs differ";
  return ours.id_of(ours.source).port() != theirs.id_of(theirs.source).port() ? "their UDP ports differ" : "";
}

void compare_ends(Description& description, const Description::Link& link) {
  for (const Description::End& near : link.ends) {
    for (const Description::End& far : link.ends) {
      const link::InterfaceSettings& ours = description.settings_of(near);
      const link::InterfaceSettings& theirs = description.settings_of(far);
      const bool meant_to_meet = link.ends.size() == 2 || endpoints_of(ours).contains(theirs.tunnel->source);
      const std::string cause = near.router != far.router && meant_to_meet ? disagreement(ours, theirs) : "";
      if (cause.empty()) continue;
      const auto location_of = [&](const Description::End& end) {
        return description.routers[end.router].locate->key({"interfaces", end.interface, "tunnel"});
      };
      description.conflicts.push_back(
          {Finding::Kind::mismatch,
           location_of(near),
           description.routers[near.router].name,
           fmt::format("{} and {} form no tunnel: {}", description.name_of(near), description.name_of(far), cause),
           {location_of(far)}});
      if (link.ends.size() == 2) return;
    }
  }
}

bool faces_outside(const Description::Router& router, const link::InterfaceSettings& settings) {
  const Description::Interface& interface = router.interfaces.at(settings.name);
  return settings.port && settings.enabled &&
         (!interface.outside_gateways.empty() ||
          (interface.links.empty() && settings.type == link::InterfaceType::point_to_point));
}

/// The interface that has the address, if it faces outside. For an address further in: those of its island, its own
/// router's first, provided that the sender is on another.
std::vector<Description::End> entrances_for(const Draft& draft, Partition& islands, std::size_t sender,
                                            net::IpAddress address) {
  const InterfaceKey& owner = draft.owners.at(address).front();
  const auto& routers = draft.description.routers;
  if (const auto& own = draft.settings_of(owner); faces_outside(routers[owner.first], own)) {
    return {{owner.first, own.name, own.vlan.value_or(0)}};
  }
  std::vector<Description::End> ends;
  if (islands.find(sender) == islands.find(owner.first)) return ends;
  for (std::size_t router = 0; router < routers.size(); ++router) {
    for (const link::InterfaceSettings& one : routers[router].settings.interfaces) {
      if (islands.find(router) != islands.find(owner.first) || !faces_outside(routers[router], one)) continue;
      ends.push_back({router, one.name, one.vlan.value_or(0)});
    }
  }
  std::ranges::stable_sort(ends, {}, [&](const Description::End& end) { return end.router != owner.first; });
  return ends;
}

void find_entrances(Draft& draft, Partition& islands, std::size_t index, const link::InterfaceSettings& interface) {
  const Location location = draft.description.routers[index].locate->key({"interfaces", interface.name, "tunnel"});
  for (const net::IpAddress endpoint : endpoints_of(interface)) {
    if (!draft.owners.contains(endpoint)) {
      draft.warn(location, fmt::format("the endpoint {} is not in the folder, so paths end there", endpoint));
    } else if (auto ends = entrances_for(draft, islands, index, endpoint); !ends.empty()) {
      draft.warn(location, fmt::format("what is not in the folder is taken to carry packets for {} to {}", endpoint,
                                       draft.description.name_of(ends.front())));
      draft.description.entrances[endpoint] = std::move(ends);
    }
  }
}

/// Nobody answers ARP for them.
void give_outside_gateways_a_mac(Description::Router& router) {
  for (link::InterfaceSettings& settings : router.settings.interfaces) {
    if (!faces_outside(router, settings) || router.ports[index(*router.port_of(settings.name))].state.bare) continue;
    if (settings.type == link::InterfaceType::point_to_point)
      settings.peer_mac = settings.peer_mac.value_or(outside_mac);
    if (settings.type != link::InterfaceType::broadcast) continue;
    for (const net::IpAddress gateway : router.interfaces[settings.name].outside_gateways)
      settings.neighbors[gateway] = outside_mac;
  }
}

}  // namespace

std::set<net::IpAddress> endpoints_of(const link::InterfaceSettings& interface) {
  std::set<net::IpAddress> endpoints;
  if (interface.tunnel && interface.tunnel->destination) endpoints.insert(*interface.tunnel->destination);
  for (const auto& [address, entry] : interface.map) {
    if (interface.tunnel && entry.endpoint) endpoints.insert(*entry.endpoint);
  }
  return endpoints;
}

void connect_tunnels(Draft& draft) {
  Description& description = draft.description;
  Partition islands{description.routers.size()};
  for (const Description::Link& link : description.links) {
    if (link.tunnel) {
      compare_ends(description, link);
      continue;
    }
    for (const Description::End& end : link.ends) islands.join(link.ends.front().router, end.router);
  }
  for (std::size_t router = 0; router < description.routers.size(); ++router) {
    for (const link::InterfaceSettings& interface : description.routers[router].settings.interfaces) {
      if (interface.tunnel) find_entrances(draft, islands, router, interface);
    }
  }
  if (description.entrances.empty()) return;
  for (Description::Router& router : description.routers) give_outside_gateways_a_mac(router);
}

}  // namespace hopd::sim
