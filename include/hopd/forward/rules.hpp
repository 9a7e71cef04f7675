#pragma once

#include <algorithm>
#include <optional>

#include "hopd/fib/adjacency.hpp"
#include "hopd/fib/interface_view.hpp"
#include "hopd/forward/drop_reason.hpp"
#include "hopd/net/icmp_error.hpp"

// Rules that the pipeline's stages and the rare path both apply.

namespace hopd::forward {

inline constexpr net::PerFamily<std::uint16_t> rip_ports{520, 521};
inline constexpr std::uint16_t bfd_port = 3784;
inline constexpr std::uint16_t dhcp_server_port = 67;
inline constexpr std::uint16_t dhcp_client_port = 68;

/// What becomes of a packet whose route leads to no interface.
struct Refusal {
  DropReason reason;
  /// The message that it calls for, if any.
  std::optional<net::IcmpError> error;
};

constexpr Refusal refusal_for(fib::Disposition disposition) {
  namespace error = net::icmp_error;
  switch (disposition) {
    case fib::Disposition::blackhole:
      return {DropReason::blackhole};
    case fib::Disposition::directed_broadcast:
      return {DropReason::directed_broadcast};
    case fib::Disposition::prohibit:
      return {DropReason::prohibited, error::prohibited};
    case fib::Disposition::no_route:
      return {DropReason::no_route, error::no_route};
    case fib::Disposition::network_unreachable_for_tos:
      return {DropReason::no_route_for_tos,
              error::unreachable(net::icmp::net_unreachable_for_tos, net::icmpv6::no_route)};
    case fib::Disposition::host_unreachable_for_tos:
      return {DropReason::no_route_for_tos,
              error::unreachable(net::icmp::host_unreachable_for_tos, net::icmpv6::no_route)};
    default:
      // ICMPv6's "address unreachable" is for a host that does not answer on its link (RFC 4443 3.1).
      return {DropReason::unreachable, error::unreachable(net::icmp::host_unreachable, net::icmpv6::no_route)};
  }
}

/// For a packet to the router: its source is link-local, or the interface has no subnet that could lead back.
inline bool is_heard_without_route(const fib::InterfaceEntry& interface, net::IpAddress source) {
  return source.is_link_local() || std::ranges::none_of(interface.addresses, [&](const net::InterfaceAddress& own) {
           return own.family() == source.family() && own.address.is_routable();
         });
}

/// For a packet that exceeds the MTU and may not be fragmented.
inline constexpr net::PerFamily<DropReason> too_big{DropReason::fragmentation_needed, DropReason::packet_too_big};

/// Only a point-to-point link has a link header without a next hop.
inline bool leads_to_any_peer(const fib::Adjacency& adjacency) {
  return adjacency.has_header() && adjacency.next_hop.is_unspecified();
}

/// For a packet that leaves by the interface that it came in on: its sender could have reached the next hop by itself
/// (RFC 1812 5.2.7.2). IPv6 can name a router only by its link-local address, but any host (RFC 4861 8.2).
inline bool calls_for_redirect(const fib::InterfaceEntry& interface, net::IpAddress source, net::IpAddress destination,
                               net::IpAddress next_hop) {
  if (!interface.shared_medium || next_hop == source) return false;
  if (source.is_ipv6() && next_hop != destination && !next_hop.is_link_local()) return false;
  return std::ranges::any_of(interface.addresses, [&](const net::InterfaceAddress& own) {
    return own.network().contains(source) && (source.is_ipv6() || own.network().contains(next_hop));
  });
}

}  // namespace hopd::forward
