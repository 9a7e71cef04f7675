// What Linux gets from a mirrored interface. Whatever calls for an answer goes to one side only.

#include "forward/packet_context.hpp"
#include "hopd/fib/tunnel_table.hpp"
#include "hopd/forward/rules.hpp"
#include "hopd/net/icmpv6.hpp"

namespace hopd::forward {
namespace {

constexpr std::size_t udp_length = 8;

/// `port` is nothing where the packet does not tell it.
bool is_reserved(const PacketContext& context, const net::IpPacket& packet, std::optional<std::uint16_t> port) {
  return std::ranges::any_of(context.in().mirror->reserved, [&, protocol = packet.protocol()](const auto& service) {
    return service.protocol == protocol && service.port == port.value_or(service.port) &&
           service.senders.contains(packet.source());
  });
}

Recipient recipient_of_icmp(std::uint8_t type) {
  // Linux obeys a redirect while the namespace's `all` allows it, whatever the mirror's own setting.
  if (type == net::icmp::echo_request || type == net::icmp::redirect) return Recipient::hopd;
  // Either side may have sent what a reply or an error is about.
  return type == net::icmp::echo_reply || !net::icmp::is_query(type) ? Recipient::both : Recipient::kernel;
}

Recipient recipient_of_icmpv6(const PacketContext& context, const net::IpPacket& packet) {
  constexpr std::size_t target_at = 8;
  const net::Bytes message = packet.payload();
  const std::uint8_t type = message[0];
  if (type == net::icmpv6::echo_request || is_reserved(context, packet, type)) return Recipient::hopd;
  if (type == net::icmpv6::neighbor_solicitation) {
    if (message.size() < target_at + sizeof(net::Ipv6Address)) return Recipient::hopd;
    const bool is_linuxs = context.in().mirror->linux_answers(net::load_ipv6_address(message, target_at));
    return is_linuxs ? Recipient::kernel : Recipient::hopd;
  }
  const bool shared = net::icmpv6::is_error(type) || type == net::icmpv6::echo_reply ||
                      net::icmpv6::is_neighbor_discovery(type) || net::icmpv6::is_listener_discovery(type);
  return shared ? Recipient::both : Recipient::kernel;
}

/// Linux would take a packet for any other address for transit.
bool linux_has(const PacketContext& context, net::IpAddress destination) {
  return !destination.is_routable() || std::ranges::binary_search(context.view.mirrored_addresses, destination) ||
         std::ranges::any_of(context.in().addresses, [&](const net::InterfaceAddress& own) {
           return own.network().has_broadcast() && own.network().last() == destination;
         });
}

}  // namespace

Recipient recipient_of(const PacketContext& context, const net::IpPacket& packet) {
  if (!context.in().mirror || !linux_has(context, packet.destination())) return Recipient::hopd;
  const std::uint8_t protocol = packet.protocol();
  if (context.fib.tunnels().terminates(packet)) {
    return protocol == net::ip_protocol::udp && packet.fragment_offset() != 0 ? Recipient::both : Recipient::hopd;
  }
  const net::Bytes payload = packet.payload();
  const bool icmp = protocol == (packet.is_ipv4() ? net::ip_protocol::icmp : net::ip_protocol::icmpv6);
  if (!icmp && protocol != net::ip_protocol::udp) {
    return is_reserved(context, packet, {}) ? Recipient::hopd : Recipient::kernel;
  }
  // The first fragment decides. The side that does not get it never has a whole datagram, and says nothing.
  if (packet.fragment_offset() != 0)
    return icmp || is_reserved(context, packet, {}) ? Recipient::both : Recipient::kernel;
  if (payload.size() < udp_length) return Recipient::hopd;
  if (icmp) return packet.is_ipv4() ? recipient_of_icmp(payload[0]) : recipient_of_icmpv6(context, packet);
  return is_reserved(context, packet, net::load_u16(payload, 2)) ? Recipient::hopd : Recipient::kernel;
}

Recipient recipient_of_arp(const PacketContext& context, net::Bytes packet) {
  constexpr std::size_t operation_at = 6, sender_at = 14, target_at = 24;
  constexpr std::uint16_t request = 1;
  if (!context.in().mirror || packet.size() < target_at + 4) return Recipient::hopd;
  // Linux resolves its neighbours by itself, under the same MAC.
  if (net::load_u16(packet, operation_at) != request) return Recipient::both;
  const net::IpAddress target = net::Ipv4Address{net::load_u32(packet, target_at)};
  if (context.in().mirror->linux_answers(target)) return Recipient::kernel;
  const bool announces = net::load_u32(packet, sender_at) == net::load_u32(packet, target_at);
  return announces && !linux_has(context, target) ? Recipient::both : Recipient::hopd;
}

bool only_linux_takes(const PacketContext& context, const net::IpPacket& packet) {
  const net::IpAddress destination = packet.destination();
  if (!context.in().mirror || context.is_member(destination)) return false;
  // OSPF is in the group of designated routers only while it is one.
  if (packet.protocol() == net::ip_protocol::ospf && is_reserved(context, packet, {})) return false;
  if (packet.is_ipv4()) return net::IpPrefix{net::Ipv4Address{224, 0, 0, 0}, 24}.contains(destination);
  if (destination.is_link_local()) return context.in().mirror->linux_answers(destination);
  return net::IpPrefix{net::link_group(0), 16}.contains(destination);
}

bool is_dhcp_before_address(const PacketContext& context, const net::Ipv4Packet& packet) {
  constexpr std::size_t client_mac_at = udp_length + 28;
  const auto& mirror = context.in().mirror;
  if (!mirror || packet.protocol() != net::ip_protocol::udp || packet.is_fragment()) return false;
  const net::Bytes payload = packet.payload();
  if (payload.size() < client_mac_at + sizeof(net::MacAddress)) return false;
  const std::uint16_t port = net::load_u16(payload, 2);
  if (packet.source().is_unspecified()) {
    return port == dhcp_server_port && context.arrival.link_multicast && packet.destination().is_limited_broadcast();
  }
  return mirror->awaits_address && port == dhcp_client_port && packet.source().is_routable() &&
         net::WireReader{payload.subspan(client_mac_at)}.mac() == context.in().mac;
}

}  // namespace hopd::forward
