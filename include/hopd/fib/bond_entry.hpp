#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "hopd/net/ids.hpp"

namespace hopd::fib {

inline constexpr std::size_t max_bonds = 16;
/// A bond is a port, whose id lies behind those of the devices. There are enough for the bonds before and after a
/// reload to share none.
inline constexpr std::size_t bond_ids = 2 * max_bonds;

constexpr bool is_bond(net::PortId port) { return index(port) >= net::max_ports; }
constexpr std::size_t bond_index(net::PortId bond) { return index(bond) - net::max_ports; }

/// What a worker knows about a bond.
struct BondEntry {
  static constexpr unsigned bucket_bits = 12;

  std::vector<net::PortId> members;
  /// Those whose frames are taken.
  std::vector<net::PortId> collecting;
  /// Those that carry flows, in even shares. Empty while the bond is down.
  std::vector<net::PortId> distributing;
  /// The port for each range of flow hashes, so that a packet costs one load however many members there are.
  std::array<std::uint8_t, 1 << bucket_bits> buckets{};

  /// Fills `buckets`. A flow stays on its member for as long as that is among the `distributing`, whose `names` these
  /// are.
  void deal(std::span<const std::uint64_t> names);
  /// Of a bond that is up. A fork's choice rests on all bits of the hash, and so says nothing about this one.
  net::PortId member_for(std::uint32_t flow_hash) const {
    return net::PortId{buckets[flow_hash >> (32 - bucket_bits)]};
  }
};

/// By `bond_index`. Null where there is none.
using BondEntries = std::array<std::shared_ptr<const BondEntry>, bond_ids>;

/// These are for links to a partner, and no bridge passes them on (IEEE 802.3 57A).
namespace slow_protocols {
inline constexpr std::uint16_t ether_type = 0x8809;
// The first byte.
inline constexpr std::uint8_t lacp = 1;
inline constexpr std::uint8_t marker = 2;
}  // namespace slow_protocols

}  // namespace hopd::fib
