#include "daemon/watchdog.hpp"

#include <utility>

namespace hopd::daemon {

Watchdog::Watchdog(net::Scheduler& scheduler, net::Logger& log, Hooks hooks)
    : scheduler_(scheduler), log_(log), hooks_(std::move(hooks)), timer_(scheduler, [this] { check(); }) {
  timer_.start(interval);
}

net::Duration Watchdog::wall_clock_lead() const {
  return hooks_.wall_time().time_since_epoch() - scheduler_.now().time_since_epoch();
}

void Watchdog::check() {
  const net::Duration earlier_lead = std::exchange(lead_, wall_clock_lead());
  if (std::chrono::abs(lead_ - earlier_lead) > interval) {
    ++clock_jumps_;
    log_.info("the wall clock has moved by {} s", (lead_ - earlier_lead) / 1s);
  }

  const net::Duration late = scheduler_.now() - timer_.deadline();
  timer_.start(interval);
  const std::optional<unsigned> stuck = hooks_.find_stuck_worker();
  if (late > interval) {
    // The workers may have been stopped with it, so they are judged next time.
    ++stalls_;
    log_.warning("the control thread did not run for at least {} ms", late / 1ms);
  } else if (stuck) {
    return log_.error("the worker on CPU {} is stuck", *stuck);
  }
  hooks_.report_alive();
}

}  // namespace hopd::daemon
