#pragma once

#include <memory>
#include <vector>

#include "hopd/fib/bond_entry.hpp"
#include "hopd/fib/mirror_entry.hpp"
#include "hopd/filter/rule_id.hpp"
#include "hopd/net/ids.hpp"
#include "hopd/net/prefix.hpp"

namespace hopd::fib {

enum class ReversePathCheck : std::uint8_t { none, loose, strict };

/// For a check other than `none`, and one path to the source, which leaves by `back`.
constexpr bool passes(ReversePathCheck check, net::InterfaceId arrival, net::InterfaceId back) {
  return (back == arrival) | ((check == ReversePathCheck::loose) & (back != net::no_interface));
}

/// What a worker knows about one interface.
struct InterfaceEntry {
  /// Up, with IP processing on. False in the entry of an id that is not in use.
  bool usable = false;
  /// IPv6 is switched on. Without it, such frames count as not IP.
  bool ipv6 = false;
  /// A broadcast interface: only there can a redirect help a sender.
  bool shared_medium = false;
  ReversePathCheck reverse_path = ReversePathCheck::none;
  std::uint16_t mtu = 0;
  net::MacAddress mac;
  /// The first IPv4 address or the borrowed one, else another interface's, or 192.0.0.8.
  net::Ipv4Address source_address;
  /// Those in use, of both families.
  std::vector<net::InterfaceAddress> addresses;
  /// Joined multicast groups.
  std::vector<net::IpAddress> groups;
  /// Null where there is none.
  filter::PerDirection<std::shared_ptr<const filter::Filter>> filters;
  bool mss_clamp = false;
  /// Of an interface that has one.
  net::PortId port{};
  bool tunnel = false;
  /// Null unless Linux has the interface too.
  std::shared_ptr<const MirrorEntry> mirror;
  /// In place of `ipv6`, while the link-local address is a duplicate (RFC 4862 5.4.5).
  bool only_discovery = false;
};

/// The interfaces as workers see them. It is replaced whole, never changed.
struct InterfaceView {
  /// Indexed by InterfaceId.
  std::vector<InterfaceEntry> interfaces;
  /// Indexed by PortId, then by VLAN id, where 0 stands for untagged. A row ends after its last interface.
  std::array<std::vector<net::InterfaceId>, net::max_ports + bond_ids> by_port;
  BondEntries bonds;
  // `Fib::publish` fills in the rest. It also gives each collecting member its bond's row of `by_port`.
  /// By PortId: the bond that it is a member of.
  std::array<std::optional<net::PortId>, net::max_ports> bond_of{};
  bool has_bonds = false;
  /// The interfaces that have a filter. Sorted.
  filter::PerDirection<std::vector<net::InterfaceId>> filtered;
  /// By PortId: one of its interfaces filters what comes in.
  std::array<bool, net::max_ports> filtered_ports{};
  /// Some interface has `mss_clamp`.
  bool clamps_mss = false;
  /// By PortId: one of its interfaces has IPv6.
  std::array<bool, net::max_ports> ipv6_ports{};
  /// Likewise: the mirror of one of its interfaces `awaits_address`.
  std::array<bool, net::max_ports> dhcp_ports{};
  /// The router's addresses that Linux has too. Sorted.
  std::vector<net::IpAddress> mirrored_addresses;

  net::InterfaceId find(net::PortId port, std::uint16_t vlan) const {
    const auto& row = by_port[index(port)];
    return vlan < row.size() ? row[vlan] : net::no_interface;
  }
  /// For an id that `is_bond`. Null while it has no member to send on, or if an adjacency is newer than the view.
  const BondEntry* bond(net::PortId port) const {
    const BondEntry* entry = bonds[bond_index(port)].get();
    return entry != nullptr && !entry->distributing.empty() ? entry : nullptr;
  }
  const InterfaceEntry& operator[](net::InterfaceId id) const { return interfaces[index(id)]; }
};

}  // namespace hopd::fib
