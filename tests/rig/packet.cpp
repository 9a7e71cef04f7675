#include "rig/packet.hpp"

#include <numeric>

#include "hopd/net/checksum.hpp"

namespace hopd::rig {

net::Buffer filler(std::size_t size) {
  net::Buffer bytes(size);
  std::iota(bytes.begin(), bytes.end(), std::uint8_t{1});
  return bytes;
}

Packet Packet::udp(std::uint16_t source_port, std::uint16_t destination_port) const {
  Packet packet = *this;
  packet.protocol = net::ip_protocol::udp;
  packet.payload.clear();
  net::WireWriter{packet.payload}.u16(source_port).u16(destination_port).u16(8 + payload.size()).u16(0).bytes(payload);
  const std::uint16_t start = net::pseudo_header_sum(source, destination, packet.protocol, packet.payload.size());
  net::store_u16(packet.payload, 6, net::internet_checksum(packet.payload, start));
  return packet;
}

Packet Packet::icmp(std::uint8_t type, std::uint8_t code, std::uint32_t detail) const {
  Packet packet = *this;
  packet.protocol = net::ip_protocol::icmp;
  packet.payload.clear();
  net::WireWriter{packet.payload}.u8(type).u8(code).u16(0).u32(detail).bytes(payload);
  net::store_u16(packet.payload, 2, net::internet_checksum(packet.payload));
  return packet;
}

Packet Packet::piece(std::size_t begin, std::size_t end) const {
  Packet packet = *this;
  packet.fragment = begin / 8 | (end < payload.size() ? net::ipv4::more_fragments : 0);
  packet.payload.assign(payload.data() + begin, payload.data() + std::min(end, payload.size()));
  return packet;
}

net::Buffer Packet::bytes() const {
  const net::Ipv4Header header{source, destination, protocol, ttl, tos, id, false, options};
  net::Buffer packet = net::build_ipv4(header, payload);
  net::store_u16(packet, net::ipv4::fragment_at, fragment);
  net::finish_ipv4_header(net::MutableBytes{packet}.first(header.length()), payload.size());
  return packet;
}

net::Buffer route_option(std::uint8_t type, const std::vector<net::Ipv4Address>& slots, std::size_t used) {
  net::Buffer option;
  net::WireWriter writer{option};
  writer.u8(type).u8(3 + 4 * slots.size()).u8(4 + 4 * used);
  for (const net::Ipv4Address address : slots) writer.address(address);
  return option;
}

}  // namespace hopd::rig
