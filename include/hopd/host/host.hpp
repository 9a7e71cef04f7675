#pragma once

#include <memory>

#include "hopd/forward/punt.hpp"
#include "hopd/host/probe.hpp"
#include "hopd/host/settings.hpp"
#include "hopd/host/transport.hpp"
#include "hopd/net/counters.hpp"
#include "hopd/net/ip_packet.hpp"
#include "hopd/net/scheduler.hpp"

namespace hopd::fib {
class Fib;
}

namespace hopd::link {
class Interfaces;
class Neighbors;
}  // namespace hopd::link

namespace hopd::host {

enum class HostEvent : std::uint8_t {
  // Input
  received,
  malformed,
  bad_checksum,
  unknown_protocol,
  unknown_port,
  // Reassembly
  fragments_received,
  reassembled,
  reassembly_timeouts,
  reassembly_conflicts,
  reassembly_evicted,
  // ICMP
  echo_requests_received,
  echo_replies_sent,
  icmp_ignored,
  icmp_errors_sent,
  redirects_sent,
  icmp_errors_limited,
  icmp_errors_suppressed,
  // Output
  sent,
  fragments_sent,
  no_route,
  no_source_address,
  too_big,
  undeliverable,
  loopback_queue_full,
  path_mtus_learned,
  count,
};

std::string_view name(HostEvent event);

/// What the stack offers to the tunnels. Each tells whether the packet was theirs.
struct TunnelInput {
  std::function<bool(const forward::Punt& arrival, const net::IpPacket& whole)> reassembled;
  /// An ICMP error tells that the quoted packet was too big for its path.
  std::function<bool(const net::IpPacket& quoted, std::uint32_t mtu)> too_big;
};

/// The router's own IP stack. It also finishes what the workers leave to the control thread: ICMP errors, and packets
/// that wait for a link address.
class Host final : public Transport {
 public:
  Host(net::Scheduler& scheduler, fib::Fib& fib, link::Interfaces& interfaces, link::Neighbors& neighbors,
       std::uint64_t seed);
  ~Host() override;

  void configure(const Settings& settings);

  /// Takes a punted packet of any class but `arp` and `nd`.
  void receive(const forward::Punt& punt, net::Bytes packet);

  void set_tunnel_input(TunnelInput input);
  /// Sends a tunnel's finished packet, in fragments if the link or `path_mtu` has no room for it.
  void send_outer(net::InterfaceId out, net::IpAddress next_hop, const net::IpPacket& packet, std::size_t path_mtu);

  /// The handler is called once, never from inside this call, and not after the subscription is dropped, which it may
  /// do itself.
  [[nodiscard]] net::Subscription probe(const Probe& probe, ProbeHandler handler);

  const net::EventCounters<HostEvent>& counters() const;
  void clear_counters();

  net::Subscription listen_raw(net::Family family, std::uint8_t protocol, Receiver receiver) override;
  net::Subscription listen_udp(net::Family family, std::uint16_t port, Receiver receiver) override;
  net::Subscription join(net::InterfaceId interface, net::IpAddress group) override;
  void send_raw(std::uint8_t protocol, const Datagram& datagram) override;
  void send_udp(const Datagram& datagram) override;
  net::Subscription keep_alive_udp(const Datagram& datagram, link::Keepalive&& keepalive) override;
  net::Subscription echo(net::InterfaceId interface, net::IpAddress peer, net::Duration timeout,
                         EchoHandler handler) override;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace hopd::host
