#pragma once

#include <optional>

#include "hopd/net/ip_protocol.hpp"
#include "hopd/net/wire.hpp"

namespace hopd::net {

/// The layout of the header (RFC 791 3.1).
namespace ipv4 {
inline constexpr std::size_t min_header = 20;
/// RFC 791 3.2.
inline constexpr std::uint16_t min_mtu = 68;
inline constexpr std::size_t max_header = 60;
inline constexpr std::size_t max_packet = 65535;

inline constexpr std::size_t total_length_at = 2;
inline constexpr std::size_t fragment_at = 6;
inline constexpr std::size_t ttl_at = 8;
inline constexpr std::size_t checksum_at = 10;
inline constexpr std::size_t source_at = 12;
inline constexpr std::size_t destination_at = 16;

inline constexpr std::uint16_t dont_fragment = 0x4000;
inline constexpr std::uint16_t more_fragments = 0x2000;
inline constexpr std::uint16_t offset_mask = 0x1fff;
}  // namespace ipv4

enum class Ipv4Fault : std::uint8_t { truncated, version, header_length, total_length, checksum };

/// A view of a packet with a sound header.
class Ipv4Packet {
 public:
  /// The checks of RFC 1812 5.2.2. Bytes past the total length are link padding, and no fault.
  static std::optional<Ipv4Fault> check(Bytes bytes);
  static std::optional<Ipv4Packet> parse(Bytes bytes) {
    return check(bytes) ? std::nullopt : std::optional{Ipv4Packet{bytes}};
  }
  /// For the start of a packet in an ICMP error: only the header must be whole.
  static std::optional<Ipv4Packet> parse_quoted(Bytes bytes);

  /// `bytes` have passed `check`, or were built here.
  explicit Ipv4Packet(Bytes bytes) : bytes_(bytes) {
    if (bytes.size() > total_length()) bytes_ = bytes.first(total_length());
  }

  Bytes bytes() const { return bytes_; }
  Bytes header() const { return bytes_.first((bytes_[0] & 0xfU) * 4); }
  Bytes options() const { return header().subspan(ipv4::min_header); }
  Bytes payload() const { return bytes_.subspan(header().size()); }

  std::uint8_t tos() const { return bytes_[1]; }
  std::uint16_t total_length() const { return load_u16(bytes_, ipv4::total_length_at); }
  std::uint16_t id() const { return load_u16(bytes_, 4); }
  bool dont_fragment() const { return (fragment_field() & ipv4::dont_fragment) != 0; }
  bool more_fragments() const { return (fragment_field() & ipv4::more_fragments) != 0; }
  /// In bytes.
  std::size_t fragment_offset() const { return (fragment_field() & ipv4::offset_mask) * std::size_t{8}; }
  bool is_fragment() const { return more_fragments() || fragment_offset() != 0; }
  std::uint8_t ttl() const { return bytes_[ipv4::ttl_at]; }
  std::uint8_t protocol() const { return bytes_[9]; }
  Ipv4Address source() const { return Ipv4Address{load_u32(bytes_, ipv4::source_at)}; }
  Ipv4Address destination() const { return Ipv4Address{load_u32(bytes_, ipv4::destination_at)}; }

 private:
  std::uint16_t fragment_field() const { return load_u16(bytes_, ipv4::fragment_at); }

  Bytes bytes_;
};

/// The fields of a packet to be built.
struct Ipv4Header {
  Ipv4Address source;
  Ipv4Address destination;
  std::uint8_t protocol = 0;
  std::uint8_t ttl = 64;
  std::uint8_t tos = 0;
  std::uint16_t id = 0;
  bool dont_fragment = false;
  /// At most 40 bytes. They are padded to a whole word.
  Bytes options;

  std::size_t length() const { return ipv4::min_header + (options.size() + 3) / 4 * 4; }
};

/// The header and the payload together are at most `ipv4::max_packet` long.
Buffer build_ipv4(const Ipv4Header& header, Bytes payload);

/// Writes both length fields and the checksum of a header that was changed.
void finish_ipv4_header(MutableBytes header, std::size_t payload_length);

}  // namespace hopd::net
