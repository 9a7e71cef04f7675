#pragma once

#include "hopd/link/neighbors.hpp"
#include "hopd/net/random.hpp"
#include "link/neighbor_cache.hpp"
#include "link/transmitter.hpp"

namespace hopd::link {

inline std::string name_of_station(const Interface& interface, net::MacAddress station) {
  return interface.bare ? "the peer" : to_string(station);
}

/// What the protocols of a link share.
struct Context {
  net::Scheduler& scheduler;
  net::Logger& log;
  Interfaces& interfaces;
  Transmitter transmitter;
  net::Random random;
  NeighborCounters counters;
  net::EventCounters<DiscoveryEvent> discovery_counters;

  /// Another station uses an address that the router uses too.
  void report_conflict(const Interface& interface, net::IpAddress address, net::MacAddress station) {
    counters[address.family()].add(NeighborEvent::address_conflicts);
    log.warning("{} on {} claims our address {}", name_of_station(interface, station), interface.name(), address);
  }
};

}  // namespace hopd::link
