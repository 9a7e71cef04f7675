#pragma once

#include <atomic>

#include "hopd/filter/classifier.hpp"
#include "hopd/filter/rule_id.hpp"
#include "hopd/net/time.hpp"

namespace hopd::filter {

/// A token bucket that all workers share, so that a rate holds however the NIC spreads the packets. They write to it
/// once for a burst, and only while it has tokens.
class alignas(64) SharedRate {
 public:
  /// It holds a tenth of a second's tokens. A low rate gets up to ten.
  explicit SharedRate(std::uint32_t per_second);

  /// Gives how many it had.
  std::size_t take(net::TimePoint now, std::size_t wanted) noexcept;
  bool has_token(net::TimePoint now) const noexcept;

 private:
  std::int64_t interval_;
  std::int64_t depth_;
  std::atomic<std::int64_t> full_at_ = 0;
};

struct RuleCounts {
  /// All that matched, with their IP lengths.
  std::uint64_t packets = 0;
  std::uint64_t bytes = 0;
  /// Those of them that exceeded the rate.
  std::uint64_t over_rate = 0;
};

/// What changes about a rule while packets meet it. The filters before and after a reload share it.
class RuleState {
 public:
  static constexpr std::uint32_t log_lines_per_second = 10;

  RuleState(RuleId rule_id, const List& list, std::size_t rule, std::size_t workers);

  /// Counts packets that matched, and gives how many of them are within the rate. `now()` is called only for a rate.
  template <typename Now>
  std::size_t admit(std::size_t worker, std::size_t packets, std::size_t bytes, Now now) noexcept {
    Counters& own = counters_[worker];
    add(own.packets, packets);
    add(own.bytes, bytes);
    if (!rate) return packets;
    const std::size_t admitted = rate->take(now(), packets);
    add(own.over_rate, packets - admitted);
    return admitted;
  }
  /// They never go back.
  RuleCounts totals() const;

  const RuleId id;
  const Action action;
  /// Null where the rule has none.
  const std::unique_ptr<SharedRate> rate;
  const std::unique_ptr<SharedRate> log_rate;
  /// The totals at the last `clear counters`. Only the control thread uses it.
  RuleCounts cleared;

 private:
  struct alignas(64) Counters {
    std::atomic<std::uint64_t> packets, bytes, over_rate;
  };

  /// Each counter has one writer, so adding needs no bus lock.
  static void add(std::atomic<std::uint64_t>& counter, std::uint64_t amount) {
    counter.store(counter.load(std::memory_order_relaxed) + amount, std::memory_order_relaxed);
  }

  std::vector<Counters> counters_;
};

/// A list in force. Workers reach it through their view of the interfaces, and a reload replaces it whole.
struct Filter {
  std::shared_ptr<const CompiledList> compiled;
  /// One for each rule, and the last for the default.
  std::vector<std::shared_ptr<RuleState>> states;

  const List& list() const { return compiled->list; }
};

}  // namespace hopd::filter
