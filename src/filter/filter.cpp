#include "hopd/filter/filter.hpp"

namespace hopd::filter {
namespace {

/// Whole nanoseconds are too coarse for rates of millions. These last for 18 years of uptime.
constexpr std::int64_t ticks_per_nanosecond = 16;

std::int64_t ticks_of(net::Duration duration) { return duration.count() * ticks_per_nanosecond; }

std::unique_ptr<SharedRate> rate_of(std::optional<std::uint32_t> per_second) {
  return per_second ? std::make_unique<SharedRate>(*per_second) : nullptr;
}

}  // namespace

SharedRate::SharedRate(std::uint32_t per_second)
    : interval_(ticks_of(1s) / per_second), depth_(interval_ * std::max(per_second / 10, std::min(per_second, 10U))) {}

std::size_t SharedRate::take(net::TimePoint now, std::size_t wanted) noexcept {
  const std::int64_t present = ticks_of(now.time_since_epoch());
  std::int64_t seen = full_at_.load(std::memory_order_relaxed);
  while (true) {
    const std::int64_t full_at = std::max(seen, present);
    const std::int64_t room = present + depth_ - full_at;
    if (room < interval_) return 0;
    const std::int64_t taken = std::min(room / interval_, static_cast<std::int64_t>(wanted));
    if (full_at_.compare_exchange_weak(seen, full_at + taken * interval_, std::memory_order_relaxed)) return taken;
  }
}

bool SharedRate::has_token(net::TimePoint now) const noexcept {
  return ticks_of(now.time_since_epoch()) + depth_ - full_at_.load(std::memory_order_relaxed) >= interval_;
}

RuleState::RuleState(RuleId rule_id, const List& list, std::size_t rule, std::size_t workers)
    : id(rule_id),
      action(list.action_of(rule)),
      rate(rule < list.rules.size() ? rate_of(list.rules[rule].rate) : nullptr),
      log_rate(rule < list.rules.size() && list.rules[rule].log ? rate_of(log_lines_per_second) : nullptr),
      counters_(workers) {}

RuleCounts RuleState::totals() const {
  RuleCounts sum;
  for (const Counters& own : counters_) {
    sum.packets += own.packets.load(std::memory_order_relaxed);
    sum.bytes += own.bytes.load(std::memory_order_relaxed);
    sum.over_rate += own.over_rate.load(std::memory_order_relaxed);
  }
  return sum;
}

}  // namespace hopd::filter
