#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "fib/direct_table.hpp"
#include "fib/id_pool.hpp"
#include "fib/lazy_array.hpp"
#include "hopd/fib/prefix_map.hpp"

namespace hopd::fib {

/// The longest match over prefixes from /1 to /32; what none covers is in the default group.
///
/// It is DIR-24-8: each /24 has a narrow entry that names its group. One value, `escape`, sends the reader to the
/// 32-bit entry of that /24 instead. That names a group with a higher number, or a node that splits the /24 sixteen
/// ways, as a node below it may do again.
class Ipv4Table {
 public:
  static constexpr std::uint16_t escape = DirectTable::escape;
  /// A prefix needs two at most.
  static constexpr std::size_t max_nodes = 1 << 26;

  explicit Ipv4Table(GracePeriods& periods, std::size_t node_limit = max_nodes);

  void use_huge_pages() { narrow_.use_huge_pages(); }

  GroupId match(std::uint32_t address) const noexcept {
    const std::uint16_t entry = narrow_.load(address >> 8);
    return entry != escape ? GroupId{entry} : match_wide(address);
  }
  /// Calls `found(position, group)` for each.
  template <typename Found>
  void match(std::span<const std::uint32_t> addresses, Found found) const noexcept {
    narrow_.visit([&]<typename Number>(const std::atomic<Number>* entries) {
      const std::uint32_t* address = addresses.data();
      const std::size_t count = addresses.size();
#pragma GCC unroll 8
      for (std::size_t i = 0; i < count; ++i) {
        const Number entry = entries[address[i] >> 8].load(std::memory_order_acquire);
        if (entry != static_cast<Number>(escape)) [[likely]] {
          found(i, GroupId{entry});
        } else {
          found(i, match_wide(address[i]));
        }
      }
    });
  }
  Prefetcher prefetcher() const noexcept { return narrow_.prefetcher(); }

  void expect_change(net::Ipv4Prefix prefix) const;
  /// False, with nothing changed, when it would need more nodes than are left.
  bool set(net::Ipv4Prefix prefix, GroupId group);
  bool erase(net::Ipv4Prefix prefix);
  std::optional<GroupId> find(net::Ipv4Prefix prefix) const;
  std::size_t size() const { return prefixes_.size(); }
  const PrefixMap<net::Ipv4Address>& prefixes() const { return prefixes_; }
  std::size_t nodes() const { return node_ids_.in_use(); }

 private:
  /// A group, or with `node_flag` the index of a node.
  using Entry = std::uint32_t;
  static constexpr Entry node_flag = 0x80000000;
  static constexpr unsigned node_bits = 4;
  static constexpr std::size_t nodes_per_chunk = 1024;

  struct alignas(64) Node {
    std::array<std::atomic<Entry>, 1 << node_bits> entries;
  };
  using Chunk = std::array<Node, nodes_per_chunk>;

  /// Addresses, both ends included.
  struct Range {
    std::uint32_t first;
    std::uint32_t last;
  };

  Node& node(Entry entry) const noexcept {
    const std::uint32_t index = entry & ~node_flag;
    return (*chunks_.load(index / nodes_per_chunk))[index % nodes_per_chunk];
  }
  GroupId match_wide(std::uint32_t address) const noexcept;

  void paint_uncovered(net::Ipv4Prefix prefix, GroupId group);
  void paint(Range range, GroupId group);
  Entry painted(Entry entry, std::uint32_t base, unsigned host_bits, Range range, GroupId group);
  Entry make_node(Entry filling);
  void release_nodes(Entry entry);

  DirectTable narrow_;
  LazyArray<Entry> wide_;
  LazyArray<Chunk*> chunks_;

  // Only the writer uses the rest.
  alignas(64) PrefixMap<net::Ipv4Address> prefixes_;
  IdPool node_ids_;
  std::vector<std::unique_ptr<Chunk>> owned_chunks_;
};

}  // namespace hopd::fib
