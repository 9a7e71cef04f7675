#pragma once

#include <boost/json/array.hpp>
#include <map>

#include "hopd/sim/destinations.hpp"
#include "hopd/sim/forwarding.hpp"
#include "hopd/sim/simulation.hpp"

// Who reaches what, for comparing one state of a network with another.
namespace hopd::sim {

/// How far all of a router's packets get. More is better.
enum class Reach : std::uint8_t {
  none,
  /// To a neighbour outside the folder, for a destination that no router in it serves.
  outside,
  delivered,
};

Reach reach_of(const Forwarding& forwarding, std::size_t router);

/// Whether users' traffic goes to the destination in hand: an edge network, a loopback, or the world outside. The
/// subnets that only join routers are none of these.
bool is_in_use(const Simulation& simulation, const Forwarding& forwarding);

/// Destinations, by the routers that have lost or gained them.
using ReachGroups = std::map<std::vector<std::string>, std::vector<std::string>>;

/// [{"routers", "prefixes"}], the smaller sets of routers first.
boost::json::array groups_json(const ReachGroups& groups);

}  // namespace hopd::sim
