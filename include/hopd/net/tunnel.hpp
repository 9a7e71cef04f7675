#pragma once

#include <array>
#include <bit>
#include <optional>

#include "hopd/net/ethernet.hpp"
#include "hopd/net/ip_packet.hpp"

// GRE (RFC 2784, 2890, 7676) and VXLAN (RFC 7348) on the wire. What a tunnel carries is handled as an untagged Ethernet
// frame, whose header GRE leaves off.

namespace hopd::net {

enum class TunnelType : std::uint8_t { gre, vxlan };

constexpr std::string_view name(TunnelType type) { return type == TunnelType::gre ? "gre" : "vxlan"; }

/// The most tunnels that a packet enters or leaves at one router.
inline constexpr unsigned max_tunnel_depth = 3;
inline constexpr std::size_t inner_link_header = 14;

namespace gre {
inline constexpr std::uint8_t protocol = 47;
inline constexpr std::uint16_t checksum_present = 0x8000;
inline constexpr std::uint16_t key_present = 0x2000;
inline constexpr std::uint16_t sequence_present = 0x1000;
/// RFC 1701's routing bits, and the version (RFC 2784 2.3).
inline constexpr std::uint16_t must_be_zero = 0x4c07;
}  // namespace gre

namespace vxlan {
inline constexpr std::uint16_t port = 4789;
/// With UDP's.
inline constexpr std::size_t header_length = 16;
inline constexpr std::uint8_t vni_present = 0x08;
}  // namespace vxlan

/// All that tells the packets from one remote endpoint from any others. It is made for each packet, so it keeps the
/// addresses as they lie there.
class TunnelId {
 public:
  TunnelId() = default;
  /// `port` is 0 for GRE. `key` is GRE's, or the VNI.
  TunnelId(TunnelType type, IpAddress local, IpAddress remote, std::uint16_t port, std::optional<std::uint32_t> key);
  /// `addresses` are the source and the destination in the header of a packet that has come in. An optional `key`
  /// would pass through memory, and stall the loop that makes these.
  TunnelId(TunnelType type, Bytes addresses, std::uint16_t port, bool has_key, std::uint32_t key)
      : rest_(key | std::uint64_t{port} << 32 | (has_key ? keyed : 0) | (type == TunnelType::vxlan ? over_udp : 0) |
              (addresses.size() > 8 ? over_ipv6 : 0)) {
    for (std::size_t i = 0; i < addresses.size() / 8; ++i) addresses_[i] = load_word<std::uint64_t>(&addresses[8 * i]);
  }

  TunnelType type() const { return (rest_ & over_udp) != 0 ? TunnelType::vxlan : TunnelType::gre; }
  Family family() const { return (rest_ & over_ipv6) != 0 ? Family::ipv6 : Family::ipv4; }
  std::uint8_t protocol() const { return type() == TunnelType::gre ? gre::protocol : ip_protocol::udp; }
  IpAddress remote() const { return address(0); }
  IpAddress local() const { return address(1); }
  std::uint16_t port() const { return static_cast<std::uint16_t>(rest_ >> 32); }
  std::optional<std::uint32_t> key() const {
    return (rest_ & keyed) != 0 ? std::optional{static_cast<std::uint32_t>(rest_)} : std::nullopt;
  }
  /// As the other end has it.
  TunnelId reversed() const;

  friend bool operator==(const TunnelId& left, const TunnelId& right) {
    const auto differs = [&](std::size_t i) { return left.addresses_[i] ^ right.addresses_[i]; };
    const std::uint64_t further = left.family() == Family::ipv6 ? differs(1) | differs(2) | differs(3) : 0;
    return (differs(0) | further | (left.rest_ ^ right.rest_)) == 0;
  }
  friend std::size_t hash_value(const TunnelId& id) {
    return (id.addresses_[0] * 0x9e3779b97f4a7c15 + id.addresses_[1]) * 0xbf58476d1ce4e5b9 + id.addresses_[3] * 31 +
           id.rest_;
  }

 private:
  static constexpr std::uint64_t keyed = 1ULL << 48, over_udp = 1ULL << 49, over_ipv6 = 1ULL << 50;

  IpAddress address(std::size_t which) const;

  std::array<std::uint64_t, 4> addresses_{};
  std::uint64_t rest_ = 0;
};

/// A packet of a tunnel, as its receiver sees it.
struct TunnelPacket {
  TunnelId id;
  /// Where the inner packet begins in the outer one's payload: behind VXLAN's Ethernet header, or behind GRE's.
  std::size_t inner_at = 0;
  std::uint16_t ether_type = 0;
  /// GRE's checksum is present. It has not been checked.
  bool checksummed = false;

  /// `addresses` are as for `TunnelId`. Any UDP port may be VXLAN's.
  static std::optional<TunnelPacket> parse(Bytes addresses, std::uint8_t protocol, Bytes payload) {
    if (protocol == gre::protocol) return parse_gre(addresses, payload);
    return protocol == ip_protocol::udp ? parse_vxlan(addresses, payload) : std::nullopt;
  }
  /// Nothing for a fragment.
  static std::optional<TunnelPacket> parse(const IpPacket& packet);

 private:
  static std::optional<TunnelPacket> parse_gre(Bytes addresses, Bytes payload) {
    if (payload.size() < 4) return std::nullopt;
    const std::uint16_t flags = load_u16(payload, 0);
    const auto field = [flags](std::uint16_t present) -> std::size_t { return (flags & present) != 0 ? 4 : 0; };
    const std::size_t key_at = 4 + field(gre::checksum_present);
    const std::size_t length = key_at + field(gre::key_present) + field(gre::sequence_present);
    if ((flags & gre::must_be_zero) != 0 || payload.size() < length) return std::nullopt;
    const bool has_key = field(gre::key_present) != 0;
    const TunnelId id{TunnelType::gre, addresses, 0, has_key,
                      has_key ? be32toh(load_word<std::uint32_t>(&payload[key_at])) : 0};
    return TunnelPacket{id, length, load_u16(payload, 2), key_at != 4};
  }

  /// The reserved bits are ignored, and a receiver need not verify UDP's checksum (RFC 7348 5).
  static std::optional<TunnelPacket> parse_vxlan(Bytes addresses, Bytes payload) {
    constexpr std::size_t length = vxlan::header_length + inner_link_header;
    if (payload.size() < length || load_u16(payload, 4) != payload.size() || (payload[8] & vxlan::vni_present) == 0) {
      return std::nullopt;
    }
    const TunnelId id{TunnelType::vxlan, addresses, load_u16(payload, 2), true,
                      be32toh(load_word<std::uint32_t>(&payload[12])) >> 8};
    return TunnelPacket{id, length, load_u16(payload, length - 2)};
  }
};

/// The source and the destination of an IP header.
inline Bytes addresses_in(const std::uint8_t* header, Family family) {
  return family == Family::ipv4 ? Bytes{header + ipv4::source_at, 8} : Bytes{header + ipv6::source_at, 32};
}

/// The TOS byte of the IP packet in a frame, which its outer header gets too (RFC 6040 4.1). 0 without one.
std::uint8_t tos_in(Bytes frame);

/// Only ECT(1) and CE in an outer header can change what it carries.
constexpr bool may_mark_inner(std::uint8_t outer_tos) { return (outer_tos & 1) != 0; }
/// Passes the outer header's ECN field on to the inner packet, if that is IP (RFC 6040 4.2). False, with nothing
/// changed, for one that is to be dropped, as it cannot be marked. A wrong checksum stays wrong.
bool inherit_ecn(std::uint8_t outer_tos, std::uint16_t ether_type, MutableBytes inner);

/// The headers for one remote endpoint, ready but for what differs between packets.
class OuterHeader {
 public:
  /// What `wrap` may write to, before the frame.
  static constexpr std::size_t room = 64;

  OuterHeader() = default;
  OuterHeader(const TunnelId& id, std::uint8_t ttl, bool checksum);

  /// How much longer an outer packet is than its inner one.
  std::size_t overhead() const { return overhead_; }
  Family family() const { return family_; }

  /// Makes the outer packet in place. The flow's hash gives VXLAN's source port and IPv6's flow label (RFC 6438).
  MutableBytes wrap(MutableBytes frame, std::uint8_t tos, std::uint32_t flow) const {
    if (type_ == TunnelType::gre) {
      return family_ == Family::ipv4 ? wrap<Family::ipv4, TunnelType::gre>(frame, tos, flow)
                                     : wrap<Family::ipv6, TunnelType::gre>(frame, tos, flow);
    }
    return family_ == Family::ipv4 ? wrap<Family::ipv4, TunnelType::vxlan>(frame, tos, flow)
                                   : wrap<Family::ipv6, TunnelType::vxlan>(frame, tos, flow);
  }
  /// The same in a copy.
  Buffer wrapped(Bytes frame, std::uint32_t flow) const;

 private:
  template <Family Outer, TunnelType Type>
  MutableBytes wrap(MutableBytes frame, std::uint8_t tos, std::uint32_t flow) const {
    const auto put = []<typename Word>(std::uint8_t* at, Word word) { std::memcpy(at, &word, sizeof word); };
    constexpr std::size_t ip_header = Outer == Family::ipv4 ? ipv4::min_header : ipv6::header_length;
    constexpr bool gre = Type == TunnelType::gre;
    constexpr std::size_t copied = Outer == Family::ipv6 ? room : gre ? 32 : 48;
    const auto ether_type = load_word<std::uint16_t>(frame.data() + inner_link_header - 2);
    std::uint8_t* const payload = frame.data() + (gre ? inner_link_header : 0);
    std::uint8_t* const start = payload - (gre ? length_ : ip_header + vxlan::header_length);
    const auto total = static_cast<std::uint32_t>(frame.data() + frame.size() - start);
    const std::uint32_t sum = sum_ + tos + total;

    std::memcpy(payload - copied, bytes_.data() + room - copied, copied);
    if constexpr (Outer == Family::ipv4) {
      put(start, htobe32(0x45000000 | std::uint32_t{tos} << 16 | total));
      // The upper half is the sum of both, with its carry taken round.
      put(start + ipv4::checksum_at, htobe16(static_cast<std::uint16_t>(~(sum + std::rotl(sum, 16)) >> 16)));
    } else {
      put(start, htobe32(0x60000000 | std::uint32_t{tos} << 20 | (flow & ipv6::flow_label_mask)));
      put(start + ipv6::payload_length_at, htobe16(static_cast<std::uint16_t>(total - ip_header)));
    }
    if constexpr (gre) {
      put(start + ip_header + 2, ether_type);
    } else {
      // The dynamic ports (RFC 7348 5).
      put(start + ip_header, htobe16(static_cast<std::uint16_t>(0xc000 | flow >> 18)));
      put(start + ip_header + 4, htobe16(static_cast<std::uint16_t>(total - ip_header)));
    }
    if (checksum_) [[unlikely]] {
      add_checksum({start + ip_header, total - ip_header});
    }
    return {start, total};
  }

  void add_checksum(MutableBytes payload) const;

  /// They fill the last `length_` bytes.
  std::array<std::uint8_t, room> bytes_{};
  /// Of the IPv4 header, without its TOS and length.
  std::uint16_t sum_ = 0;
  /// Of UDP's pseudo-header, without the length.
  std::uint16_t pseudo_sum_ = 0;
  std::uint8_t length_ = 0;
  std::uint8_t overhead_ = 0;
  TunnelType type_ = TunnelType::gre;
  Family family_ = Family::ipv4;
  bool checksum_ = false;
};

}  // namespace hopd::net
