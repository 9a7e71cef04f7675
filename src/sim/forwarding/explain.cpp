#include "sim/forwarding/explain.hpp"

#include <algorithm>

#include "hopd/filter/names.hpp"
#include "hopd/link/interfaces.hpp"
#include "hopd/rib/rib.hpp"
#include "sim/forwarding/filtering.hpp"

namespace hopd::sim {
namespace {

const link::Interface& interface_of(const Simulation& simulation, std::size_t router, net::InterfaceId id) {
  return simulation.machine(router).router().interfaces()[id];
}

Cause filter_cause(const Simulation& simulation, std::size_t router, const Hop& hop, const Packet& packet) {
  const bool inbound = hop.next != no_router;
  const std::size_t owner = inbound ? hop.next : router;
  const net::InterfaceId interface = inbound ? hop.in : hop.out;
  const auto& filters = simulation.machine(owner).router().fib().interfaces()[interface].filters;
  const filter::Filter& filter = inbound ? *filters.in : *filters.out;
  const filter::List& list = filter.list();
  const std::size_t rule = *stopping_rule(filter, packet);
  const Locator& locate = *simulation.description().routers[owner].locate;
  return {
      fmt::format("{} {}s it, by rule {} of its {} {}", name_of(simulation, owner, interface),
                  name(list.action_of(rule)), label_of(list, rule), inbound ? "filter_in" : "filter_out", list.name),
      rule < list.rules.size() ? locate.item({"filters", list.name, "rules"}, rule)
                               : locate.key({"filters", list.name, "default"}),
      true};
}

Cause arrival_cause(const Simulation& simulation, const Hop& hop) {
  const Description::Router& router = simulation.description().routers[hop.next];
  if (hop.in == net::no_interface)
    return {router.name + " has no interface for its VLAN", router.locate->key({"interfaces"})};
  const std::string where = name_of(simulation, hop.next, hop.in);
  const auto at = [&](std::string_view key) {
    return router.locate->key({"interfaces", interface_of(simulation, hop.next, hop.in).name(), key});
  };
  switch (hop.reason) {
    case forward::DropReason::reverse_path:
      return {where + " drops it, as its route back to the source does not lead there", at("reverse_path")};
    case forward::DropReason::not_ip:
      return {where + " has no IPv6", at("ipv6")};
    case forward::DropReason::unreachable:
      return {fmt::format("neither end of the link at {} has the address", where), at("addresses"), true};
    default:
      return {where + " is down", at("enabled")};
  }
}

Cause route_cause(const Simulation& simulation, std::size_t index, const Hop& hop, const Packet& packet) {
  const Description::Router& router = simulation.description().routers[index];
  const auto route = route_for(simulation, index, packet);
  if (hop.reason == forward::DropReason::tunnel_too_deep) {
    return {name_of(simulation, index, hop.out) + " would carry its own packets", router.locate->key({"interfaces"})};
  }
  if (hop.reason == forward::DropReason::directed_broadcast) {
    return {router.name + " forwards no directed broadcast",
            router.locate->route(rib::Source::connected, net::IpPrefix::host(packet.destination)), true};
  }
  if (!route || hop.reason == forward::DropReason::no_route || hop.reason == forward::DropReason::no_route_for_tos) {
    const bool imports = router.config->kernel.imports.has_value();
    return {fmt::format("{} has no route{}{}", router.name,
                        hop.reason == forward::DropReason::no_route_for_tos ? " for the TOS" : "",
                        imports ? ", unless Linux gives it one" : ""),
            router.locate->routing(packet.destination.family())};
  }
  if (is_ospf(route->source)) {
    return {fmt::format("{} announces the range {}, and has no route to this part of it", router.name, route->prefix),
            route->location};
  }
  const auto has_lost_its_paths = [](const rib::RouteStatus& status) {
    return status.active && status.route.action == rib::Action::forward &&
           std::ranges::count(status.paths, rib::PathState::usable, &rib::PathStatus::state) == 0;
  };
  if (route->source == rib::Source::connected) {
    return {fmt::format("{} has {} on a loopback, without this address", router.name, route->prefix), route->location};
  }
  if (std::ranges::any_of(simulation.machine(index).router().rib().routes(route->prefix), has_lost_its_paths)) {
    return {fmt::format("{} keeps its permanent route for {}, which has no path left", router.name, route->prefix),
            route->location};
  }
  return {fmt::format("{} drops it on purpose, by its route for {} ({})", router.name, route->prefix, name(hop.reason)),
          route->location, true};
}

std::string loss_text(const std::string& out, const Hop& hop, const Packet& packet) {
  const std::string next_hop = hop.next_hop.is_unspecified() ? "the address" : to_string(hop.next_hop);
  switch (hop.loss) {
    case Loss::link_failed:
      return fmt::format("{} sends it to a link or a router that has failed", out);
    case Loss::no_map_entry:
      return fmt::format("the map of {} has no entry for {}", out, next_hop);
    case Loss::wrong_link_address:
      return fmt::format("{} sends it to a MAC address that its neighbour does not have", out);
    case Loss::no_answer:
    case Loss::in_tunnel:
      break;
  }
  return fmt::format(
      "nobody on {} answers {} for {}", out,
      (hop.next_hop.is_unspecified() ? packet.destination : hop.next_hop).is_ipv4() ? "ARP" : "neighbour discovery",
      next_hop);
}

/// The first place where outer packets end short of the tunnel's other end.
Cause tunnel_cause(const Simulation& simulation, std::size_t index, const Hop& hop) {
  const Packet& outer = hop.underlay->outer;
  Cause cause{"they go round in a loop",
              simulation.description().routers[index].locate->key(
                  {"interfaces", interface_of(simulation, index, hop.out).name(), "tunnel"})};
  for (const auto& [router, last] : hop.underlay->hops) {
    if (last.fate == Fate::forwarded) continue;
    if (last.fate != Fate::delivered || last.out != net::no_interface) {
      cause = cause_of(simulation, router, last, outer);
      break;
    }
    cause.text = simulation.machine(router).name() + " has no tunnel that takes them";
  }
  return {fmt::format("the outer packets of {} do not reach {}: {}", name_of(simulation, index, hop.out),
                      outer.destination, cause.text),
          cause.location};
}

}  // namespace

std::optional<ChosenRoute> route_for(const Simulation& simulation, std::size_t router, const Packet& packet) {
  const rib::Explanation found = simulation.machine(router).router().rib().explain(packet.destination, packet.tos);
  if (!found.prefix || !found.source) return std::nullopt;
  return {{*found.prefix, *found.source,
           simulation.description().routers[router].locate->route(*found.source, *found.prefix)}};
}

std::string name_of(const Simulation& simulation, std::size_t router, net::InterfaceId interface) {
  return simulation.description().name_of({router, interface_of(simulation, router, interface).name()});
}

const link::Interface* delivering_interface(const Machine& machine, const Hop& hop, net::IpAddress destination) {
  const link::Interfaces& interfaces = machine.router().interfaces();
  if (hop.out != net::no_interface) return &interfaces[hop.out];
  if (const link::Interface* owner = interfaces.owner_of(destination)) return owner;
  // A subnet's anycast address.
  const auto found =
      std::ranges::find_if(interfaces.all(), [&](const auto* one) { return one->is_on_link(destination); });
  return found != interfaces.all().end() ? *found : nullptr;
}

Cause cause_of(const Simulation& simulation, std::size_t index, const Hop& hop, const Packet& packet) {
  if (hop.fate == Fate::filtered) return filter_cause(simulation, index, hop, packet);
  if (hop.fate == Fate::lost && hop.loss == Loss::in_tunnel) return tunnel_cause(simulation, index, hop);
  if (hop.fate == Fate::dropped) {
    return hop.next != no_router ? arrival_cause(simulation, hop) : route_cause(simulation, index, hop, packet);
  }
  const Description::Router& router = simulation.description().routers[index];
  if (hop.out == net::no_interface) {
    return {router.name + " has the address",
            router.locate->route(rib::Source::connected, net::IpPrefix::host(packet.destination))};
  }
  const std::string out = name_of(simulation, index, hop.out);
  const auto route = route_for(simulation, index, packet);
  const Location location = route ? route->location : router.locate->routing(packet.destination.family());
  if (hop.fate == Fate::delivered) return {"the address is on the network of " + out, location};
  if (hop.fate == Fate::lost) return {loss_text(out, hop, packet), location};
  return {fmt::format("it leaves by {} for {}, which is not in the folder", out,
                      hop.next_hop.is_unspecified() ? "a neighbour" : to_string(hop.next_hop)),
          location};
}

}  // namespace hopd::sim
