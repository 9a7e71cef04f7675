#pragma once

#include <map>
#include <set>

#include "hopd/link/interfaces.hpp"
#include "kernel/netlink/messages.hpp"

namespace hopd::kernel {

/// What Linux is to have of one interface. Nothing that Linux has added is in it, so no change echoes.
struct MirrorPlan {
  explicit MirrorPlan(const link::Interface& source);

  std::string name;
  net::InterfaceId interface;
  /// Neither for a loopback. A tunnel's frames are read by the worker of the first port.
  std::optional<net::PortId> port;
  std::optional<net::MacAddress> mac;
  /// Linux is to ask for link addresses.
  bool resolves;
  std::uint32_t mtu;
  bool carrier;
  bool ipv6;
  /// Their `link` is 0.
  std::vector<netlink::Address> addresses;
  std::map<net::IpAddress, net::MacAddress> neighbors;

  bool operator==(const MirrorPlan&) const = default;
};

}  // namespace hopd::kernel
