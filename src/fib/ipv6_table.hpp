#pragma once

#include <span>

#include "fib/id_pool.hpp"
#include "fib/lazy_array.hpp"
#include "hopd/fib/prefix_map.hpp"

namespace hopd::fib {

/// The longest match over prefixes from /1 to /128; what none covers is in the default group.
///
/// It is a multibit trie: a root with an entry for each /24, and nodes with one for each value of the next byte. From
/// /48 on, prefixes are sparse, and a shortcut stands for a chain of nodes that would each have one child.
class Ipv6Table {
 public:
  /// Of 1 KiB each. A prefix needs five at most.
  static constexpr std::size_t max_nodes = 1 << 20;
  /// A prefix needs two at most.
  static constexpr std::size_t max_shortcuts = 1 << 22;

  explicit Ipv6Table(GracePeriods& periods, std::size_t node_limit = max_nodes);

  void use_huge_pages() { entries_.memory().use_huge_pages(); }

  GroupId match(net::Ipv6Address address) const noexcept;
  /// Writes the step of each one's group. True when one of them is not final.
  bool match(const Ipv6Burst& addresses, const std::atomic<Step>* by_group, Step* steps) const noexcept;

  void expect_change(net::Ipv6Prefix prefix) const { prefixes_.prefetch(prefix); }
  /// False, with nothing changed, when it may need more nodes or shortcuts than are left.
  bool set(net::Ipv6Prefix prefix, GroupId group);
  bool erase(net::Ipv6Prefix prefix);
  std::optional<GroupId> find(net::Ipv6Prefix prefix) const;
  std::size_t size() const { return prefixes_.size(); }
  const PrefixMap<net::Ipv6Address>& prefixes() const { return prefixes_; }
  std::size_t nodes() const { return node_ids_.in_use(); }
  std::size_t shortcuts() const { return shortcut_ids_.in_use(); }

 private:
  static constexpr unsigned root_bits = 24;
  static constexpr std::uint32_t root_size = 1 << root_bits;
  static constexpr std::uint32_t node_size = 256;
  static constexpr unsigned sparse_from = 48;

  /// One word, so that one store changes it. Two flags give its kind, and a number and a byte follow.
  class Entry {
   public:
    /// Zero, as untouched memory is: the default group.
    Entry() = default;
    /// `length` is that of the prefix that it comes from, so that a change can tell which entries are its own.
    static Entry leaf(GroupId group, unsigned length) {
      return Entry{(static_cast<std::uint32_t>(group) - first_group) << 8 | length};
    }
    /// It splits by the byte that follows `depth` bits.
    static Entry node(std::uint32_t id, unsigned depth) {
      return Entry{node_flag | (root_size + id * node_size) | depth / 8};
    }
    static Entry shortcut(std::uint32_t id) { return Entry{shortcut_flag | id << 8}; }

    bool is_node() const { return (word_ & node_flag) != 0; }
    bool is_leaf() const { return word_ < shortcut_flag; }

    GroupId group() const { return GroupId{(word_ >> 8) + first_group}; }
    unsigned length() const { return word_ & 0xff; }

    /// Where a node's entries begin.
    std::uint32_t first_slot() const { return word_ & ~node_flag & ~0xffU; }
    std::uint32_t node_id() const { return (first_slot() - root_size) / node_size; }
    unsigned byte() const { return word_ & 0xf; }

    std::uint32_t shortcut_id() const { return (word_ & ~shortcut_flag) >> 8; }

    bool operator==(const Entry&) const = default;

   private:
    static constexpr std::uint32_t node_flag = 0x80000000;
    static constexpr std::uint32_t shortcut_flag = 0x40000000;
    static constexpr auto first_group = static_cast<std::uint32_t>(default_group(net::Family::ipv6));

    explicit Entry(std::uint32_t word) : word_(word) {}

    std::uint32_t word_ = 0;
  };
  using Slot = std::atomic<Entry>;

  /// Splits the addresses that reach it in two.
  struct alignas(32) Shortcut {
    net::Ipv6Prefix prefix;
    Slot inside;
    /// Always a leaf.
    Slot outside;
  };

  /// Side by side in the root or in a node, or the one inside a shortcut: each for the addresses that share `depth`
  /// bits.
  struct Slots {
    std::span<Slot> all;
    unsigned depth;
  };

  Slot* slot(std::uint32_t index) const { return const_cast<Slot*>(entries_.data()) + index; }
  Shortcut& shortcut(Entry entry) const { return static_cast<Shortcut*>(shortcuts_.data())[entry.shortcut_id()]; }
  Entry descend(Entry entry, net::Ipv6Address address) const noexcept;

  Slots root() const { return {{slot(0), root_size}, root_bits}; }
  Slots below(Entry entry) const;
  static std::span<Slot> within(const Slots& slots, net::Ipv6Prefix prefix);

  std::span<Slot> make_room(const Slots& slots, net::Ipv6Prefix prefix);
  Entry opened(Entry entry, unsigned depth, net::Ipv6Prefix prefix);
  Entry make_node(unsigned depth, Entry filling);
  Entry make_shortcut(net::Ipv6Prefix prefix, Entry inside, Entry outside);
  void paint(std::span<Slot> slots, unsigned length, Entry leaf);
  void withdraw(const Slots& slots, net::Ipv6Prefix prefix, Entry cover);
  void prune(Slot& parent, unsigned depth);

  /// The root, and then the nodes.
  LazyArray<Entry> entries_;
  LazyMemory shortcuts_;

  // Only the writer uses the rest.
  alignas(64) PrefixMap<net::Ipv6Address> prefixes_;
  IdPool node_ids_;
  IdPool shortcut_ids_;
};

}  // namespace hopd::fib
