#pragma once

#include <optional>

#include "hopd/net/wire.hpp"

namespace hopd::link {

enum class EtherType : std::uint16_t { ip = 0x0800, arp = 0x0806, vlan = 0x8100 };

/// Where a frame goes. VLAN 0 is untagged.
struct LinkAddress {
  net::MacAddress mac;
  std::uint16_t vlan = 0;

  auto operator<=>(const LinkAddress&) const = default;
};

void write_ethernet_header(net::Buffer& out, const LinkAddress& to, net::MacAddress from, EtherType type);

/// ARP for IP over Ethernet (RFC 826).
struct ArpPacket {
  enum class Operation : std::uint16_t { request = 1, reply = 2 };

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
