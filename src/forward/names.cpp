#include <array>

#include "hopd/forward/drop_reason.hpp"
#include "hopd/forward/punt.hpp"

namespace hopd::forward {

std::string_view name(DropReason reason) {
  static constexpr auto names = std::to_array<std::string_view>({"truncated_frame",
                                                                 "chained_frame",
                                                                 "unused_member",
                                                                 "unknown_vlan",
                                                                 "interface_down",
                                                                 "other_host",
                                                                 "not_ip",
                                                                 "bad_version",
                                                                 "bad_header_length",
                                                                 "bad_total_length",
                                                                 "bad_checksum",
                                                                 "martian_source",
                                                                 "martian_destination",
                                                                 "beyond_scope",
                                                                 "link_broadcast",
                                                                 "multicast",
                                                                 "directed_broadcast",
                                                                 "reverse_path",
                                                                 "ttl_expired",
                                                                 "bad_option",
                                                                 "source_route_refused",
                                                                 "source_route_failed",
                                                                 "filter_drop",
                                                                 "filter_reject",
                                                                 "filter_rate",
                                                                 "filter_short_header",
                                                                 "filter_overlap",
                                                                 "filter_long_chain",
                                                                 "bad_tunnel_header",
                                                                 "unknown_endpoint",
                                                                 "tunnel_too_deep",
                                                                 "tunnel_congestion",
                                                                 "endpoint_unreachable",
                                                                 "no_route",
                                                                 "no_route_for_tos",
                                                                 "unreachable",
                                                                 "prohibited",
                                                                 "blackhole",
                                                                 "fragmentation_needed",
                                                                 "packet_too_big",
                                                                 "no_buffer",
                                                                 "transmit_queue_full",
                                                                 "control_rate_limit",
                                                                 "control_queue_full",
                                                                 "kernel_rate_limit",
                                                                 "kernel_refused"});
  static_assert(names.size() == static_cast<std::size_t>(DropReason::count));
  return names[static_cast<std::size_t>(reason)];
}

std::string_view name(PuntClass punt_class) {
  static constexpr auto names = std::to_array<std::string_view>(
      {"bfd", "lacp", "routing", "arp", "nd", "local", "fragment", "resolve", "icmp", "filter_log", "tunnel"});
  static_assert(names.size() == static_cast<std::size_t>(PuntClass::count));
  return names[static_cast<std::size_t>(punt_class)];
}

}  // namespace hopd::forward
