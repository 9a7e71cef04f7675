#pragma once

#include "sim/study/reach.hpp"

namespace hopd::sim {

/// Each router and each link that still works. A cable or a tunnel fails as a whole, and a switch's ports one by one.
std::vector<Failure> single_failures(const Simulation& simulation, bool silent);

/// Whether one failure takes out all of a link, so that its first end stands for it.
bool fails_as_a_whole(const Description::Link& link);

/// It leads to the world outside. That makes a link too, though the folder has only one of its ends.
bool is_uplink(const Description::Interface& interface);

/// What one failure does to the traffic that arrived before it.
struct Outage {
  struct Cut {
    std::vector<std::size_t> routers;
    net::IpPrefix prefix;
  };

  /// Destinations that no router serves any longer.
  std::vector<net::IpPrefix> gone;
  /// Destinations that are still there, with the routers that have lost them for good.
  std::vector<Cut> cuts;
  /// Of the traffic that finds another way: the longest time that one router's for one destination is lost,
  net::Duration loss{};
  /// and the destinations that had to wait for a protocol, as the routers next to the failure had no other path ready.
  std::vector<net::IpPrefix> no_backup;
  Settling settling;
};

/// Who reaches each destination in use, in a network at rest.
class Baseline {
 public:
  explicit Baseline(const Simulation& simulation);

  /// Applies the failure to the same network, and lets it settle.
  Outage suffer(Simulation& simulation, const Failure& failure) const;

 private:
  /// For each destination, a character for each router: 1 if it reaches less than it did.
  std::string losses(const Simulation& simulation) const;
  std::string losses_with_backups(const Simulation& simulation) const;

  std::size_t routers_;
  std::vector<DestinationClass> destinations_;
  /// In the order of `losses`.
  std::vector<Reach> reach_;
};

}  // namespace hopd::sim
