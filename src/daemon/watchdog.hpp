#pragma once

#include <functional>
#include <optional>

#include "hopd/net/log.hpp"
#include "hopd/net/scheduler.hpp"

namespace hopd::daemon {

/// Tells the service manager that the daemon is alive, for as long as the control thread and every worker are.
class Watchdog {
 public:
  struct Hooks {
    /// The CPU of a worker that has stood still since the last call.
    std::function<std::optional<unsigned>()> find_stuck_worker;
    std::function<void()> report_alive;
    std::function<std::chrono::system_clock::time_point()> wall_time = std::chrono::system_clock::now;
  };

  static constexpr net::Duration interval = 1s;

  Watchdog(net::Scheduler& scheduler, net::Logger& log, Hooks hooks);

  /// How often the control thread did not run for more than a second, as when the process was stopped.
  std::uint64_t stalls() const { return stalls_; }
  /// How often the wall clock was set by more than a second. No timer depends on it, but the log's times do.
  std::uint64_t clock_jumps() const { return clock_jumps_; }

 private:
  void check();
  net::Duration wall_clock_lead() const;

  net::Scheduler& scheduler_;
  net::Logger& log_;
  Hooks hooks_;
  net::Timer timer_;
  net::Duration lead_ = wall_clock_lead();
  std::uint64_t stalls_ = 0;
  std::uint64_t clock_jumps_ = 0;
};

}  // namespace hopd::daemon
