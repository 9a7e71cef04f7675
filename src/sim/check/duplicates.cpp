#include <algorithm>

#include "sim/check/checks.hpp"
#include "sim/description/names.hpp"

namespace hopd::sim {
namespace {

/// One finding for all who have the same thing.
Finding duplicate(const std::vector<std::string>& holders, std::vector<Location> locations, const std::string& router,
                  const std::string& what) {
  Location last = std::move(locations.back());
  locations.pop_back();
  return {Finding::Kind::duplicate, std::move(last), router,
          fmt::format("{} {} have the {}", some_of(holders), holders.size() == 2 ? "both" : "all", what),
          std::move(locations)};
}

void find_duplicate_addresses(const Description& description, std::vector<Finding>& findings) {
  // A link-local address counts for one link.
  std::map<std::pair<net::IpAddress, std::size_t>, std::vector<Description::End>> holders;
  for (std::size_t index = 0; index < description.routers.size(); ++index) {
    const Description::Router& router = description.routers[index];
    for (const link::InterfaceSettings& interface : router.settings.interfaces) {
      for (const net::InterfaceAddress& own : interface.addresses) {
        if (!interface.enabled || is_within(description.anycast, own.address)) continue;
        if (!own.address.is_link_local() && !is_within(description.isolated, own.address)) {
          holders[{own.address, 0}].push_back({index, interface.name});
          continue;
        }
        for (const std::size_t link : router.interfaces.at(interface.name).links) {
          holders[{own.address, link}].push_back({index, interface.name});
        }
      }
    }
  }
  for (const auto& [key, ends] : holders) {
    if (ends.front().router == ends.back().router) continue;
    std::vector<std::string> names;
    std::vector<Location> locations;
    for (const Description::End& end : ends) {
      names.push_back(description.name_of(end));
      locations.push_back(description.routers[end.router].locate->address(end.interface, key.first));
    }
    findings.push_back(duplicate(names, locations, description.routers[ends.back().router].name,
                                 fmt::format("address {}", key.first)));
  }
}

Location location_of_id(const Description::Router& router, net::Ipv4Address id) {
  for (const link::InterfaceSettings& interface : router.settings.interfaces) {
    const bool lends =
        std::ranges::count(interface.addresses, net::IpAddress{id}, &net::InterfaceAddress::address) != 0;
    if (lends && !router.settings.router_id) return router.locate->address(interface.name, id);
  }
  return router.locate->key({"router_id"});
}

void find_duplicate_ids(const Description& description, std::vector<Finding>& findings) {
  std::map<net::Ipv4Address, std::vector<const Description::Router*>> holders;
  for (const Description::Router& router : description.routers) {
    const router::Settings& settings = router.settings;
    if (!settings.router_id && settings.ospf.ipv4.areas.empty() && settings.ospf.ipv6.areas.empty()) continue;
    holders[settings.router_id.value_or(router::default_router_id(settings.interfaces))].push_back(&router);
  }
  for (const auto& [id, routers] : holders) {
    if (routers.size() < 2 || id.is_unspecified()) continue;
    std::vector<std::string> names;
    std::vector<Location> locations;
    for (const Description::Router* router : routers) {
      names.push_back(router->name);
      locations.push_back(location_of_id(*router, id));
    }
    findings.push_back(duplicate(names, locations, names.back(), fmt::format("router id {}", id)));
  }
}

}  // namespace

void find_duplicates(const Simulation& simulation, std::vector<Finding>& findings) {
  find_duplicate_addresses(simulation.description(), findings);
  find_duplicate_ids(simulation.description(), findings);
}

}  // namespace hopd::sim
