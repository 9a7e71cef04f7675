#pragma once

#include "hopd/host/host.hpp"
#include "hopd/link/neighbors.hpp"
#include "hopd/rib/rib.hpp"

namespace hopd::tunnel {

enum class TunnelEvent : std::uint8_t {
  recursions,
  path_mtus_learned,
  path_mtus_refused,
  /// Outer packets that came in fragments, and those of them whose inner packet was dropped.
  reassembled,
  reassembled_dropped,
  /// The router's own packets for an endpoint that is not reached.
  unsent,
  count,
};

std::string_view name(TunnelEvent event);

struct EndpointStatus {
  net::IpAddress address;
  /// `up`, or the reason why nothing is sent to it.
  link::InterfaceState state = link::InterfaceState::no_route;
  std::optional<net::IpPrefix> route;
  std::vector<rib::Exit> exits;
  /// For inner packets.
  std::uint16_t mtu = 0;
  /// For outer ones, where ICMP has told of it.
  std::optional<std::uint16_t> path_mtu;
  /// How much longer it is held down after a recursion.
  net::Duration held_for{};
};

/// What the tunnels are built on.
struct Context {
  net::Scheduler& scheduler;
  net::Logger& log;
  link::Devices& devices;
  fib::Fib& fib;
  link::Interfaces& interfaces;
  link::Neighbors& neighbors;
  rib::Rib& rib;
  host::Host& host;
  /// Takes what the forwarding rules leave to the control thread.
  std::function<void(const forward::Punt&, net::Bytes)> receive;
  /// Whose share of the filters' counters the control thread has.
  std::size_t worker = 0;
};

/// Keeps the tunnels' interfaces and the FIB's table of endpoints in line with the routes. It also carries the packets
/// that are the control thread's: the router's own, and those that came in outer fragments.
class Tunnels {
 public:
  explicit Tunnels(Context context);
  ~Tunnels();

  /// Call it after the interfaces and the routes are configured. It ends every hold.
  void configure();

  /// Sorted by address. None for an interface that is no tunnel.
  std::vector<EndpointStatus> endpoints(net::InterfaceId tunnel) const;
  const net::EventCounters<TunnelEvent>& counters() const;
  void clear_counters();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace hopd::tunnel
