#include "link/transmitter.hpp"

#include <set>

#include "hopd/net/ip_packet.hpp"

namespace hopd::link {
namespace {

std::uint16_t ether_type_of(net::Bytes packet) { return net::ether_type::of(net::IpPacket::family_of(packet)); }

/// A station that the map lacks gets an id that no endpoint has, so that its frames are counted as unsent.
fib::EndpointId endpoint_for(const Interface& tunnel, const LinkAddress& to) {
  const TunnelEndpoint* endpoint = tunnel.endpoint_of(to.mac);
  return endpoint != nullptr ? endpoint->id : fib::EndpointId{UINT16_MAX};
}

}  // namespace

void Transmitter::send(const Interface& interface, const LinkAddress& to, std::uint16_t ether_type,
                       net::Bytes payload) {
  frame_.clear();
  net::write_ethernet_header(frame_, to.mac, interface.mac, to.vlan, ether_type);
  frame_.insert(frame_.end(), payload.begin(), payload.end());
  if (interface.port) return devices_.transmit(*interface.port, interface.id, frame_);
  // The outer packet comes this way too, so the frame must leave `frame_`.
  if (tunnels != nullptr) tunnels->transmit(interface.id, endpoint_for(interface, to), net::Buffer{frame_});
}

void Transmitter::send_ip(const Interface& interface, const LinkAddress& to, net::Bytes packet) {
  send(interface, to, ether_type_of(packet), packet);
}

void Transmitter::send_to_all(const Interface& interface, net::IpAddress destination, net::Bytes packet) {
  if (interface.type() != InterfaceType::multipoint) {
    const auto mac = destination.is_multicast() ? net::MacAddress::of_group(destination) : net::broadcast_mac;
    return send_ip(interface, {interface.bare ? placeholder_mac : mac, vlan_of(interface)}, packet);
  }
  // A station that is mapped under several addresses gets one copy.
  std::set<LinkAddress> stations;
  for (const auto& [address, entry] : interface.settings.map) stations.insert(circuit_of(interface, entry));
  for (const LinkAddress& station : stations) send_ip(interface, station, packet);
}

/// A reverse ARP request (RFC 903) needs no address of either family.
void Transmitter::show_macs(const Interface& interface) {
  constexpr std::uint16_t reverse_arp = 0x8035;
  std::set<std::uint16_t> vlans{vlan_of(interface)};
  for (const auto& [address, entry] : interface.settings.map) vlans.insert(circuit_of(interface, entry).vlan);
  std::vector<net::MacAddress> macs = interface.adopted.macs;
  macs.push_back(interface.mac);
  for (const net::MacAddress mac : macs) {
    const net::Buffer request = ArpPacket{ArpPacket::Operation::reverse_request, mac, {}, mac, {}}.encode();
    for (const std::uint16_t vlan : vlans) {
      frame_.clear();
      net::write_ethernet_header(frame_, net::broadcast_mac, mac, vlan, reverse_arp);
      net::WireWriter{frame_}.bytes(request);
      devices_.transmit(*interface.port, interface.id, frame_);
    }
  }
}

net::Subscription Transmitter::keep_alive(const Interface& interface, const LinkAddress& to, Keepalive&& keepalive) {
  keepalive.next = [to, from = interface.mac, packet = std::move(keepalive.next)] {
    net::Buffer frame;
    const net::Buffer bytes = packet();
    net::write_ethernet_header(frame, to.mac, from, to.vlan, ether_type_of(bytes));
    net::WireWriter{frame}.bytes(bytes);
    return frame;
  };
  if (interface.port) return devices_.keep_alive(*interface.port, interface.id, std::move(keepalive));
  if (tunnels == nullptr) return nullptr;
  return tunnels->keep_alive(interface.id, endpoint_for(interface, to), std::move(keepalive));
}

}  // namespace hopd::link
