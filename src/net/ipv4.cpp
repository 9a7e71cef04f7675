#include "hopd/net/ipv4.hpp"

#include "hopd/net/checksum.hpp"

namespace hopd::net {
namespace {

std::size_t header_length(Bytes bytes) { return (bytes[0] & 0xfU) * 4; }

std::optional<Ipv4Fault> check_header(Bytes bytes) {
  if (bytes.size() < ipv4::min_header) return Ipv4Fault::truncated;
  if (bytes[0] >> 4 != 4) return Ipv4Fault::version;
  const std::size_t length = header_length(bytes);
  if (length < ipv4::min_header || length > bytes.size()) return Ipv4Fault::header_length;
  if (load_u16(bytes, ipv4::total_length_at) < length) return Ipv4Fault::total_length;
  return std::nullopt;
}

}  // namespace

std::optional<Ipv4Fault> Ipv4Packet::check(Bytes bytes) {
  if (const auto fault = check_header(bytes)) return fault;
  if (internet_checksum(bytes.first(header_length(bytes))) != 0) return Ipv4Fault::checksum;
  if (load_u16(bytes, ipv4::total_length_at) > bytes.size()) return Ipv4Fault::total_length;
  return std::nullopt;
}

std::optional<Ipv4Packet> Ipv4Packet::parse_quoted(Bytes bytes) {
  return check_header(bytes) ? std::nullopt : std::optional{Ipv4Packet{bytes}};
}

Buffer build_ipv4(const Ipv4Header& header, Bytes payload) {
  Buffer packet;
  packet.reserve(header.length() + payload.size());
  WireWriter writer{packet};
  writer.u8(0).u8(header.tos).u16(0).u16(header.id).u16(header.dont_fragment ? ipv4::dont_fragment : 0);
  writer.u8(header.ttl).u8(header.protocol).u16(0).address(header.source).address(header.destination);
  writer.bytes(header.options);
  writer.zeros(header.length() - packet.size());
  finish_ipv4_header(packet, payload.size());
  writer.bytes(payload);
  return packet;
}

void finish_ipv4_header(MutableBytes header, std::size_t payload_length) {
  header[0] = static_cast<std::uint8_t>(0x40 | header.size() / 4);
  store_u16(header, ipv4::total_length_at, static_cast<std::uint16_t>(header.size() + payload_length));
  store_u16(header, ipv4::checksum_at, 0);
  store_u16(header, ipv4::checksum_at, internet_checksum(header));
}

}  // namespace hopd::net
