#include "hopd/net/tunnel.hpp"

#include <algorithm>
#include <bit>

#include "hopd/net/checksum.hpp"

namespace hopd::net {
namespace {

Buffer joined_addresses(IpAddress first, IpAddress second) {
  Buffer bytes;
  WireWriter{bytes}.address(first).address(second);
  return bytes;
}

/// How far the TOS byte lies from the end of an IP header's first 16 bits. Nothing for any other packet.
std::optional<unsigned> tos_shift_of(std::uint16_t type, Bytes packet) {
  if (packet.size() < ipv4::min_header) return std::nullopt;
  if (type == ether_type::ipv4) return 0;
  return type == ether_type::ipv6 ? std::optional{4U} : std::nullopt;
}

Buffer tunnel_header(const TunnelId& id, bool checksum) {
  Buffer bytes;
  WireWriter writer{bytes};
  if (id.type() == TunnelType::vxlan) {
    writer.u16(0).u16(id.port()).u32(0).u8(vxlan::vni_present).u24(0).u24(id.key().value_or(0)).u8(0);
    return bytes;
  }
  writer.u16((checksum ? gre::checksum_present : 0) | (id.key() ? gre::key_present : 0)).u16(0);
  if (checksum) writer.u32(0);
  if (id.key()) writer.u32(*id.key());
  return bytes;
}

}  // namespace

TunnelId::TunnelId(TunnelType type, IpAddress local, IpAddress remote, std::uint16_t port,
                   std::optional<std::uint32_t> key)
    : TunnelId(type, joined_addresses(remote, local), port, key.has_value(), key.value_or(0)) {}

TunnelId TunnelId::reversed() const {
  TunnelId other = *this;
  if (family() == Family::ipv4) other.addresses_[0] = std::rotl(addresses_[0], 32);
  if (family() == Family::ipv6) other.addresses_ = {addresses_[2], addresses_[3], addresses_[0], addresses_[1]};
  return other;
}

IpAddress TunnelId::address(std::size_t which) const {
  const Bytes bytes{reinterpret_cast<const std::uint8_t*>(addresses_.data()), sizeof addresses_};
  if (family() == Family::ipv4) return Ipv4Address{load_u32(bytes, 4 * which)};
  return load_ipv6_address(bytes, 16 * which);
}

std::optional<TunnelPacket> TunnelPacket::parse(const IpPacket& packet) {
  if (packet.is_fragment()) return std::nullopt;
  return parse(addresses_in(packet.bytes().data(), packet.family()), packet.protocol(), packet.payload());
}

std::uint8_t tos_in(Bytes frame) {
  const auto shift = tos_shift_of(load_u16(frame, inner_link_header - 2), frame.subspan(inner_link_header));
  return shift ? static_cast<std::uint8_t>(load_u16(frame, inner_link_header) >> *shift) : 0;
}

bool inherit_ecn(std::uint8_t outer_tos, std::uint16_t ether_type, MutableBytes inner) {
  constexpr unsigned not_capable = 0, congested = 3, mask = 3;
  const auto shift = tos_shift_of(ether_type, inner);
  if (!may_mark_inner(outer_tos) || !shift) return true;
  const unsigned outer = outer_tos & mask, own = load_u16(inner, 0) >> *shift & mask;
  if (own == congested || own == outer) return true;
  if (own == not_capable) return outer != congested;

  // RFC 1624 3.
  const std::uint16_t without_word = internet_checksum(inner.first(2), load_u16(inner, ipv4::checksum_at));
  store_u16(inner, 0, static_cast<std::uint16_t>(load_u16(inner, 0) ^ (own ^ outer) << *shift));
  if (*shift == 0) store_u16(inner, ipv4::checksum_at, internet_checksum(inner.first(2), without_word));
  return true;
}

OuterHeader::OuterHeader(const TunnelId& id, std::uint8_t ttl, bool checksum)
    : pseudo_sum_(pseudo_header_sum(id.local(), id.remote(), id.protocol(), 0)),
      type_(id.type()),
      family_(id.family()),
      checksum_(checksum) {
  const Buffer own = tunnel_header(id, checksum);
  // A packet that nobody may fragment needs no id (RFC 6864 4.1).
  Buffer all = family_ == Family::ipv4
                   ? build_ipv4({id.local().ipv4(), id.remote().ipv4(), id.protocol(), ttl, 0, 0, true}, own)
                   : build_ipv6({id.local().ipv6(), id.remote().ipv6(), id.protocol(), ttl}, own);
  if (family_ == Family::ipv4) {
    store_u16(all, ipv4::total_length_at, 0);
    store_u16(all, ipv4::checksum_at, 0);
    sum_ = ones_complement_sum(Bytes{all}.first(ipv4::min_header));
  }
  length_ = static_cast<std::uint8_t>(all.size());
  overhead_ = length_ + (type_ == TunnelType::vxlan ? inner_link_header : 0);
  std::ranges::copy_backward(all, bytes_.end());
}

Buffer OuterHeader::wrapped(Bytes frame, std::uint32_t flow) const {
  Buffer bytes;
  WireWriter{bytes}.zeros(room).bytes(frame);
  const MutableBytes packet = wrap(MutableBytes{bytes}.subspan(room), tos_in(frame), flow);
  return {packet.begin(), packet.end()};
}

void OuterHeader::add_checksum(MutableBytes payload) const {
  if (type_ == TunnelType::gre) return store_u16(payload, 4, internet_checksum(payload));
  // The length is in UDP's header, and once more in the pseudo-header.
  const std::uint16_t checksum = internet_checksum(payload, ones_complement_sum(payload.subspan(4, 2), pseudo_sum_));
  store_u16(payload, 6, checksum == 0 ? 0xffff : checksum);
}

}  // namespace hopd::net
