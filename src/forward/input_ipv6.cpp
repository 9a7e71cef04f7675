#include "forward/packet_context.hpp"
#include "hopd/forward/extension_headers.hpp"

namespace hopd::forward {
namespace {

DropReason reason_for(net::Ipv6Fault fault) {
  if (fault == net::Ipv6Fault::truncated) return DropReason::truncated_frame;
  return fault == net::Ipv6Fault::version ? DropReason::bad_version : DropReason::bad_total_length;
}

/// What it takes to learn whether a duplicate address is free again.
bool serves_detection(const PacketContext& context, const net::IpPacket& packet) {
  if (!context.is_member(packet.destination()) || packet.protocol() != net::ip_protocol::icmpv6) return false;
  const net::Bytes message = packet.payload();
  return !message.empty() &&
         (net::icmpv6::is_neighbor_discovery(message[0]) || net::icmpv6::is_listener_discovery(message[0]));
}

Verdict accept(PacketContext& context, const net::Ipv6Packet& packet) {
  const auto problem = check_extension_headers(packet);
  if (!problem) return local(context, packet);
  if (!problem->code) return context.drop(problem->reason);
  return context.refuse(problem->reason, packet, {net::icmpv6::parameter_problem, *problem->code}, problem->pointer);
}

}  // namespace

Verdict input_ipv6(PacketContext& context, net::Bytes bytes) {
  if (const auto fault = net::Ipv6Packet::check(bytes)) return context.drop(reason_for(*fault));
  const net::Ipv6Packet packet{bytes};
  if (context.in().only_discovery && !serves_detection(context, packet))
    return context.drop(DropReason::interface_down);
  const net::IpAddress source = packet.source();
  const net::IpAddress destination = packet.destination();
  // A host that has no address yet speaks to groups (RFC 4291 2.5.2).
  if (!source.is_unicast() && !(source.is_unspecified() && destination.is_multicast())) {
    return context.drop(DropReason::martian_source);
  }
  if (const auto stopped = filter_in(context, packet)) return *stopped;

  if (only_linux_takes(context, packet)) return context.deliver_to_linux();
  if (destination.is_multicast()) {
    return context.is_member(destination) ? accept(context, packet) : context.drop(DropReason::multicast);
  }
  if (destination.is_link_local() && context.is_own_on_link(destination)) return accept(context, packet);
  if (!destination.is_routable()) return context.drop(DropReason::martian_destination);
  if (context.look_up(destination) == fib::Disposition::local) return accept(context, packet);

  // RFC 4291 2.5.6 and RFC 4443 3.1.
  if (source.is_link_local()) {
    return context.refuse(DropReason::beyond_scope, packet, {net::icmpv6::unreachable, net::icmpv6::beyond_scope});
  }
  return transit(context, packet);
}

}  // namespace hopd::forward
