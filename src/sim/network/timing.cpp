#include "sim/network/timing.hpp"

#include <algorithm>

#include "hopd/bfd/bfd.hpp"
#include "hopd/link/interfaces.hpp"
#include "hopd/ospf/ospf.hpp"
#include "hopd/rib/settings.hpp"

namespace hopd::sim {
namespace {

/// Covers delayed acknowledgements, a repeated ARP request, and BFD's slow start.
constexpr net::Duration margin = 1500ms;
constexpr net::Duration lacp_start = 3s;
/// RFC 3101 3.3.
constexpr net::Duration translator_stability = 40s;
/// A floating route that keeps coming back is not advertised for this long.
constexpr net::Duration floating_route_wait = 10s;

void raise_to(net::Duration& longest, net::Duration other) { longest = std::max(longest, other); }

/// RIP's updates come up to a sixth late.
net::Duration update_period(const rip::Settings& rip) {
  return rip.interfaces.empty() ? 0s : rip.timers.update + rip.timers.update / 5;
}

net::Duration ospf_quiet_time(const ospf::Settings& ospf) {
  if (ospf.areas.empty()) return 0s;
  net::Duration longest = std::max(ospf.lsa_interval, ospf.lsa_arrival) +
                          std::max({ospf.spf.initial_delay, ospf.spf.short_delay, ospf.spf.long_delay});
  for (const auto& [id, area] : ospf.areas) {
    if (area.type == ospf::AreaType::nssa && ospf.areas.size() > 1) raise_to(longest, translator_stability);
    for (const auto& [peer, link] : area.virtual_links) raise_to(longest, 2 * link.timers.hello);
    for (const auto& [name, interface] : area.interfaces) {
      if (interface.cost.model == ospf::CostModel::load) raise_to(longest, 2 * ospf.costs.load.period);
      if (interface.cost.model == ospf::CostModel::delay) raise_to(longest, 10 * ospf.costs.delay.interval);
    }
  }
  return longest;
}

bool has_floating_routes(const router::Settings& settings) {
  const auto floats = [](const rib::StaticRoute& route) {
    return route.distance > default_distance(rib::Source::ospf);
  };
  return settings.rib.routes && std::ranges::any_of(settings.rib.routes->descriptions(), floats);
}

bool ospf_is_busy(const ospf::Ospf& ospf) {
  const auto waits = [](const ospf::InterfaceStatus& one) { return one.state == ospf::InterfaceState::waiting; };
  const auto exchanges = [](const ospf::NeighborStatus& one) {
    return one.state == ospf::NeighborState::loading ||
           (one.state == ospf::NeighborState::full && one.retransmissions != 0);
  };
  return !ospf.settled() || std::ranges::any_of(ospf.interfaces(), waits) ||
         std::ranges::any_of(ospf.neighbors(), exchanges);
}

}  // namespace

net::Duration meeting_time(const router::Settings& settings) {
  net::Duration longest = 0s;
  for (const net::Family family : net::families) {
    raise_to(longest, update_period(settings.rip[family]));
    for (const auto& [id, area] : settings.ospf[family].areas) {
      for (const auto& [name, interface] : area.interfaces) {
        if (interface.passive) continue;
        raise_to(longest, 2 * interface.timers.hello);
        if (!interface.neighbors.empty() || interface.network == ospf::NetworkType::nbma) {
          raise_to(longest, interface.poll.value_or(interface.timers.dead_interval()) + interface.timers.hello);
        }
      }
    }
  }
  net::Duration probing = 0s;
  for (const link::InterfaceSettings& interface : settings.interfaces) raise_to(probing, interface.dad_transmits * 1s);
  return (settings.bonds.empty() ? 0s : lacp_start) + probing + longest + 2 * margin;
}

net::Duration quiet_time(const router::Settings& settings) {
  net::Duration longest = 0s;
  for (const net::Family family : net::families) {
    const rip::Settings& rip = settings.rip[family];
    raise_to(longest, ospf_quiet_time(settings.ospf[family]));
    if (rip.interfaces.empty()) continue;
    raise_to(longest, update_period(rip) + rip.timers.triggered + rip.timers.hold_down);
  }
  // A tunnel may come up with any route, and its neighbours then have to meet.
  if (std::ranges::any_of(settings.interfaces, [](const auto& one) { return one.tunnel.has_value(); })) {
    raise_to(longest, meeting_time(settings));
  }
  const bool redistributes = std::ranges::any_of(net::families, [&](net::Family family) {
    const ospf::Settings& ospf = settings.ospf[family];
    const rip::Settings& rip = settings.rip[family];
    return !ospf.redistribute.empty() || !rip.redistribute.empty() || ospf.originate_default || rip.default_originate;
  });
  if (redistributes && has_floating_routes(settings)) raise_to(longest, floating_route_wait);
  return longest + margin;
}

net::Duration detection_time(const Machine& machine, const std::string& interface) {
  const net::InterfaceId id = machine.interface_id(interface);
  net::Duration longest = 0s;
  net::PerFamily<bool> watched;
  for (const bfd::SessionStatus& session : machine.router().bfd().sessions()) {
    if (session.interface != id || session.state != bfd::State::up) continue;
    watched[session.peer.family()] = true;
    raise_to(longest, session.detection_time);
  }
  for (const net::Family family : net::families) {
    const rip::Settings& rip = machine.settings.rip[family];
    if (const auto own = rip.interfaces.find(interface); own != rip.interfaces.end()) {
      if (!own->second.bfd || !watched[family]) raise_to(longest, rip.timers.timeout);
    }
    for (const auto& [area_id, area] : machine.settings.ospf[family].areas) {
      const auto own = area.interfaces.find(interface);
      if (own == area.interfaces.end() || own->second.passive || (own->second.bfd && watched[family])) continue;
      raise_to(longest, own->second.timers.dead_interval());
    }
  }
  return longest;
}

net::Duration remote_detection_time(const Machine& machine) {
  net::Duration longest = 0s;
  for (const link::InterfaceSettings& interface : machine.settings.interfaces) {
    if (interface.tunnel && machine.running()) raise_to(longest, detection_time(machine, interface.name));
  }
  for (const net::Family family : net::families) {
    for (const auto& [id, area] : machine.settings.ospf[family].areas) {
      for (const auto& [peer, link] : area.virtual_links) raise_to(longest, link.timers.dead_interval());
    }
  }
  return longest;
}

bool is_busy(const Machine& machine) {
  if (!machine.running()) return false;
  const router::Router& router = machine.router();
  const auto dampened = [](const link::Interface* one) { return one->state == link::InterfaceState::dampened; };
  const auto held = [](const bfd::SessionStatus& one) { return one.state == bfd::State::up && one.held_for > 0s; };
  return !router.settled() || std::ranges::any_of(router.interfaces().all(), dampened) ||
         std::ranges::any_of(router.bfd().sessions(), held) ||
         std::ranges::any_of(net::families, [&](net::Family family) { return ospf_is_busy(router.ospf(family)); });
}

}  // namespace hopd::sim
