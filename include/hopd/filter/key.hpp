#pragma once

#include "hopd/filter/settings.hpp"
#include "hopd/net/ip_packet.hpp"

namespace hopd::filter {

inline constexpr std::size_t max_extension_headers = 8;

namespace tcp {
inline constexpr std::size_t min_header = 20;
inline constexpr std::size_t flags_at = 13;
inline constexpr std::uint8_t syn = 0x02;
inline constexpr std::uint8_t rst = 0x04;
inline constexpr std::uint8_t ack = 0x10;
}  // namespace tcp

/// Two ports, or the header of ICMP.
inline constexpr std::size_t min_transport_header = 4;

/// TCP, UDP, DCCP, SCTP and UDP-Lite.
constexpr bool has_ports(std::uint8_t protocol) {
  return protocol == net::ip_protocol::tcp || protocol == net::ip_protocol::udp || protocol == 33 || protocol == 132 ||
         protocol == 136;
}
inline constexpr net::PerFamily<std::uint8_t> icmp_protocols{net::ip_protocol::icmp, net::ip_protocol::icmpv6};
constexpr bool is_icmp(std::uint8_t protocol) {
  return protocol == icmp_protocols.ipv4 || protocol == icmp_protocols.ipv6;
}

/// What a packet is of its datagram.
enum class Piece : std::uint8_t { whole, first, later };

/// All that rules can ask of a packet. Fields that it does not have may hold anything.
struct Key {
  net::IpAddress source;
  net::IpAddress destination;
  std::uint8_t protocol = 0;
  std::uint16_t source_port = 0;
  std::uint16_t destination_port = 0;
  /// TCP's flags, or the ICMP type.
  std::uint8_t detail = 0;
  std::uint8_t dscp = 0;
  Piece piece = Piece::whole;
};

/// Why a packet could get round a rule, and so passes no filter.
enum class Evasion : std::uint8_t {
  /// It ends before its transport header does (RFC 1858 3.2.1, RFC 7112 5).
  short_header,
  /// A TCP fragment at offset 1, which could overwrite the flags that were checked (RFC 1858 3.2.2).
  overlap,
  long_chain,
};

struct Reading {
  /// Incomplete where there is an evasion.
  Key key;
  std::optional<Evasion> evasion;
};

/// Walks IPv4's options and IPv6's extension headers to the transport header.
Reading read_key(const net::IpPacket& packet) noexcept;
/// A short packet with this key, as a neighbour would send it. In IPv6 the protocol is no extension header.
net::Buffer packet_with(const Key& key);

// The literal meaning of rules. They take time in proportion to the prefixes.
bool matches(const Rule& rule, const Key& key);
std::size_t first_match(const List& list, const Key& key);

}  // namespace hopd::filter
