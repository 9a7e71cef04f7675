#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "hopd/net/time.hpp"

namespace hopd::net {

class Timer;

/// Fires timers by deadline, then in the order they were started. The daemon's event loop drives it, or a test does.
class Scheduler {
 public:
  explicit Scheduler(const Clock& clock) : clock_(clock) {}
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;

  TimePoint now() const { return clock_.now(); }
  std::optional<TimePoint> next_deadline() const;

  /// Fires the timers that are due. One that they start waits for the next call, so long work that goes on with
  /// `start(0s)` lets packets in between its slices.
  void run_due();

 private:
  friend class Timer;
  void insert(Timer& timer);
  void remove(Timer& timer);
  void settle(Timer& timer, std::size_t position);

  const Clock& clock_;
  std::vector<Timer*> heap_;
  std::uint64_t starts_ = 0;
};

/// Fires once per start, and never after its destruction. Its action may restart or destroy it.
class Timer {
 public:
  Timer(Scheduler& scheduler, std::function<void()> action);
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer();

  /// Replaces any earlier deadline.
  void start(Duration delay) { start_at(scheduler_.now() + delay); }
  void start_at(TimePoint deadline);
  /// Keeps a deadline that is sooner.
  void start_within(Duration delay);
  void stop();

  bool running() const { return position_ != stopped; }
  TimePoint deadline() const { return deadline_; }
  /// Zero when stopped or overdue.
  Duration remaining() const;

 private:
  friend class Scheduler;
  static constexpr std::size_t stopped = SIZE_MAX;
  bool fires_before(const Timer& other) const;

  Scheduler& scheduler_;
  std::function<void()> action_;
  TimePoint deadline_;
  std::uint64_t start_number_ = 0;
  std::size_t position_ = stopped;
};

/// Moves virtual time forward by `duration`, firing each timer at its deadline.
void advance(ManualClock& clock, Scheduler& scheduler, Duration duration);

}  // namespace hopd::net
