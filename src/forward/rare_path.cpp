#include <algorithm>

#include "forward/packet_context.hpp"
#include "hopd/net/ethernet.hpp"

namespace hopd::forward {
namespace {

bool accepts(const fib::InterfaceEntry& interface, const net::MacAddress& destination) {
  return destination == interface.mac || destination == net::broadcast_mac ||
         (interface.mirror && (destination.is_multicast() || interface.mirror->has_mac(destination))) ||
         std::ranges::any_of(interface.groups,
                             [&](net::IpAddress group) { return net::MacAddress::of_group(group) == destination; });
}

/// Linux takes off a further tag of id 0, and would so get an IP packet that no rule has seen.
bool may_hold_ip(std::uint16_t ether_type) {
  constexpr std::uint16_t service_tag = 0x88a8;
  return ether_type == net::ether_type::ipv6 || ether_type == net::ether_type::vlan || ether_type == service_tag;
}

}  // namespace

net::Buffer frame_for(const fib::Adjacency& adjacency, net::Bytes ip_header, net::Bytes payload) {
  net::Buffer frame;
  net::WireWriter{frame}.bytes(adjacency.header(net::IpPacket::family_of(ip_header))).bytes(ip_header).bytes(payload);
  return frame;
}

Verdict process(const fib::Fib& fib, const Frame& frame, Sink& sink) noexcept {
  PacketContext context{fib, fib.interfaces(), frame, sink};
  Punt& arrival = context.arrival;

  net::WireReader reader{frame.bytes};
  const net::MacAddress destination = reader.mac();
  arrival.sender = reader.mac();
  arrival.link_multicast = destination.is_multicast();
  std::uint16_t ether_type = reader.u16();
  if (ether_type == net::ether_type::vlan) {
    // A tag that carries only a priority has id 0, and so counts as no tag (IEEE 802.1Q 9.6).
    arrival.vlan = reader.u16() & net::vlan_id_mask;
    ether_type = reader.u16();
  }
  if (!reader.ok()) return context.drop(DropReason::truncated_frame);
  const bool tunnelled = frame.tunnel != net::no_interface;
  if (const auto taken = tunnelled ? std::nullopt : input_from_member(context, ether_type, reader.rest()))
    return *taken;

  context.verdict.in = arrival.in = tunnelled ? frame.tunnel : context.view.find(frame.port, arrival.vlan);
  arrival.tunnel_depth = frame.tunnel_depth;
  // A tunnel has no VLANs (RFC 7348 6.1).
  if (arrival.in == net::no_interface || (tunnelled && arrival.vlan != 0))
    return context.drop(DropReason::unknown_vlan);
  if (!context.in().usable) return context.drop(DropReason::interface_down);
  if (!accepts(context.in(), destination)) return context.drop(DropReason::other_host);

  if (ether_type == net::ether_type::arp) {
    return context.deliver_locally(recipient_of_arp(context, reader.rest()), PuntClass::arp, reader.rest());
  }
  if (ether_type == net::ether_type::ipv4) return input_ipv4(context, reader.rest());
  if (ether_type == net::ether_type::ipv6 && context.takes_ipv6()) return input_ipv6(context, reader.rest());
  if (context.in().mirror && !may_hold_ip(ether_type)) return context.deliver_to_linux();
  return context.drop(DropReason::not_ip);
}

}  // namespace hopd::forward
