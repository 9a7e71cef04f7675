#pragma once

#include <cstdint>
#include <string_view>

namespace hopd::forward {

/// Every way for a worker to lose a packet.
enum class DropReason : std::uint8_t {
  // Input
  truncated_frame,
  chained_frame,
  unused_member,
  unknown_vlan,
  interface_down,
  other_host,
  not_ip,
  bad_version,
  bad_header_length,
  bad_total_length,
  bad_checksum,
  martian_source,
  martian_destination,
  beyond_scope,
  link_broadcast,
  multicast,
  directed_broadcast,
  reverse_path,
  ttl_expired,
  bad_option,
  source_route_refused,
  source_route_failed,
  // Filters
  filter_drop,
  filter_reject,
  filter_rate,
  filter_short_header,
  filter_overlap,
  filter_long_chain,
  // Tunnels
  bad_tunnel_header,
  unknown_endpoint,
  tunnel_too_deep,
  tunnel_congestion,
  endpoint_unreachable,
  // Routing
  no_route,
  no_route_for_tos,
  unreachable,
  prohibited,
  blackhole,
  // Delivery
  fragmentation_needed,
  packet_too_big,
  // Resources
  no_buffer,
  transmit_queue_full,
  control_rate_limit,
  control_queue_full,
  kernel_rate_limit,
  kernel_refused,
  count,
};

std::string_view name(DropReason reason);

}  // namespace hopd::forward
