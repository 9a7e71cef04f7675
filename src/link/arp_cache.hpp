#pragma once

#include <list>
#include <map>

#include "hopd/link/neighbors.hpp"
#include "hopd/net/token_bucket.hpp"
#include "link/neighbor_key.hpp"

namespace hopd::link {

/// A packet that waits for a link address.
struct HeldPacket {
  net::Buffer bytes;
  net::InterfaceId in = net::no_interface;
};

/// What ARP has learned and is asking for, with its timers and bounds. It knows no frames and no interface types.
class ArpCache {
 public:
  static constexpr unsigned attempts = 3;
  /// RFC 1122 2.3.2.1.
  static constexpr net::Duration retry_interval = 1s;
  static constexpr net::Duration failed_gateway_interval = 3s;
  static constexpr net::Duration longest_refresh = 30s;
  static constexpr std::size_t max_unresolved = 1024;
  /// Room for the fragments of one datagram of the largest size.
  static constexpr std::size_t max_held_per_entry = 48;
  static constexpr std::size_t max_held_bytes = 2 << 20;
  /// For each interface. Gateways and refreshes are exempt, so a scan cannot starve them.
  static constexpr std::uint32_t requests_per_second = 500;

  /// Only `lost` and `undeliverable` may call back into the cache.
  class Owner {
   public:
    virtual ~Owner() = default;
    virtual void request(const NeighborKey& key, net::MacAddress to) = 0;
    /// Whether a worker has used the entry since the last call.
    virtual bool take_used(const NeighborKey& key) = 0;
    /// The entry has no link address any more.
    virtual void lost(const NeighborKey& key) = 0;
    virtual void undeliverable(const NeighborKey& key, std::span<const HeldPacket> packets) = 0;
  };

  ArpCache(net::Scheduler& scheduler, Owner& owner, net::EventCounters<NeighborEvent>& counters)
      : scheduler_(scheduler), owner_(owner), counters_(counters) {}

  void configure(const ArpSettings& settings);

  /// A pinned entry is resolved at once, asked again after a failure, and never evicted.
  void set_pinned(const NeighborKey& key, bool pinned);
  /// Starts asking, unless the entry is known or is being asked for.
  void resolve(const NeighborKey& key);
  /// Keeps a packet for an entry that `resolve` was just called for, or counts it as dropped.
  void hold(const NeighborKey& key, net::Bytes packet, net::InterfaceId in);
  /// Updates an entry. With `create`, makes one if there is room. Returns whether the cache has it now.
  bool learn(const NeighborKey& key, net::MacAddress mac, bool create);
  /// An entry in use is asked again before it expires.
  void note_use(const NeighborKey& key);
  std::vector<HeldPacket> take_held(const NeighborKey& key);
  /// A pinned entry starts over; any other goes.
  void forget(const NeighborKey& key);
  /// Removes the entry, pinned or not.
  void erase(const NeighborKey& key);

  std::optional<net::MacAddress> find(const NeighborKey& key) const;
  std::vector<NeighborKey> keys(net::InterfaceId interface) const { return keys_on(interface, entries_); }
  std::vector<ArpStatus> list() const;
  std::size_t size() const { return entries_.size(); }

 private:
  /// Entries are evicted in this order, the oldest of a rank first.
  enum class Rank { overheard, unresolved, wanted, pinned, count };

  struct Entry {
    Entry(ArpCache& cache, const NeighborKey& own_key)
        : key(own_key), timer(cache.scheduler_, [&cache, this] { cache.on_timer(*this); }) {}

    NeighborKey key;
    NeighborState state = NeighborState::incomplete;
    std::optional<net::MacAddress> mac;
    net::TimePoint confirmed;
    unsigned requests = 0;
    bool used = false;
    Rank rank = Rank::unresolved;
    std::list<NeighborKey>::iterator place;
    std::vector<HeldPacket> held;
    net::Timer timer;
  };

  Entry* lookup(const NeighborKey& key);
  Entry& insert(const NeighborKey& key, Rank rank);
  std::list<NeighborKey>& ranked(Rank rank) { return ranks_[static_cast<std::size_t>(rank)]; }
  void set_rank(Entry& entry, Rank rank);
  std::size_t evictable() { return entries_.size() - ranked(Rank::pinned).size(); }
  void evict_down_to(std::size_t size);
  void evict_oldest(Rank rank);
  net::Duration refresh_period() const;
  void start_asking(Entry& entry);
  void ask(Entry& entry);
  void on_timer(Entry& entry);
  void age(Entry& entry);
  void give_up(Entry& entry);

  net::Scheduler& scheduler_;
  Owner& owner_;
  net::EventCounters<NeighborEvent>& counters_;
  ArpSettings settings_;
  std::map<NeighborKey, Entry> entries_;
  std::array<std::list<NeighborKey>, static_cast<std::size_t>(Rank::count)> ranks_;
  std::map<net::InterfaceId, net::TokenBucket> request_limits_;
  std::size_t held_bytes_ = 0;
};

}  // namespace hopd::link
