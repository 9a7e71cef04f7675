#pragma once

#include <string_view>

#include "hopd/filter/rule_id.hpp"
#include "hopd/net/address.hpp"
#include "hopd/net/ids.hpp"

namespace hopd::forward {

/// Why a packet goes to the control thread. Each class has its own queue and rate limit; the first is served first.
enum class PuntClass : std::uint8_t {
  bfd,
  lacp,        ///< The bytes are what follows the Ethernet header. It has a `member`, and no interface.
  routing,     ///< RIP and OSPF.
  arp,         ///< The bytes are the ARP packet. In the classes below they are the IP packet.
  nd,          ///< IPv6's neighbour discovery and multicast listener discovery.
  local,       ///< Anything else for the router.
  fragment,    ///< A fragment for the router.
  resolve,     ///< To be forwarded once the next hop has a link address.
  icmp,        ///< Calls for an ICMP error or a redirect.
  filter_log,  ///< A copy of a packet that matched a rule with `log`.
  tunnel,      ///< An outer packet, ready to leave, that needs a link address or must be fragmented.
  count,
};

std::string_view name(PuntClass punt_class);

/// What travels with the packet. Workers copy it into a ring, so it stays trivially copyable and within 48 bytes.
struct Punt {
  PuntClass punt_class = PuntClass::local;
  net::InterfaceId in = net::no_interface;
  /// The frame's source address and VLAN id (0: untagged).
  net::MacAddress sender;
  std::uint16_t vlan = 0;
  bool link_multicast = false;
  /// The tunnels that it has come out of.
  std::uint8_t tunnel_depth = 0;

  /// For `resolve` and `tunnel`, and for `filter_log` on the way out.
  net::InterfaceId out = net::no_interface;
  /// For `resolve` and `tunnel`, and for a redirect.
  net::IpAddress next_hop;

  // For `icmp`.
  std::uint8_t icmp_type = 0;
  std::uint8_t icmp_code = 0;
  /// For `lacp`: the port that it came in on.
  net::PortId member{};
  /// The second word of the ICMP header: a pointer, an MTU or an IPv4 gateway. For `tunnel`, the path's MTU.
  std::uint32_t icmp_detail = 0;

  /// For `filter_log`.
  filter::RuleId rule{};
};

}  // namespace hopd::forward
