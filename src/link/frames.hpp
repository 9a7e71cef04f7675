#pragma once

#include <optional>

#include "hopd/net/ethernet.hpp"

namespace hopd::link {

/// Where a frame goes. VLAN 0 is untagged.
struct LinkAddress {
  net::MacAddress mac;
  std::uint16_t vlan = 0;

  auto operator<=>(const LinkAddress&) const = default;
};

/// ARP for IP over Ethernet (RFC 826).
struct ArpPacket {
  enum class Operation : std::uint16_t { request = 1, reply = 2, reverse_request = 3 };

  Operation operation = Operation::request;
  net::MacAddress sender_mac;
  net::Ipv4Address sender;
  net::MacAddress target_mac;
  net::Ipv4Address target;

  /// Nothing for a short packet, another protocol or operation, or a sender that no station can be.
  static std::optional<ArpPacket> parse(net::Bytes bytes);
  net::Buffer encode() const;
};

}  // namespace hopd::link
