#pragma once

#include <memory>

#include "hopd/fib/adjacency.hpp"
#include "hopd/link/tunnel_output.hpp"
#include "hopd/net/counters.hpp"

namespace hopd::link {

/// Keeps an adjacency in the FIB, with current contents, while any copy lives. Its id never changes.
class AdjacencyLease {
 public:
  AdjacencyLease() = default;
  AdjacencyLease(fib::AdjacencyId id, net::Subscription hold) : id_(id), hold_(std::move(hold)) {}

  fib::AdjacencyId id() const { return id_; }

 private:
  fib::AdjacencyId id_ = fib::fixed_adjacency(fib::Disposition::host_unreachable);
  net::Subscription hold_;
};

enum class NeighborState {
  /// Requests are out.
  incomplete,
  reachable,
  /// IPv6 only: it has not answered lately, and is asked again if it is used.
  stale,
  /// Still in use while it is asked again.
  refreshing,
  /// It did not answer. A gateway is asked again for as long as it is one.
  failed,
  /// From the configuration.
  permanent,
};

std::string_view name(NeighborState state);

struct NeighborStatus {
  net::InterfaceId interface = net::no_interface;
  net::IpAddress address;
  std::optional<net::MacAddress> mac;
  NeighborState state = NeighborState::incomplete;
  /// Routes or a point-to-point link depend on it, so it is never evicted.
  bool gateway = false;
  /// Since it last answered; nothing unless it has a learned link address.
  std::optional<net::Duration> age;
  std::size_t queued = 0;
};

struct MapStatus {
  net::InterfaceId interface = net::no_interface;
  net::IpAddress address;
  net::MacAddress mac;
  std::optional<std::uint16_t> vlan;
  std::optional<net::IpAddress> endpoint;
};

/// In IPv6, requests are neighbour solicitations, and replies and announcements are neighbour advertisements.
enum class NeighborEvent : std::uint8_t {
  requests_received,
  replies_received,
  requests_sent,
  replies_sent,
  proxy_replies_sent,
  announcements_sent,
  malformed,
  address_conflicts,
  requests_limited,
  resolution_failures,
  encapsulation_failures,
  queued,
  queue_full,
  cache_full,
  evicted,
  expired,
  count,
};

std::string_view name(NeighborEvent event);

/// What only IPv6 has.
enum class DiscoveryEvent : std::uint8_t {
  duplicate_probes_sent,
  duplicate_addresses,
  looped_probes,
  router_solicitations_received,
  router_solicitations_merged,
  router_advertisements_sent,
  router_advertisements_received,
  inconsistent_advertisements,
  redirects_ignored,
  listener_queries_received,
  listener_reports_sent,
  count,
};

std::string_view name(DiscoveryEvent event);

/// Finds link addresses: by ARP and neighbour discovery, from map tables and for point-to-point peers. It also speaks
/// the rest of what IPv6 needs on a link: duplicate address detection, listener reports and router advertisements.
class Neighbors {
 public:
  /// An IP packet that found no link address, and where it came in (`no_interface`: it is the router's own).
  using FailureListener = std::function<void(net::Bytes packet, net::InterfaceId in)>;
  /// Whether the router would forward packets for `target` through an interface other than `in`.
  using ProxyCheck = std::function<bool(net::InterfaceId in, net::IpAddress target)>;

  Neighbors(net::Scheduler& scheduler, net::Logger& log, Devices& devices, fib::Fib& fib, Interfaces& interfaces,
            std::uint64_t seed = 0);
  ~Neighbors();

  void configure(const ArpSettings& settings);
  /// Tells the hosts that the router is going, and advertises no more.
  void stop_advertising();
  /// Tells the switches that the port's MACs and groups are now behind another of their ports.
  void announce_move(net::PortId port);

  // Leases end before this object does, but may outlive their interface. While the interface is not usable, and on a
  // loopback, the disposition is `host_unreachable`.

  /// Leads to a gateway, which is resolved at once and kept fresh. Equal arguments give the same id.
  [[nodiscard]] AdjacencyLease adjacency(net::InterfaceId interface, net::IpAddress next_hop);
  /// Leads to the packet's own destination on the link, or to the peer of a point-to-point link.
  [[nodiscard]] AdjacencyLease on_link(net::InterfaceId interface);

  /// `packet` follows the Ethernet header. `vlan` is the frame's (0: untagged), on which a reply goes out.
  void receive_arp(net::InterfaceId in, std::uint16_t vlan, net::Bytes packet);
  /// A whole IPv6 packet of neighbour or listener discovery, in a frame from `sender`.
  void receive_discovery(net::InterfaceId in, net::MacAddress sender, std::uint16_t vlan, net::Bytes packet);

  /// Sends a finished IP packet that fits the MTU, or holds it, or reports it as undeliverable, which may happen inside
  /// this call. `next_hop` may be a multicast group, the limited broadcast or a broadcast address of the link.
  void send(net::InterfaceId out, net::IpAddress next_hop, net::Bytes packet, net::InterfaceId in = net::no_interface);
  /// For finished IP packets, to the link address that the next hop has now. Without one, it does nothing.
  [[nodiscard]] net::Subscription keep_alive(net::InterfaceId out, net::IpAddress next_hop, Keepalive&& keepalive);
  [[nodiscard]] net::Subscription on_undeliverable(FailureListener listener);

  /// It needs the routes, so it comes later and may go sooner: pass null before it does.
  void set_tunnel_output(TunnelOutput* output);
  void set_proxy_check(ProxyCheck check);
  /// Names a protocol neighbour. On a point-to-point link without a known peer it is asked for its link address;
  /// elsewhere this does nothing. Cheap enough to call for every packet.
  void note_peer(net::InterfaceId interface, net::IpAddress peer);

  /// Where a packet to `next_hop` would go now.
  std::optional<net::MacAddress> link_address(net::InterfaceId interface, net::IpAddress next_hop) const;
  /// Both sorted by interface and address.
  std::vector<NeighborStatus> entries() const;
  std::vector<MapStatus> map_entries() const;
  /// Of the cache, so without static entries.
  std::size_t size(net::Family family) const;
  /// Forgets what was learned, and returns the count. Gateways are asked again, and duplicate addresses tried again.
  std::size_t clear(std::optional<net::InterfaceId> interface = {}, std::optional<net::IpAddress> address = {},
                    std::optional<net::Family> family = {});

  const net::EventCounters<NeighborEvent>& counters(net::Family family) const;
  const net::EventCounters<DiscoveryEvent>& discovery_counters() const;
  /// IPv6's `counters`, and `discovery_counters`.
  std::vector<net::NamedCount> ipv6_counts() const;
  void clear_counters();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace hopd::link
