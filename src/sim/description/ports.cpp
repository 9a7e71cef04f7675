// What the routers would learn from their devices: MAC addresses, speeds and MTUs.

#include <algorithm>

#include "hopd/sim/machine.hpp"
#include "sim/description/names.hpp"

namespace hopd::sim {
namespace {

constexpr std::uint64_t assumed_speed = 10'000'000'000;

/// As Linux's drivers without Ethernet name their devices.
bool is_named_as_bare(const link::PortName& port) {
  const std::string_view device = port.device;
  const std::string_view driver = device.substr(0, device.find_last_not_of("0123456789") + 1);
  constexpr std::array<std::string_view, 5> drivers{"ppp", "hdlc", "pvc", "wg", "tun"};
  return port.kind == link::PortKind::kernel && std::ranges::count(drivers, driver) != 0;
}

DeviceFacts facts_of(const Draft& draft, std::size_t router, const std::string& interface) {
  const auto found = draft.facts.find({router, interface});
  return found != draft.facts.end() ? found->second : DeviceFacts{};
}

Description::Port& port_at(Description& description, const Description::End& end) {
  Description::Router& router = description.routers[end.router];
  return router.ports[index(*router.port_of(end.interface))];
}

net::PortId add_port(Description::Router& router, std::size_t index, const link::PortName& name) {
  const auto id =
      static_cast<net::PortId>(std::ranges::find(router.ports, name, &Description::Port::name) - router.ports.begin());
  if (net::index(id) == router.ports.size()) {
    router.ports.push_back({name, {.mac = made_up_mac(index, id), .carrier = true, .speed = assumed_speed}});
    router.ports.back().state.bare = is_named_as_bare(name);
  }
  return id;
}

void add_bonds(Description::Router& router, std::size_t index) {
  for (const link::BondSettings& bond : router.settings.bonds) {
    for (const link::PortName& member : bond.members) add_port(router, index, member);
  }
  for (const link::BondSettings& bond : router.settings.bonds) {
    Description::Port& port = router.ports[net::index(add_port(router, index, bond.port()))];
    port.state.mac = bond.mac.value_or(port.state.mac);
    for (const link::PortName& member : bond.members) port.members.push_back(add_port(router, index, member));
    if (bond.mode == link::BondMode::lacp) port.state.speed *= bond.members.size();
  }
}

/// Gives the members what has been found out about their bond.
void finish_bonds(Description::Router& router) {
  for (link::BondSettings& bond : router.settings.bonds) {
    const Description::Port& port = *std::ranges::find(router.ports, bond.port(), &Description::Port::name);
    bond.mac = port.state.mac;
    for (const net::PortId member : port.members) {
      router.ports[index(member)].state.mtu = port.state.mtu;
      router.ports[index(member)].state.speed =
          port.state.speed / (bond.mode == link::BondMode::lacp ? port.members.size() : 1);
    }
  }
}

void add_ports(Draft& draft, std::size_t index) {
  Description::Router& router = draft.description.routers[index];
  for (const link::InterfaceSettings& interface : router.settings.interfaces) {
    if (interface.port && interface.port->kind != link::PortKind::bond) add_port(router, index, *interface.port);
  }
  add_bonds(router, index);
  for (const link::InterfaceSettings& interface : router.settings.interfaces) {
    if (!interface.port) continue;
    Description::Port& port = port_at(draft.description, {index, interface.name});
    ++port.users;
    port.state.mtu = std::max(port.state.mtu, interface.mtu.value_or(0));
  }
  for (const link::InterfaceSettings& interface : router.settings.interfaces) {
    if (!interface.port) continue;
    const DeviceFacts facts = facts_of(draft, index, interface.name);
    link::PortState& state = port_at(draft.description, {index, interface.name}).state;
    state.mac = facts.mac.value_or(state.mac);
    state.speed = facts.speed.value_or(state.speed);
    state.mtu = facts.mtu.value_or(state.mtu);
    state.bare = !facts.ethernet.value_or(!state.bare);
  }
}

void describe_link(Draft& draft, Description::Link& link) {
  Description& description = draft.description;
  link.speed = UINT64_MAX;
  link.cable = !link.tunnel && link.ends.size() == 2;
  std::optional<net::Duration> delay;
  bool bare = false;
  for (const Description::End& end : link.ends) {
    const std::uint64_t port_speed = link.tunnel ? assumed_speed : port_at(description, end).state.speed;
    link.speed = std::min(link.speed, description.settings_of(end).bandwidth.value_or(port_speed));
    if (link.tunnel) continue;
    const Description::Interface& interface = description.routers[end.router].interfaces.at(end.interface);
    const bool has_company = interface.edge || !interface.outside_gateways.empty() || interface.links.size() > 1;
    link.cable &= port_at(description, end).users == 1 && !has_company;
    delay = std::max(delay, facts_of(draft, end.router, end.interface).delay);
    bare |= port_at(description, end).state.bare;
  }
  link.delay = delay.value_or(link.delay);
  if (!bare) return;
  for (const Description::End& end : link.ends) port_at(description, end).state.bare = true;
}

/// A port has the MAC that other routers' files give it.
class MacClaims {
 public:
  explicit MacClaims(Draft& draft) : description_(draft.description) {
    for (const auto& [key, facts] : draft.facts) {
      if (facts.mac) claims_[&port_at(description_, {key.first, key.second})] = {"network.yaml"};
    }
    for (Description::Router& router : description_.routers) {
      for (const link::BondSettings& bond : router.settings.bonds) {
        if (!bond.mac) continue;
        claims_[&*std::ranges::find(router.ports, bond.port(), &Description::Port::name)] = {
            router.name, {router.locate->key({"bonds", bond.name, "mac"})}};
      }
    }
  }

  void add_those_of(const Description::End& end, const Description::Link& link) {
    const link::InterfaceSettings& settings = description_.settings_of(end);
    for (const Description::End& other : link.ends) {
      if (other.router == end.router) continue;
      for (const auto& own : addresses_of(description_.routers[other.router], description_.settings_of(other))) {
        if (const auto entry = settings.map.find(own.address); entry != settings.map.end()) {
          claim(end, "map", other, entry->second.mac);
        }
        if (const auto entry = settings.neighbors.find(own.address); entry != settings.neighbors.end()) {
          claim(end, "neighbors", other, entry->second);
        }
      }
      if (settings.peer_mac && link.ends.size() == 2) claim(end, "peer_mac", other, *settings.peer_mac);
    }
  }

 private:
  struct Claim {
    std::string by;
    std::vector<Location> location;
  };

  void claim(const Description::End& by, std::string_view key, const Description::End& of, net::MacAddress mac) {
    const Description::Router& router = description_.routers[by.router];
    const Location location = router.locate->key({"interfaces", by.interface, key});
    Description::Port& port = port_at(description_, of);
    const auto [first, is_new] = claims_.try_emplace(&port, Claim{router.name, {location}});
    if (is_new) port.state.mac = mac;
    if (port.state.mac == mac) return;
    description_.conflicts.push_back({Finding::Kind::mismatch, location, router.name,
                                      fmt::format("{} gives {} the MAC address {}, and {} gives it {}", router.name,
                                                  description_.name_of(of), mac, first->second.by, port.state.mac),
                                      first->second.location});
  }

  Description& description_;
  std::map<const Description::Port*, Claim> claims_;
};

/// One warning for each kind of value that OSPF's costs depend on, and that nobody has given.
void name_assumptions(Draft& draft) {
  struct Assumed {
    std::vector<std::string> interfaces;
    Location first;
  };
  Assumed speeds;
  Assumed delays;
  for (const Description::Link& link : draft.description.links) {
    for (const Description::End& end : link.ends) {
      const Description::Router& router = draft.description.routers[end.router];
      const auto costs_by = [&](ospf::CostModel model) {
        return std::ranges::any_of(net::families, [&](net::Family family) {
          return std::ranges::any_of(router.settings.ospf[family].areas, [&](const auto& area) {
            const auto found = area.second.interfaces.find(end.interface);
            return found != area.second.interfaces.end() && !found->second.passive && found->second.cost.model == model;
          });
        });
      };
      const auto note = [&](Assumed& assumed) {
        if (assumed.interfaces.empty()) assumed.first = router.locate->key({"interfaces", end.interface});
        assumed.interfaces.push_back(draft.description.name_of(end));
      };
      const bool has_speed =
          draft.description.settings_of(end).bandwidth || facts_of(draft, end.router, end.interface).speed;
      if (!link.tunnel && !has_speed && costs_by(ospf::CostModel::bandwidth)) note(speeds);
      if (!link.tunnel && link.delay == Conditions{}.delay && costs_by(ospf::CostModel::delay)) note(delays);
    }
  }
  const auto warn = [&](const Assumed& assumed, std::string_view key, const std::string& value) {
    if (assumed.interfaces.empty()) return;
    draft.warn(assumed.first, fmt::format("OSPF's costs take the {0} of {1} to be {2}; to say otherwise, give '{0}' "
                                          "under 'interfaces' in network.yaml",
                                          key, some_of(assumed.interfaces), value));
  };
  warn(speeds, "speed", config::bandwidth_text(assumed_speed));
  warn(delays, "delay", config::duration_text(Conditions{}.delay));
}

}  // namespace

void make_ports(Draft& draft) {
  Description& description = draft.description;
  for (std::size_t router = 0; router < description.routers.size(); ++router) add_ports(draft, router);
  MacClaims claims{draft};
  for (Description::Link& link : description.links) {
    describe_link(draft, link);
    if (link.tunnel) continue;
    for (const Description::End& end : link.ends) claims.add_those_of(end, link);
  }
  for (Description::Router& router : description.routers) {
    for (Description::Port& port : router.ports) {
      if (port.state.bare) port.state.mac = link::placeholder_mac;
    }
    finish_bonds(router);
  }
  name_assumptions(draft);
}

}  // namespace hopd::sim
