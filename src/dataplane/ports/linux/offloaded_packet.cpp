#include "dataplane/ports/linux/offloaded_packet.hpp"

#include <algorithm>

#include "hopd/net/checksum.hpp"
#include "hopd/net/ip_packet.hpp"

namespace hopd::dataplane {
namespace {

/// The protocol whose segments were merged, or 0.
std::uint8_t merged_protocol(const Offloads& offloads) {
  constexpr std::uint8_t tcp_ipv4 = 1, tcp_ipv6 = 4, udp = 5;
  const std::uint8_t kind = offloads.segmentation & 0x7f;
  return kind == tcp_ipv4 || kind == tcp_ipv6 ? net::ip_protocol::tcp : kind == udp ? net::ip_protocol::udp : 0;
}

/// 0 where it is cut short.
std::size_t transport_header_length(std::uint8_t protocol, net::Bytes segment) {
  constexpr std::size_t udp_header = 8, least_tcp_header = 20, data_offset_at = 12;
  if (protocol == net::ip_protocol::udp) return segment.size() >= udp_header ? udp_header : 0;
  const std::size_t length = segment.size() >= least_tcp_header ? (segment[data_offset_at] >> 4) * std::size_t{4} : 0;
  return length >= least_tcp_header && length <= segment.size() ? length : 0;
}

/// The field holds the pseudo-header's sum. In UDP, 0 stands for no checksum (RFC 768).
void complete_checksum(net::MutableBytes segment, std::size_t field_at) {
  const std::uint16_t checksum = net::internet_checksum(segment);
  net::store_u16(segment, field_at, checksum == 0 ? 0xffff : checksum);
}

}  // namespace

std::optional<OffloadedPacket> OffloadedPacket::parse(net::Bytes bytes, const Offloads& offloads) {
  OffloadedPacket made;
  made.offloads_ = offloads;
  if (offloads.segmentation == 0) {
    const std::size_t checksum_end = std::size_t{offloads.checksum_start} + offloads.checksum_offset + 2;
    if ((offloads.flags & Offloads::needs_checksum) != 0 && checksum_end > bytes.size()) return std::nullopt;
    made.data_ = bytes;
    made.segment_size_ = bytes.size();
    return made;
  }

  const auto packet = net::IpPacket::parse(bytes);
  const std::uint8_t protocol = merged_protocol(offloads);
  if (!packet || packet->is_fragment() || protocol == 0 || packet->protocol() != protocol) return std::nullopt;
  const std::size_t header = transport_header_length(protocol, packet->payload());
  if (header == 0 || offloads.segment_size == 0) return std::nullopt;
  made.transport_at_ = packet->bytes().size() - packet->payload().size();
  made.headers_ = bytes.first(made.transport_at_ + header);
  made.data_ = packet->payload().subspan(header);
  made.segment_size_ = offloads.segment_size;
  return made;
}

void OffloadedPacket::take_next(net::MutableBytes out) {
  const net::Bytes piece = data_.subspan(taken_, out.size() - headers_.size());
  std::ranges::copy(piece, std::ranges::copy(headers_, out.begin()).out);
  empty_ = taken_ + piece.size() == data_.size();
  if (!headers_.empty()) {
    adapt_headers(out);
  } else if ((offloads_.flags & Offloads::needs_checksum) != 0) {
    complete_checksum(out.subspan(offloads_.checksum_start), offloads_.checksum_offset);
  }
  taken_ += piece.size();
}

void OffloadedPacket::adapt_headers(net::MutableBytes out) const {
  constexpr std::size_t id_at = 4, udp_length_at = 4, udp_checksum_at = 6;
  constexpr std::size_t sequence_at = 4, flags_at = 13, tcp_checksum_at = 16;
  constexpr std::uint8_t fin_and_push = 0x09, window_reduced = 0x80;
  const net::MutableBytes segment = out.subspan(transport_at_);
  if (net::IpPacket::family_of(out) == net::Family::ipv4) {
    net::store_u16(out, id_at, static_cast<std::uint16_t>(net::load_u16(out, id_at) + taken_ / segment_size_));
    net::finish_ipv4_header(out.first(transport_at_), segment.size());
  } else {
    net::store_u16(out, net::ipv6::payload_length_at,
                   static_cast<std::uint16_t>(out.size() - net::ipv6::header_length));
  }

  const std::uint8_t protocol = merged_protocol(offloads_);
  if (protocol == net::ip_protocol::udp) {
    net::store_u16(segment, udp_length_at, static_cast<std::uint16_t>(segment.size()));
  } else {
    net::store_u32(segment, sequence_at, static_cast<std::uint32_t>(net::load_u32(segment, sequence_at) + taken_));
    if (!empty_) segment[flags_at] &= ~fin_and_push;
    if (taken_ != 0) segment[flags_at] &= ~window_reduced;
  }
  const net::IpPacket packet{out};
  const std::size_t checksum_at = protocol == net::ip_protocol::udp ? udp_checksum_at : tcp_checksum_at;
  net::store_u16(segment, checksum_at,
                 net::pseudo_header_sum(packet.source(), packet.destination(), protocol, segment.size()));
  complete_checksum(segment, checksum_at);
}

}  // namespace hopd::dataplane
