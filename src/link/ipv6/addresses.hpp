#pragma once

#include <set>

#include "hopd/link/interfaces.hpp"

namespace hopd::link {

/// What duplicate address detection has found on an interface. An address without a verdict is tentative.
using Verdicts = std::map<net::IpAddress, AddressState>;

/// Made from the MAC. On a bare link it is a hash of the router's identity and the interface's name, and so lasts.
net::Ipv6Address automatic_link_local(const Interface& interface, std::string_view identity);

/// Fills in the addresses and IPv6's state from the rest of the interface, and drops verdicts that no longer hold.
void assign_addresses(Interface& interface, const Interface& before, Verdicts& verdicts);

/// The groups that neighbour discovery listens to (RFC 4861 6.2.2, 7.2.1).
std::set<net::IpAddress> discovery_groups(const Interface& interface);

/// RFC 4291 2.7.1.
constexpr net::Ipv6Address solicited_node(net::Ipv6Address address) {
  return net::link_group(0x1'ff00'0000 | (address.low() & 0xff'ffff));
}

}  // namespace hopd::link
