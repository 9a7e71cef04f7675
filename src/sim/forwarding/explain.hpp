#pragma once

#include "hopd/rib/source.hpp"
#include "hopd/sim/forwarding.hpp"
#include "hopd/sim/simulation.hpp"

// Hops in words, for findings and paths alike.
namespace hopd::sim {

/// The route that a router takes for a packet.
struct ChosenRoute {
  net::IpPrefix prefix;
  rib::Source source = rib::Source::connected;
  Location location;
};

std::optional<ChosenRoute> route_for(const Simulation& simulation, std::size_t router, const Packet& packet);

struct Cause {
  /// Such as "r2 has no route".
  std::string text;
  Location location;
  /// A filter, or a route that is there to drop.
  bool on_purpose = false;
};

/// Of a hop that is not `forwarded`.
Cause cause_of(const Simulation& simulation, std::size_t router, const Hop& hop, const Packet& packet);

/// "r1:core"
std::string name_of(const Simulation& simulation, std::size_t router, net::InterfaceId interface);
/// The interface on which a hop that is `delivered` ends: the way out, or the one that has the address.
const link::Interface* delivering_interface(const Machine& machine, const Hop& hop, net::IpAddress destination);

}  // namespace hopd::sim
