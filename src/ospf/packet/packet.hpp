#pragma once

#include <optional>

#include "ospf/counters.hpp"
#include "ospf/lsa.hpp"

namespace hopd::ospf {

/// RFC 2328 A.1.
inline constexpr std::uint8_t ip_protocol = 89;
inline constexpr net::Ipv4Address all_spf_routers{224, 0, 0, 5};
inline constexpr net::Ipv4Address all_d_routers{224, 0, 0, 6};

/// RFC 2328 A.3.1.
inline constexpr std::size_t packet_header_size = 24;
inline constexpr std::size_t packet_checksum_offset = 12;
inline constexpr std::size_t auth_type_offset = 14;
inline constexpr std::size_t auth_field_offset = 16;
inline constexpr std::size_t auth_field_size = 8;

enum class PacketType : std::uint8_t { hello = 1, database_description, request, update, ack };
/// RFC 2328 D.
enum class AuType : std::uint16_t { null, simple, cryptographic };

/// RFC 2328 A.3.2.
struct Hello {
  net::Ipv4Address mask;
  std::uint16_t hello_interval = 0;
  std::uint8_t options = 0;
  std::uint8_t priority = 0;
  std::uint32_t dead_interval = 0;
  net::Ipv4Address dr;
  net::Ipv4Address backup;
  std::vector<RouterId> neighbors;

  bool operator==(const Hello&) const = default;
};

/// RFC 2328 A.3.3.
struct DatabaseDescription {
  static constexpr std::size_t fixed_size = 8;

  std::uint16_t mtu = 0;
  std::uint8_t options = 0;
  bool initial = false;
  bool more = false;
  bool master = false;
  std::uint32_t sequence = 0;
  std::vector<LsaHeader> headers;

  bool operator==(const DatabaseDescription&) const = default;
};

/// RFC 2328 A.3.4.
struct LinkStateRequest {
  static constexpr std::size_t entry_size = 12;

  std::vector<LsaKey> keys;

  bool operator==(const LinkStateRequest&) const = default;
};

/// RFC 2328 A.3.5.
struct LinkStateUpdate {
  static constexpr std::size_t fixed_size = 4;

  struct Entry {
    /// It prevails over the header in `bytes`, whose age may be out of date.
    LsaHeader header;
    /// The whole LSA, which must outlive the packet.
    net::Bytes bytes;
  };

  std::vector<Entry> lsas;
};

/// RFC 2328 A.3.6.
struct LinkStateAck {
  std::vector<LsaHeader> headers;

  bool operator==(const LinkStateAck&) const = default;
};

/// In the order of PacketType.
using PacketBody = std::variant<Hello, DatabaseDescription, LinkStateRequest, LinkStateUpdate, LinkStateAck>;

/// A received packet. It points into the datagram.
struct Packet {
  RouterId router;
  AreaId area;
  AuType auth_type = AuType::null;
  PacketBody body;
  /// As long as the header says.
  net::Bytes bytes;
  /// What follows: a digest, link-local signalling (RFC 5613), or both.
  net::Bytes trailer;

  PacketType type() const { return static_cast<PacketType>(body.index() + 1); }
  net::Bytes auth_field() const { return bytes.subspan(auth_field_offset, auth_field_size); }
};

/// Checks the framing and the checksum, but not the authentication, nor the LSAs of an update.
std::variant<Packet, Drop> decode(net::Bytes payload);

/// Leaves the checksum and the authentication to `sign`.
net::Buffer encode(RouterId router, AreaId area, const PacketBody& body);

/// The value for a zeroed checksum field; 0 over a packet whose checksum is right.
std::uint16_t packet_checksum(net::Bytes packet);

}  // namespace hopd::ospf
