#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "hopd/fib/interface_view.hpp"
#include "hopd/link/devices.hpp"
#include "hopd/net/time.hpp"
#include "hopd/net/tunnel.hpp"

namespace hopd::link {

enum class InterfaceType { broadcast, point_to_point, multipoint, loopback };

/// As the configuration spells it.
std::string_view name(InterfaceType type);

struct MapEntry {
  /// On a GRE tunnel none is configured, and the interface has one that stands for the endpoint.
  net::MacAddress mac;
  /// The circuit; without it, the interface's own VLAN.
  std::optional<std::uint16_t> vlan;
  /// On a tunnel: where the outer packets go.
  std::optional<net::IpAddress> endpoint;

  bool operator==(const MapEntry&) const = default;
};

/// Of all tunnels together.
inline constexpr std::size_t max_endpoints = 4096;

struct TunnelSettings {
  net::TunnelType type = net::TunnelType::gre;
  net::IpAddress source;
  /// Of a point-to-point tunnel.
  std::optional<net::IpAddress> destination;
  /// GRE only.
  std::optional<std::uint32_t> key;
  // VXLAN only.
  std::optional<std::uint32_t> vni;
  std::optional<std::uint16_t> port;
  std::optional<net::MacAddress> mac;

  std::uint8_t ttl = 64;
  /// Nothing: only for VXLAN over IPv6, whose receivers need not take a packet without (RFC 8200 8.1).
  std::optional<bool> checksum;

  net::TunnelId id_of(net::IpAddress endpoint) const;
  net::OuterHeader header_to(net::IpAddress endpoint) const;

  bool operator==(const TunnelSettings&) const = default;
};

/// RFC 4191 2.1, with the values that it has on the wire.
enum class RouterPreference : std::uint8_t { medium = 0, high = 1, low = 3 };

/// Hosts on Ethernet make addresses in no other (RFC 2464 4).
inline constexpr unsigned slaac_prefix_length = 64;

/// Router advertisements. The defaults are those of RFC 4861 6.2.1 and RFC 8106 5.1.
struct AdvertisementSettings {
  std::chrono::seconds interval{600};
  std::optional<std::chrono::seconds> min_interval;
  /// As a default router.
  std::optional<std::chrono::seconds> lifetime;
  RouterPreference preference = RouterPreference::medium;
  bool managed = false;
  bool other = false;
  std::uint8_t hop_limit = 64;
  /// Nothing: the interface's.
  std::optional<std::uint16_t> mtu;
  /// Nothing: the interface's subnets.
  std::optional<std::vector<net::IpPrefix>> prefixes;
  bool autonomous = true;
  std::chrono::seconds valid_lifetime = std::chrono::days{30};
  std::optional<std::chrono::seconds> preferred_lifetime;
  std::vector<net::IpAddress> dns;
  std::vector<std::string> domains;
  std::optional<std::chrono::seconds> dns_lifetime;

  bool operator==(const AdvertisementSettings&) const = default;
};

struct MirrorSettings {
  /// In Linux. Empty: the interface's own.
  std::string name;

  bool operator==(const MirrorSettings&) const = default;
};

/// What Linux has added to an interface's mirror, or to a macvlan device on it.
struct Adopted {
  /// None is link-local.
  std::vector<net::InterfaceAddress> addresses;
  std::vector<net::MacAddress> macs;
  /// Those of macvlan devices, and the link-local ones.
  std::vector<net::IpAddress> linux_answers_for;

  bool has(net::IpAddress address) const {
    return std::ranges::count(addresses, address, &net::InterfaceAddress::address) != 0;
  }
  bool operator==(const Adopted&) const = default;
};

struct InterfaceSettings {
  std::string name;
  InterfaceType type = InterfaceType::broadcast;
  /// None for a loopback or a tunnel.
  std::optional<PortName> port;
  std::optional<std::uint16_t> vlan;
  std::vector<net::InterfaceAddress> addresses;
  /// The interface whose address this one borrows; empty when it has its own.
  std::string unnumbered;
  net::PerFamily<std::optional<net::IpAddress>> peer;
  std::optional<net::MacAddress> peer_mac;
  std::map<net::IpAddress, net::MacAddress> neighbors;
  std::map<net::IpAddress, MapEntry> map;
  std::optional<std::uint16_t> mtu;
  /// Bits per second.
  std::optional<std::uint64_t> bandwidth;
  bool enabled = true;
  bool ip = true;
  /// Nothing: on where the interface has an IPv6 address.
  std::optional<bool> ipv6;
  /// How often an IPv6 address is probed for before it is used (RFC 4862 5.1).
  std::uint8_t dad_transmits = 1;
  std::optional<AdvertisementSettings> advertise;
  bool proxy_arp = false;
  fib::ReversePathCheck reverse_path = fib::ReversePathCheck::none;
  /// Linux gets an interface like it.
  std::optional<MirrorSettings> kernel;
  /// In place of a port.
  std::optional<TunnelSettings> tunnel;
  /// The names of filters; empty for none.
  std::string filter_in;
  std::string filter_out;
  bool mss_clamp = false;

  bool has_ipv6() const {
    return ipv6.value_or(std::ranges::any_of(addresses, [](const auto& own) { return own.address.is_ipv6(); }));
  }
  /// Sorted. Without `advertise`, those that it would have by default.
  std::vector<net::IpPrefix> advertised_prefixes() const;
  const std::string& mirror_name() const { return kernel && !kernel->name.empty() ? kernel->name : name; }
  bool has_peer(net::IpAddress address) const { return peer[address.family()] == address; }
  /// Whether any of its frames have a VLAN tag.
  bool tagged() const {
    return vlan || std::ranges::any_of(map, [](const auto& entry) { return entry.second.vlan.has_value(); });
  }

  bool operator==(const InterfaceSettings&) const = default;
};

enum class ArpMissPolicy { queue, drop };

/// For neighbour discovery as well. Each family has `max_entries` to itself.
struct ArpSettings {
  ArpMissPolicy on_miss = ArpMissPolicy::queue;
  net::Duration timeout = 5min;
  std::uint32_t max_entries = 16384;

  bool operator==(const ArpSettings&) const = default;
};

/// Holds back a link or a BFD peer that keeps failing. The delay doubles with each failure.
struct DampeningSettings {
  bool enabled = true;
  net::Duration initial_delay = 1s;
  net::Duration max_delay = 60s;

  bool operator==(const DampeningSettings&) const = default;
};

}  // namespace hopd::link
