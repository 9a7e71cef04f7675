#pragma once

#include <algorithm>

#include "hopd/sim/check.hpp"

// Each adds its findings, and is a file of this folder.
namespace hopd::sim {

void find_duplicates(const Simulation& simulation, std::vector<Finding>& findings);
/// Why neighbours do not get on.
void find_mismatches(const Simulation& simulation, std::vector<Finding>& findings);
void find_virtual_link_faults(const Simulation& simulation, std::vector<Finding>& findings);
/// Loops, black holes, and networks that cannot reach each other.
void find_traffic_faults(const Simulation& simulation, std::vector<Finding>& findings);

inline bool is_within(const std::vector<net::IpPrefix>& prefixes, net::IpAddress address) {
  return std::ranges::any_of(prefixes, [&](net::IpPrefix prefix) { return prefix.contains(address); });
}

}  // namespace hopd::sim
