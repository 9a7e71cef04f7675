#include "hopd/net/scheduler.hpp"

#include <algorithm>

namespace hopd::net {

std::optional<TimePoint> Scheduler::next_deadline() const {
  if (heap_.empty()) return std::nullopt;
  return heap_.front()->deadline_;
}

void Scheduler::run_due() {
  const TimePoint entered = now();
  const std::uint64_t last_start = starts_;
  while (!heap_.empty() && heap_.front()->deadline_ <= entered && heap_.front()->start_number_ <= last_start) {
    Timer& timer = *heap_.front();
    remove(timer);
    const auto action = timer.action_;  // A copy, as the action may destroy its timer.
    action();
  }
}

void Scheduler::insert(Timer& timer) {
  timer.start_number_ = ++starts_;
  heap_.push_back(&timer);
  settle(timer, heap_.size() - 1);
}

void Scheduler::remove(Timer& timer) {
  Timer& last = *heap_.back();
  heap_.pop_back();
  if (&last != &timer) settle(last, timer.position_);
  timer.position_ = Timer::stopped;
}

/// Moves the hole at `position` up or down to where `timer` belongs, and puts it there.
void Scheduler::settle(Timer& timer, std::size_t position) {
  const auto fill_from = [&](std::size_t other) {
    heap_[position] = heap_[other];
    heap_[position]->position_ = position;
    position = other;
  };
  while (position > 0 && timer.fires_before(*heap_[(position - 1) / 2])) fill_from((position - 1) / 2);
  for (std::size_t child = 2 * position + 1; child < heap_.size(); child = 2 * position + 1) {
    if (child + 1 < heap_.size() && heap_[child + 1]->fires_before(*heap_[child])) ++child;
    if (timer.fires_before(*heap_[child])) break;
    fill_from(child);
  }
  heap_[position] = &timer;
  timer.position_ = position;
}

Timer::Timer(Scheduler& scheduler, std::function<void()> action) : scheduler_(scheduler), action_(std::move(action)) {}

Timer::~Timer() { stop(); }

void Timer::start_at(TimePoint deadline) {
  stop();
  deadline_ = deadline;
  scheduler_.insert(*this);
}

void Timer::start_within(Duration delay) {
  const TimePoint latest = scheduler_.now() + delay;
  if (!running() || deadline_ > latest) start_at(latest);
}

void Timer::stop() {
  if (running()) scheduler_.remove(*this);
}

Duration Timer::remaining() const {
  return running() ? std::max(deadline_ - scheduler_.now(), Duration{}) : Duration{};
}

bool Timer::fires_before(const Timer& other) const {
  return deadline_ != other.deadline_ ? deadline_ < other.deadline_ : start_number_ < other.start_number_;
}

void advance(ManualClock& clock, Scheduler& scheduler, Duration duration) {
  const TimePoint end = clock.now() + duration;
  for (auto next = scheduler.next_deadline(); next && *next <= end; next = scheduler.next_deadline()) {
    clock.set(std::max(*next, clock.now()));
    scheduler.run_due();
  }
  clock.set(end);
}

}  // namespace hopd::net
