#pragma once

#include "hopd/link/interfaces.hpp"
#include "sim/check/checks.hpp"

// Why two routers on a link do not get on, for each protocol.
namespace hopd::sim {

/// A working end of a link.
struct Side {
  const Description::Router& described;
  const router::Router& router;
  const link::Interface& interface;
  /// "r1:core"
  std::string name;

  /// Whether its packets on the link can come from there.
  bool speaks_from(net::IpAddress address) const;
};

/// Two sides of one link, in either order.
struct SidePair {
  const Side& here;
  const Side& there;
  /// No third router is on the link.
  bool alone = false;
  std::vector<Finding>& findings;

  void report(Location at, Location other, std::string message) const {
    findings.push_back(
        {Finding::Kind::mismatch, std::move(at), here.described.name, std::move(message), {std::move(other)}});
  }
};

// Each is asked in both orders, until it has found something, and then gives true.
bool compare_ospf(const SidePair& pair, net::Family family);
bool compare_rip(const SidePair& pair, net::Family family);
bool compare_bfd(const SidePair& pair, net::Family family);
/// What is left when neither order of `compare_ospf` has found a cause.
bool find_missing_adjacency(const SidePair& pair, net::Family family);

}  // namespace hopd::sim
