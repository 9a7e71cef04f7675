#include "hopd/filter/key.hpp"

#include <algorithm>

namespace hopd::filter {
namespace {

/// Where the IP headers end.
struct UpperLayer {
  std::uint8_t protocol = 0;
  net::Bytes bytes;
  std::size_t offset = 0;
  bool more = false;
  std::optional<Evasion> evasion;
};

UpperLayer upper_layer_of(const net::Ipv4Packet& packet) {
  return {packet.protocol(), packet.payload(), packet.fragment_offset(), packet.more_fragments()};
}

UpperLayer upper_layer_of(const net::Ipv6Packet& packet) {
  net::HeaderChain chain = packet.first_header();
  for (std::size_t passed = 0; chain.next();) {
    if (++passed > max_extension_headers) return {.evasion = Evasion::long_chain};
  }
  if (chain.cut_short()) return {.evasion = Evasion::short_header};
  const net::FragmentHeader fragment = chain.fragment().value_or(net::FragmentHeader{});
  return {chain.type(), chain.rest(), fragment.offset, fragment.more};
}

template <typename Values, typename Fits>
bool any_fits(const Values& values, Fits fits) {
  return values.empty() || std::ranges::any_of(values, fits);
}

bool holds(const Addresses& addresses, net::IpAddress address) {
  bool found = addresses.is_any();
  addresses.for_each([&](net::IpPrefix prefix) { found = found || prefix.contains(address); });
  return found;
}

bool holds(const std::vector<PortRange>& ranges, std::uint16_t port) {
  return any_fits(ranges, [port](PortRange range) { return range.first <= port && port <= range.last; });
}

bool holds(Fragments fragments, Piece piece) {
  if (piece == Piece::whole) return fragments == Fragments::none;
  return fragments == Fragments::any || fragments == (piece == Piece::first ? Fragments::first : Fragments::later);
}

bool transport_matches(const Rule& rule, const Key& key) {
  if (key.piece == Piece::later) return !rule.has_ports() && !rule.established && rule.icmp_types.empty();
  if (rule.has_ports() && !has_ports(key.protocol)) return false;
  const bool established = (key.detail & (tcp::ack | tcp::rst)) != 0;
  if (rule.established && (key.protocol != net::ip_protocol::tcp || established != *rule.established)) return false;
  const auto is_the_type = [&](const IcmpType& type) {
    return (key.protocol == icmp_protocols.ipv4 && type.ipv4 == key.detail) ||
           (key.protocol == icmp_protocols.ipv6 && type.ipv6 == key.detail);
  };
  return holds(rule.source_ports, key.source_port) && holds(rule.destination_ports, key.destination_port) &&
         any_fits(rule.icmp_types, is_the_type);
}

}  // namespace

Reading read_key(const net::IpPacket& packet) noexcept {
  const UpperLayer upper = packet.is_ipv4() ? upper_layer_of(packet.ipv4()) : upper_layer_of(packet.ipv6());
  Key key{.source = packet.source(),
          .destination = packet.destination(),
          .protocol = upper.protocol,
          .dscp = static_cast<std::uint8_t>(packet.tos() >> 2)};
  if (upper.evasion) return {key, upper.evasion};

  const bool is_tcp = key.protocol == net::ip_protocol::tcp;
  if (upper.offset != 0) {
    key.piece = Piece::later;
    return {key, is_tcp && upper.offset == 8 ? std::optional{Evasion::overlap} : std::nullopt};
  }
  if (upper.more) key.piece = Piece::first;
  if (!has_ports(key.protocol) && !is_icmp(key.protocol)) return {key};
  if (upper.bytes.size() < (is_tcp ? tcp::min_header : min_transport_header)) return {key, Evasion::short_header};
  key.source_port = net::load_u16(upper.bytes, 0);
  key.destination_port = net::load_u16(upper.bytes, 2);
  key.detail = upper.bytes[is_tcp ? tcp::flags_at : 0];
  return {key};
}

net::Buffer packet_with(const Key& key) {
  constexpr std::uint16_t length = 64;
  net::Buffer payload(length);
  net::store_u16(payload, 0, key.source_port);
  net::store_u16(payload, 2, key.destination_port);
  if (key.protocol == net::ip_protocol::tcp) payload[tcp::flags_at] = key.detail;
  if (is_icmp(key.protocol)) payload[0] = key.detail;

  const auto tos = static_cast<std::uint8_t>(key.dscp << 2);
  const std::uint16_t offset = key.piece == Piece::later ? length : 0;
  const bool more = key.piece == Piece::first;
  if (key.source.is_ipv4()) {
    net::Buffer packet =
        net::build_ipv4({key.source.ipv4(), key.destination.ipv4(), key.protocol, UINT8_MAX, tos}, payload);
    net::store_u16(packet, net::ipv4::fragment_at, offset / 8 | (more ? net::ipv4::more_fragments : 0));
    net::finish_ipv4_header(std::span{packet}.first(net::ipv4::min_header), length);
    return packet;
  }
  net::Ipv6Header header{key.source.ipv6(), key.destination.ipv6(), key.protocol, UINT8_MAX, tos};
  if (key.piece == Piece::whole) return net::build_ipv6(header, payload);
  header.next_header = net::ip_protocol::fragment;
  net::Buffer fragment;
  net::WireWriter{fragment}.u8(key.protocol).u8(0).u16(offset | (more ? 1 : 0)).u32(0).bytes(payload);
  return net::build_ipv6(header, fragment);
}

bool matches(const Rule& rule, const Key& key) {
  return any_fits(rule.protocols, [&](std::uint8_t protocol) { return protocol == key.protocol; }) &&
         any_fits(rule.dscps, [&](std::uint8_t dscp) { return dscp == key.dscp; }) &&
         any_fits(rule.fragments, [&](Fragments fragments) { return holds(fragments, key.piece); }) &&
         transport_matches(rule, key) && holds(rule.source, key.source) && holds(rule.destination, key.destination);
}

std::size_t first_match(const List& list, const Key& key) {
  return std::ranges::find_if(list.rules, [&](const Rule& rule) { return matches(rule, key); }) - list.rules.begin();
}

}  // namespace hopd::filter
