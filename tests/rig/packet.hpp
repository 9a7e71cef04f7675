#pragma once

#include "hopd/net/ipv4.hpp"

namespace hopd::rig {

/// On "lan".
inline constexpr net::Ipv4Address client{10, 0, 1, 2};
/// The router's address on "lan".
inline constexpr net::Ipv4Address own{10, 0, 1, 1};
/// Behind a gateway on "dmz".
inline constexpr net::Ipv4Address server{172, 16, 0, 9};

/// Bytes that count up.
net::Buffer filler(std::size_t size);

/// An IP packet to be built. By default the router forwards it.
struct Packet {
  net::Ipv4Address source = client;
  net::Ipv4Address destination = server;
  /// For experiments (RFC 3692).
  std::uint8_t protocol = 253;
  std::uint8_t ttl = 64;
  std::uint8_t tos = 0;
  std::uint16_t id = 7;
  /// The flags, and the offset in units of 8 bytes.
  std::uint16_t fragment = 0;
  net::Buffer options;
  net::Buffer payload = filler(32);

  /// These put a header with a right checksum in front of the payload.
  Packet udp(std::uint16_t source_port, std::uint16_t destination_port) const;
  Packet icmp(std::uint8_t type, std::uint8_t code = 0, std::uint32_t detail = 0) const;
  /// The fragment with the payload's bytes from `begin` up to `end`.
  Packet piece(std::size_t begin, std::size_t end) const;

  net::Buffer bytes() const;
};

/// A record route or source route option, whose first `used` slots lie behind the pointer.
net::Buffer route_option(std::uint8_t type, const std::vector<net::Ipv4Address>& slots, std::size_t used = 0);

}  // namespace hopd::rig
