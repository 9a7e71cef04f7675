#include <algorithm>

#include "forward/packet_context.hpp"
#include "hopd/forward/header_update.hpp"

namespace hopd::forward {
namespace {

DropReason reason_for(net::Ipv4Fault fault) {
  switch (fault) {
    case net::Ipv4Fault::truncated:
      return DropReason::truncated_frame;
    case net::Ipv4Fault::version:
      return DropReason::bad_version;
    case net::Ipv4Fault::header_length:
      return DropReason::bad_header_length;
    case net::Ipv4Fault::total_length:
      return DropReason::bad_total_length;
    case net::Ipv4Fault::checksum:
      break;
  }
  return DropReason::bad_checksum;
}

bool is_link_broadcast(const fib::InterfaceEntry& interface, net::Ipv4Address destination) {
  return destination.is_limited_broadcast() ||
         std::ranges::any_of(interface.addresses, [&](const net::InterfaceAddress& own) {
           return own.network().has_broadcast() && own.network().last() == destination;
         });
}

}  // namespace

Verdict input_ipv4(PacketContext& context, net::Bytes bytes) {
  if (const auto fault = net::Ipv4Packet::check(bytes)) return context.drop(reason_for(*fault));
  const net::Ipv4Packet packet{bytes};
  const bool dhcp = is_dhcp_before_address(context, packet);
  if (!dhcp && !packet.source().is_routable()) return context.drop(DropReason::martian_source);
  const net::OptionIndex& options = context.options = net::index_options(packet.header());
  if (const auto stopped = filter_in(context, packet)) return *stopped;
  if (dhcp) return context.deliver_to_linux();

  const net::Ipv4Address destination = packet.destination();
  if (context.is_member(destination) || is_link_broadcast(context.in(), destination)) {
    return options.fault != 0 ? context.drop(DropReason::bad_option) : local(context, packet);
  }
  if (only_linux_takes(context, packet)) return context.deliver_to_linux();
  if (destination.is_multicast()) return context.drop(DropReason::multicast);
  if (!destination.is_routable()) return context.drop(DropReason::martian_destination);

  const fib::Disposition disposition = context.look_up(destination);
  if (disposition == fib::Disposition::directed_broadcast) return context.drop(DropReason::directed_broadcast);
  if (disposition == fib::Disposition::local) {
    if (options.fault != 0) return context.parameter_problem(DropReason::bad_option, packet, options.fault);
    if (!next_source_hop(context.fib, packet, options)) return local(context, packet);
  }
  return transit(context, packet);
}

}  // namespace hopd::forward
