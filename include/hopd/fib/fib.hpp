#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "hopd/fib/adjacency.hpp"
#include "hopd/fib/decision.hpp"
#include "hopd/fib/interface_view.hpp"

namespace hopd::fib {

/// Names a path group: the decision that some prefixes share.
enum class GroupId : std::uint32_t {};

/// What an address matches when no prefix longer than /0 covers it. It does what the default route does.
constexpr GroupId default_group(net::Family family) { return GroupId{static_cast<std::uint32_t>(family)}; }

inline constexpr std::size_t max_groups = 1 << 22;
inline constexpr std::size_t max_adjacencies = 1 << 22;
inline constexpr std::size_t max_readers = 256;
/// The most addresses that one call matches.
inline constexpr std::size_t max_burst = 128;

struct Options {
  bool source_route = false;
  bool redirects = true;
  std::uint32_t hash_seed = 0;
};

struct Statistics {
  /// With the default routes, the router's own addresses and directed broadcasts.
  std::size_t prefixes = 0;
  std::size_t groups = 0;
  std::size_t forks = 0;
  std::size_t adjacencies = 0;
  std::size_t neighbors = 0;
  /// Nodes of the IPv4 table for prefixes longer than /24.
  std::size_t long_prefix_nodes = 0;
  std::size_t ipv6_nodes = 0;
  std::size_t ipv6_shortcuts = 0;
  /// Replaced objects that a reader may still see.
  std::size_t awaiting_reclaim = 0;
  std::uint64_t prefix_updates = 0;
  std::uint64_t group_updates = 0;
  /// Prefixes, groups and adjacencies refused at a limit.
  std::uint64_t refused = 0;
};

/// Starts the load that matching an IPv4 address will need.
class Prefetcher {
 public:
  /// The table has an entry of one or two bytes for each /24.
  Prefetcher(const void* table, unsigned entry_bytes)
      : table_(static_cast<const char*>(table)), shift_(9 - entry_bytes) {}

  /// It goes only as far as the second-level cache, which can wait for more lines at once than the first. Unless this
  /// is inlined, GCC takes it to have no effect and drops the call.
  [[gnu::always_inline]] void operator()(std::uint32_t destination) const noexcept {
    __builtin_prefetch(table_ + (destination >> shift_), 0, 2);
  }

 private:
  const char* table_;
  unsigned shift_;
};

/// The adjacencies, by final step. A loop keeps this in a register.
class Adjacencies {
 public:
  explicit Adjacencies(const std::atomic<const Adjacency*>* table) : table_(table) {}
  const Adjacency& operator[](Step step) const noexcept {
    return *table_[step.adjacency_index()].load(std::memory_order_acquire);
  }

 private:
  const std::atomic<const Adjacency*>* table_;
};

/// Up to `max_burst` IPv6 addresses, where they lie in their packets, and with their first two words as columns.
struct Ipv6Burst {
  using Column = std::array<std::uint32_t, max_burst>;

  std::span<const std::uint8_t* const> packets;
  std::size_t offset;
  /// In network byte order.
  std::span<const Column, 2> words;
};

/// A host on a link, and what `Fib::neighbor` gives for it.
template <typename Address>
struct NeighborQuery {
  net::InterfaceId interface;
  typename Address::Value address;
  const Adjacency* found;
};

class GracePeriods;
class TunnelTable;

/// Registers a thread that reads the FIB, other than the writer's. It starts offline. What the thread reads while
/// online stays valid until its next `quiescent` or `offline`.
class Reader {
 public:
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  ~Reader();

  void online() noexcept;
  /// Before sleeping, so that the writer does not wait for this thread.
  void offline() noexcept;
  void quiescent() noexcept;

 private:
  friend class Fib;
  explicit Reader(GracePeriods& periods);

  GracePeriods& periods_;
  unsigned id_;
};

/// What workers read: prefix table -> path group -> adjacency. One thread writes. Readers take no lock and never wait,
/// and see the old answer or the new one. What the writer's own thread reads stays valid until `reclaim`.
class alignas(64) Fib {
 public:
  /// Memory is reserved at once, and used as it is touched.
  Fib();
  Fib(const Fib&) = delete;
  Fib& operator=(const Fib&) = delete;
  ~Fib();

  // Readers.

  /// Safe on any thread. Throws past `max_readers`.
  Reader register_reader() const;

  /// `tos` is the whole TOS byte. `flow_hash` has `hash_seed` mixed in.
  const Adjacency& lookup(net::IpAddress destination, std::uint8_t tos, std::uint32_t flow_hash) const noexcept {
    return follow(step(match(destination)), tos, flow_hash);
  }

  // The stages of `lookup`.
  GroupId match(net::IpAddress destination) const noexcept;
  /// Good for one burst.
  Prefetcher prefetcher() const noexcept;
  /// Writes the step of each IPv4 address's group. True when one of them is not final. They are in host byte order.
  bool match(std::span<const std::uint32_t> addresses, Step* steps) const noexcept;
  bool match(const Ipv6Burst& addresses, Step* steps) const noexcept;
  Step step(GroupId group) const noexcept {
    return steps_[static_cast<std::size_t>(group)].load(std::memory_order_acquire);
  }
  Adjacencies adjacencies() const noexcept { return Adjacencies{adjacencies_}; }
  /// For a step that `is_final`.
  const Adjacency& adjacency(Step step) const noexcept { return adjacencies()[step]; }
  const Adjacency& adjacency(AdjacencyId id) const noexcept { return adjacency(Step{id}); }
  /// For any step.
  const Adjacency& follow(Step step, std::uint8_t tos, std::uint32_t flow_hash) const noexcept {
    while (!step.is_final()) step = step.fork().take(tos, flow_hash);
    return adjacency(step);
  }

  /// The adjacency of a host on a link, or null. It marks the entry as used.
  const Adjacency* neighbor(net::InterfaceId interface, net::IpAddress address) const noexcept;
  /// The same for many, whose cache misses overlap.
  template <typename Address>
  void find_neighbors(std::span<NeighborQuery<Address>> queries) const noexcept;

  /// RFC 3704. Loose: some path leads back to `source`. Strict: one of them leaves by `arrival`.
  bool passes_reverse_path(ReversePathCheck check, net::IpAddress source, net::InterfaceId arrival) const noexcept {
    return check == ReversePathCheck::none || passes_reverse_path(check, step(match(source)), arrival);
  }
  /// `way` is the source's step.
  bool passes_reverse_path(ReversePathCheck check, Step way, net::InterfaceId arrival) const noexcept;

  const InterfaceView& interfaces() const noexcept { return *view_.load(std::memory_order_acquire); }
  const TunnelTable& tunnels() const noexcept { return *tunnels_.load(std::memory_order_acquire); }
  bool source_route() const noexcept { return source_route_.load(std::memory_order_relaxed); }
  bool redirects() const noexcept { return redirects_.load(std::memory_order_relaxed); }
  std::uint32_t hash_seed() const noexcept { return hash_seed_.load(std::memory_order_relaxed); }

  // The writer. Whatever it releases must no longer be named by a prefix, a group or a neighbour.

  /// For a FIB that workers will read, before it gets its routes. A small table may then take 32 MiB.
  void use_huge_pages();
  void set_options(const Options& options);
  void publish(InterfaceView view);
  void publish_tunnels(std::shared_ptr<const TunnelTable> tunnels);

  /// At `max_adjacencies` it gives the fixed `host_unreachable`, which `replace` and `release` leave alone.
  AdjacencyId create_adjacency(const Adjacency& contents);
  void replace_adjacency(AdjacencyId id, const Adjacency& contents);
  void release_adjacency(AdjacencyId id);

  void set_neighbor(net::InterfaceId interface, net::IpAddress address, AdjacencyId adjacency);
  void erase_neighbor(net::InterfaceId interface, net::IpAddress address);
  /// Whether a reader has found the neighbour since the last call.
  bool take_used(net::InterfaceId interface, net::IpAddress address);

  /// Splits flows by weight. There is at least one share.
  Decision split(std::span<const Share> shares);
  /// Indexed by `tos_class`.
  Decision by_tos(std::span<const Decision, tos_classes> decisions);

  /// Nothing at `max_groups`.
  std::optional<GroupId> create_group(const Decision& decision);
  /// Moves all of the group's prefixes with one store.
  void set_group(GroupId group, const Decision& decision);
  void release_group(GroupId group);

  /// Starts the loads that `set_prefix` or `erase_prefix` will need, so that they overlap with the caller's own.
  void expect_change(net::IpPrefix prefix) const;
  /// False, with nothing changed, when the table has no room.
  bool set_prefix(net::IpPrefix prefix, GroupId group);
  void erase_prefix(net::IpPrefix prefix);
  /// The group of exactly this prefix.
  std::optional<GroupId> find_prefix(net::IpPrefix prefix) const;
  std::size_t prefix_count() const;
  /// All but the default routes, at once: not for the daemon's control thread.
  void for_each_prefix(const std::function<void(net::IpPrefix)>& visit) const;
  /// The one listener is told inside each call that may send some packet another way.
  void on_change(std::function<void()> listener);

  /// Frees what no reader can see any more. It never waits; call it every few milliseconds.
  void reclaim();
  Statistics statistics() const;

 private:
  struct Parts;

  // Readers share this cache line, so nothing that changes with a route is kept here.
  std::unique_ptr<Parts> parts_;
  const std::atomic<Step>* steps_;
  const std::atomic<const Adjacency*>* adjacencies_;
  std::atomic<const InterfaceView*> view_;
  std::atomic<const TunnelTable*> tunnels_;
  std::atomic<std::uint32_t> hash_seed_ = 0;
  std::atomic<bool> source_route_ = false;
  std::atomic<bool> redirects_ = true;
};

}  // namespace hopd::fib
