#include "fib/ipv6_table.hpp"

#include <algorithm>
#include <bit>

#include "fib/prefetch.hpp"
#include "hopd/net/wire.hpp"

namespace hopd::fib {
namespace {

/// The bits of the address that end at `depth`, as a place among `count`, a power of two.
std::uint32_t place_among(std::size_t count, net::Ipv6Address address, unsigned depth) {
  return static_cast<std::uint32_t>(address.value() >> (address.bits() - depth)) & (count - 1);
}

/// The most whole bytes that both begin with, in bits.
unsigned common_depth(net::Ipv6Prefix one, net::Ipv6Prefix other) {
  unsigned depth = std::min(one.length(), other.length()) / 8 * 8;
  while (!net::Ipv6Prefix{one.address(), depth}.contains(other)) depth -= 8;
  return depth;
}

}  // namespace

Ipv6Table::Ipv6Table(GracePeriods& periods, std::size_t node_limit)
    : entries_(root_size + max_nodes * node_size),
      shortcuts_(max_shortcuts * sizeof(Shortcut)),
      node_ids_(periods, node_limit),
      shortcut_ids_(periods, max_shortcuts) {}

GroupId Ipv6Table::match(net::Ipv6Address address) const noexcept {
  return descend(entries_.load(place_among(root_size, address, root_bits)), address).group();
}

Ipv6Table::Entry Ipv6Table::descend(Entry entry, net::Ipv6Address address) const noexcept {
  while (!entry.is_leaf()) {
    if (entry.is_node()) {
      entry = entries_.load(entry.first_slot() + place_among(node_size, address, 8 * entry.byte() + 8));
    } else {
      const Shortcut& split = shortcut(entry);
      entry = (split.prefix.contains(address) ? split.inside : split.outside).load(std::memory_order_acquire);
    }
  }
  return entry;
}

// All addresses go down one level at a time, so that their cache misses overlap. One that has found its leaf stays at
// it, which needs no jump. The loops that only compute are in whole blocks, and so become vector code.
bool Ipv6Table::match(const Ipv6Burst& addresses, const std::atomic<Step>* by_group, Step* steps) const noexcept {
  constexpr std::size_t block = 16;
  const Slot* entries = entries_.data();
  const std::size_t count = addresses.packets.size();
  const auto for_each_row = [count](auto visit) {
    for (std::size_t first = 0; first < count; first += block) {
      for (std::size_t i = 0; i < block; ++i) visit(first + i);
    }
  };
  const auto for_each_address = [count](auto visit) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) visit(i);
  };
  const auto byte = [words = addresses.words](std::size_t i, unsigned n) {
    return le32toh(words[n / 4][i]) >> n % 4 * 8 & 0xff;
  };

  Ipv6Burst::Column slots;
  std::array<Entry, max_burst> found;
  for_each_row([&](std::size_t i) { slots[i] = byte(i, 0) << 16 | byte(i, 1) << 8 | byte(i, 2); });
#pragma GCC unroll 3
  for (unsigned n = root_bits / 8; n < sparse_from / 8; ++n) {
    for_each_address([&](std::size_t i) { found[i] = entries[slots[i]].load(std::memory_order_acquire); });
    for_each_row([&](std::size_t i) {
      const std::uint32_t onward = -std::uint32_t{found[i].is_node()};
      slots[i] = ((found[i].first_slot() + byte(i, n)) & onward) | (slots[i] & ~onward);
    });
    for_each_address([&](std::size_t i) { prefetch_line(&entries[slots[i]]); });
  }

  std::uintptr_t any = 0;
  for_each_address([&](std::size_t i) {
    Entry entry = entries[slots[i]].load(std::memory_order_acquire);
    if (!entry.is_leaf()) [[unlikely]] {
      entry = descend(entry,
                      net::load_ipv6_address({addresses.packets[i] + addresses.offset, sizeof(net::Ipv6Address)}, 0));
    }
    steps[i] = by_group[static_cast<std::size_t>(entry.group())].load(std::memory_order_acquire);
    any |= std::bit_cast<std::uintptr_t>(steps[i]);
  });
  return !std::bit_cast<Step>(any).is_final();
}

bool Ipv6Table::set(net::Ipv6Prefix prefix, GroupId group) {
  if ((node_ids_.available() < 5 || shortcut_ids_.available() < 3) && !prefixes_.find(prefix)) return false;
  const auto number = static_cast<std::uint32_t>(group);
  if (prefixes_.set(prefix, number) != number) {
    paint(make_room(root(), prefix), prefix.length(), Entry::leaf(group, prefix.length()));
  }
  return true;
}

bool Ipv6Table::erase(net::Ipv6Prefix prefix) {
  if (!prefixes_.erase(prefix)) return false;
  const auto cover = prefixes_.longest_match(prefix);
  withdraw(root(), prefix, cover ? Entry::leaf(GroupId{cover->value}, cover->prefix.length()) : Entry{});
  return true;
}

std::optional<GroupId> Ipv6Table::find(net::Ipv6Prefix prefix) const {
  const auto number = prefixes_.find(prefix);
  return number ? std::optional{GroupId{*number}} : std::nullopt;
}

Ipv6Table::Slots Ipv6Table::below(Entry entry) const {
  if (entry.is_node()) return {{slot(entry.first_slot()), node_size}, 8 * entry.byte() + 8};
  return {{&shortcut(entry).inside, 1}, shortcut(entry).prefix.length()};
}

/// The slots that the prefix is made of, or the one that it lies in.
std::span<Ipv6Table::Slot> Ipv6Table::within(const Slots& slots, net::Ipv6Prefix prefix) {
  const unsigned free_bits = slots.depth - std::min<unsigned>(prefix.length(), slots.depth);
  return slots.all.subspan(place_among(slots.all.size(), prefix.address(), slots.depth), std::size_t{1} << free_bits);
}

/// Gives the prefix slots of its own. No address changes its answer.
std::span<Ipv6Table::Slot> Ipv6Table::make_room(const Slots& slots, net::Ipv6Prefix prefix) {
  const std::span<Slot> own = within(slots, prefix);
  if (prefix.length() <= slots.depth) return own;
  const Entry before = own[0].load(std::memory_order_relaxed);
  const Entry after = opened(before, slots.depth, prefix);
  if (after != before) own[0].store(after, std::memory_order_release);
  return make_room(below(after), prefix);
}

/// What an entry at `depth` must become to lead on toward the prefix.
Ipv6Table::Entry Ipv6Table::opened(Entry entry, unsigned depth, net::Ipv6Prefix prefix) {
  if (entry.is_node()) return entry;
  if (entry.is_leaf()) {
    const net::Ipv6Prefix whole_bytes{prefix.address(), prefix.length() / 8U * 8};
    const bool skips = depth >= sparse_from && whole_bytes.length() > depth;
    return skips ? make_shortcut(whole_bytes, entry, entry) : make_node(depth, entry);
  }

  // A node takes the place where the prefix parts from the shortcut. What is above and below it is skipped still.
  const Shortcut& old = shortcut(entry);
  if (old.prefix.contains(prefix)) return entry;
  const unsigned parting = common_depth(old.prefix, prefix);
  const Entry outside = old.outside.load(std::memory_order_relaxed);
  const Entry node = make_node(parting, outside);
  // The shortcut itself cannot move below the node. A reader may have come to it with any address of its old place,
  // and would find in `outside` a prefix that is painted over the new place alone.
  Entry onward = old.inside.load(std::memory_order_relaxed);
  if (old.prefix.length() > parting + 8) onward = make_shortcut(old.prefix, onward, outside);
  within(below(node), old.prefix)[0].store(onward, std::memory_order_relaxed);
  shortcut_ids_.release(entry.shortcut_id());
  return parting > depth ? make_shortcut({prefix.address(), parting}, node, outside) : node;
}

Ipv6Table::Entry Ipv6Table::make_node(unsigned depth, Entry filling) {
  const Entry node = Entry::node(node_ids_.take().value(), depth);
  for (Slot& inner : below(node).all) inner.store(filling, std::memory_order_relaxed);
  return node;
}

Ipv6Table::Entry Ipv6Table::make_shortcut(net::Ipv6Prefix prefix, Entry inside, Entry outside) {
  const Entry entry = Entry::shortcut(shortcut_ids_.take().value());
  new (&shortcut(entry)) Shortcut{prefix, inside, outside};
  return entry;
}

/// Replaces the leaves that no prefix longer than `length` has. Each goes from its old group to the new in one store.
void Ipv6Table::paint(std::span<Slot> slots, unsigned length, Entry leaf) {
  for (Slot& own : slots) {
    const Entry entry = own.load(std::memory_order_relaxed);
    if (entry.is_leaf()) {
      if (entry.length() <= length) own.store(leaf, std::memory_order_release);
      continue;
    }
    if (!entry.is_node()) paint({&shortcut(entry).outside, 1}, length, leaf);
    paint(below(entry).all, length, leaf);
  }
}

/// Hands the prefix's addresses to `cover`, and frees what only the prefix needed.
void Ipv6Table::withdraw(const Slots& slots, net::Ipv6Prefix prefix, Entry cover) {
  const std::span<Slot> own = within(slots, prefix);
  if (prefix.length() <= slots.depth) return paint(own, prefix.length(), cover);
  withdraw(below(own[0].load(std::memory_order_relaxed)), prefix, cover);
  prune(own[0], slots.depth);
}

void Ipv6Table::prune(Slot& parent, unsigned depth) {
  const Entry entry = parent.load(std::memory_order_relaxed);
  const std::span<Slot> children = below(entry).all;
  const auto is_from_above = [&](const Slot& child) {
    const Entry inner = child.load(std::memory_order_relaxed);
    return inner.is_leaf() && inner.length() <= depth;
  };
  if (!std::ranges::all_of(children, is_from_above)) return;
  parent.store(children[0].load(std::memory_order_relaxed), std::memory_order_release);
  entry.is_node() ? node_ids_.release(entry.node_id()) : shortcut_ids_.release(entry.shortcut_id());
}

}  // namespace hopd::fib
