#include "hopd/sim/description.hpp"

#include <algorithm>

namespace hopd::sim {

const link::InterfaceSettings* Description::Router::find_interface(std::string_view interface) const {
  const auto found = std::ranges::find(settings.interfaces, interface, &link::InterfaceSettings::name);
  return found != settings.interfaces.end() ? &*found : nullptr;
}

std::optional<net::PortId> Description::Router::port_of(std::string_view interface) const {
  const auto& port = find_interface(interface)->port;
  if (!port) return std::nullopt;
  return static_cast<net::PortId>(std::ranges::find(ports, *port, &Port::name) - ports.begin());
}

std::optional<net::PortId> Description::Router::find_member(std::string_view port) const {
  for (const Port& bond : ports) {
    for (const net::PortId member : bond.members) {
      if (to_string(ports[index(member)].name) == port) return member;
    }
  }
  return std::nullopt;
}

std::optional<std::size_t> Description::find_router(std::string_view name) const {
  const auto found = std::ranges::lower_bound(routers, name, {}, &Router::name);
  if (found == routers.end() || found->name != name) return std::nullopt;
  return static_cast<std::size_t>(found - routers.begin());
}

const link::InterfaceSettings& Description::settings_of(const End& end) const {
  return *routers[end.router].find_interface(end.interface);
}

std::string Description::name_of(const End& end) const { return routers[end.router].name + ':' + end.interface; }

std::optional<std::size_t> Description::link_between(std::size_t router, std::string_view interface,
                                                     std::size_t other) const {
  for (const std::size_t link : routers[router].interfaces.find(interface)->second.links) {
    if (std::ranges::count(links[link].ends, other, &End::router) != 0) return link;
  }
  return std::nullopt;
}

bool Description::has_host(net::IpAddress address) const {
  return std::ranges::any_of(hosts, [&](const Host& host) { return std::ranges::count(host.addresses, address) != 0; });
}

}  // namespace hopd::sim
