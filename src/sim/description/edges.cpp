// Where the folder's network ends: its hosts, and what cannot be simulated.

#include <algorithm>

#include "config/sections/interface_checks.hpp"
#include "sim/description/names.hpp"

namespace hopd::sim {
namespace {

/// A subnet with so few addresses joins routers.
constexpr unsigned transit_host_bits = 2;

bool is_on_its_links(const Draft& draft, const Description::Interface& interface, net::IpAddress address) {
  if (!address.is_link_local()) return draft.owners.contains(address);
  // Which router has a link-local address shows only when they run.
  return !interface.links.empty();
}

void find_outside_gateways(Draft& draft, Description::Router& router) {
  if (!router.settings.rib.routes) return;
  const rib::StaticRoutes& routes = *router.settings.rib.routes;
  std::set<std::uint32_t> seen;
  for (std::size_t i = 0; i < routes.size() && seen.size() < routes.descriptions().size(); ++i) {
    const rib::StaticRoutes::Item item = routes.item(i);
    if (!seen.insert(item.description).second) continue;
    for (const rib::StaticPath& path : routes[item].paths) {
      const auto leads_there = [&](const link::InterfaceSettings& one) {
        return path.interface.empty() ? config::is_on_link(one, path.gateway) : one.name == path.interface;
      };
      const auto out = std::ranges::find_if(router.settings.interfaces, leads_there);
      if (path.gateway.is_unspecified() || out == router.settings.interfaces.end()) continue;
      Description::Interface& interface = router.interfaces[out->name];
      if (is_on_its_links(draft, interface, path.gateway) || !interface.outside_gateways.insert(path.gateway).second)
        continue;
      if (draft.description.has_host(path.gateway) && !routes[item].bfd) continue;
      draft.warn(router.locate->route(rib::Source::static_route, item.prefix),
                 fmt::format("the gateway {} is not in the folder, so {}", path.gateway,
                             routes[item].bfd ? "BFD stays down and its routes are not used; add a file for it"
                                              : "paths end there"));
    }
  }
}

/// The part that an interface has in the routing protocols.
struct Speech {
  bool passive = false;
  std::optional<rib::Source> speaker;
};

Speech speech_of(const router::Settings& settings, const std::string& interface) {
  Speech speech;
  const auto note = [&](const auto& interfaces, rib::Source protocol) {
    const auto found = interfaces.find(interface);
    if (found == interfaces.end()) return;
    speech.passive |= found->second.passive;
    if (!found->second.passive && !speech.speaker) speech.speaker = protocol;
  };
  for (const net::Family family : net::families) {
    for (const auto& [id, area] : settings.ospf[family].areas) note(area.interfaces, rib::ospf_source(family));
    note(settings.rip[family].interfaces, rib::rip_source(family));
  }
  return speech;
}

bool is_edge(const Description& description, const link::InterfaceSettings& settings,
             const Description::Interface& interface, const Speech& speech) {
  if (settings.type == link::InterfaceType::loopback || settings.advertise) return true;
  for (const Description::Host& host : description.hosts) {
    const auto is_here = [&](net::IpAddress address) {
      return config::is_on_link(settings, address) && !interface.outside_gateways.contains(address);
    };
    if (std::ranges::any_of(host.addresses, is_here)) return true;
  }
  const auto has_room = [](const net::InterfaceAddress& own) {
    return own.address.is_routable() && own.network().host_bits() > transit_host_bits;
  };
  if (settings.type != link::InterfaceType::broadcast || std::ranges::none_of(settings.addresses, has_room))
    return false;
  return (speech.passive && !speech.speaker) || (interface.links.empty() && interface.outside_gateways.empty());
}

void name_missing_neighbor(Draft& draft, std::size_t index, const link::InterfaceSettings& settings,
                           const Speech& speech) {
  const Description::Router& router = draft.description.routers[index];
  const Description::Interface& interface = router.interfaces.at(settings.name);
  const auto is_given = [&](const auto& link) { return link.front() == InterfaceKey{index, settings.name}; };
  if (!interface.links.empty() || !settings.enabled || settings.type == link::InterfaceType::loopback ||
      std::ranges::any_of(draft.given_links, is_given)) {
    return;
  }
  const auto has_subnet = [](const net::InterfaceAddress& own) {
    return own.address.is_routable() && !own.network().is_host();
  };
  const Location location = router.locate->key({"interfaces", settings.name});
  if (settings.port && std::ranges::none_of(settings.addresses, has_subnet) &&
      (speech.speaker || settings.type == link::InterfaceType::point_to_point)) {
    draft.warn(location,
               fmt::format("the files do not tell where {0}:{1} leads, so it leads nowhere; add it to 'links' "
                           "in network.yaml, as [{0}:{1}, ROUTER:INTERFACE]",
                           router.name, settings.name));
  } else if (speech.speaker && !interface.edge) {
    draft.warn(location, fmt::format("no other router of the folder is on {}, so {} learns no routes there",
                                     settings.name, name(*speech.speaker)));
  }
}

void name_outside_routes(Draft& draft, const Description::Router& router) {
  const auto& interfaces = router.settings.interfaces;
  const bool mirrors = std::ranges::any_of(interfaces, [](const auto& one) { return one.kernel.has_value(); });
  if (mirrors && router.config->kernel.imports) {
    draft.warn(router.locate->key({"kernel", "import"}),
               "routes from Linux are not simulated; to have them, save 'ip route' to one of 'route_files'");
  }
  for (const link::InterfaceSettings& interface : interfaces) {
    if (!interface.kernel || !interface.addresses.empty() || !interface.unnumbered.empty() || interface.has_ipv6())
      continue;
    draft.warn(router.locate->key({"interfaces", interface.name, "kernel"}),
               fmt::format("addresses that Linux gives {} are not simulated", interface.name));
  }
  for (const net::Family family : net::families) {
    for (const auto& [id, area] : router.settings.ospf[family].areas) {
      for (const auto& [name, interface] : area.interfaces) {
        if (interface.cost.model != ospf::CostModel::load) continue;
        draft.warn(router.locate->protocol_key(rib::ospf_source(family), name, "cost"),
                   fmt::format("no traffic is simulated, so {} keeps the cost of an idle link", name));
      }
    }
  }
}

}  // namespace

void find_edges(Draft& draft) {
  for (std::size_t index = 0; index < draft.description.routers.size(); ++index) {
    Description::Router& router = draft.description.routers[index];
    find_outside_gateways(draft, router);
    for (const link::InterfaceSettings& settings : router.settings.interfaces) {
      const Speech speech = speech_of(router.settings, settings.name);
      Description::Interface& interface = router.interfaces[settings.name];
      interface.edge = is_edge(draft.description, settings, interface, speech);
      name_missing_neighbor(draft, index, settings, speech);
    }
    name_outside_routes(draft, router);
  }
}

}  // namespace hopd::sim
