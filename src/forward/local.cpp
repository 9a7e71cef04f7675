#include "forward/packet_context.hpp"
#include "hopd/fib/tunnel_table.hpp"
#include "hopd/forward/header_update.hpp"
#include "hopd/forward/rules.hpp"

namespace hopd::forward {
namespace {

/// A single-hop BFD packet from further away has lost some of it (RFC 5881 5).
constexpr std::uint8_t bfd_ttl = 255;

/// What comes from afar is none, and must not use up the rate of what is.
bool is_discovery(const net::IpPacket& packet, std::uint8_t icmp_type) {
  return (net::icmpv6::is_neighbor_discovery(icmp_type) && packet.ttl() == net::icmpv6::discovery_hop_limit) ||
         (net::icmpv6::is_listener_discovery(icmp_type) && !packet.source().is_routable());
}

/// Nobody else can send from it.
bool is_forged(const PacketContext& context, net::IpAddress source) {
  if (!source.is_routable()) return source.is_unspecified() || context.is_own_on_link(source);
  const fib::Disposition disposition = disposition_of(context.fib, source);
  return disposition == fib::Disposition::local || disposition == fib::Disposition::directed_broadcast;
}

}  // namespace

PuntClass punt_class_of(const net::IpPacket& packet) {
  const std::uint8_t protocol = packet.protocol();
  // Large OSPF updates come in fragments, which a flood of other fragments must not crowd out.
  if (protocol == net::ip_protocol::ospf) return PuntClass::routing;
  if (packet.is_fragment()) return PuntClass::fragment;
  const net::Bytes payload = packet.payload();
  if (payload.size() < 4) return PuntClass::local;
  if (protocol == net::ip_protocol::icmpv6 && !packet.is_ipv4() && is_discovery(packet, payload[0]))
    return PuntClass::nd;
  if (protocol != net::ip_protocol::udp) return PuntClass::local;

  const std::uint16_t port = net::load_u16(payload, 2);
  if (port == bfd_port && packet.ttl() == bfd_ttl) return PuntClass::bfd;
  return port == rip_ports[packet.family()] ? PuntClass::routing : PuntClass::local;
}

Verdict local(PacketContext& context, const net::IpPacket& packet) {
  const bool outer = context.fib.tunnels().terminates(packet);
  if (outer && !packet.is_fragment()) return decapsulate(context, packet);
  const PuntClass punt_class = punt_class_of(packet);
  const Recipient recipient = recipient_of(context, packet);
  // As ARP does, it also serves hosts that have no address yet, and finds those that use the router's.
  if (punt_class == PuntClass::nd) return context.deliver_locally(recipient, punt_class, packet.bytes());
  if (is_forged(context, packet.source())) return context.drop(DropReason::martian_source);

  // Protocols and unnumbered peers must be heard before there is a route to them.
  const bool exempt = punt_class == PuntClass::bfd || punt_class == PuntClass::routing ||
                      is_heard_without_route(context.in(), packet.source()) ||
                      (outer && outer_passes_reverse_path(context, packet));
  if (!exempt && !context.passes_reverse_path(packet)) return context.drop(DropReason::reverse_path);
  return context.deliver_locally(recipient, punt_class, packet.bytes());
}

}  // namespace hopd::forward
