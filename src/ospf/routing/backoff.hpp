#pragma once

#include "hopd/ospf/cost_settings.hpp"

namespace hopd::ospf {

/// The SPF delay of RFC 8405. Its LEARN and HOLDDOWN timers only change the state, so time stamps stand in for them.
class SpfBackoff {
 public:
  enum class State { quiet, short_wait, long_wait };

  void configure(const SpfSettings& settings) { settings_ = settings; }

  State state(net::TimePoint now) const {
    if (!last_event_ || now - *last_event_ >= settings_.holddown) return State::quiet;
    return now - first_event_ < settings_.time_to_learn ? State::short_wait : State::long_wait;
  }

  /// Records a change. Returns how long SPF waits, unless it is scheduled already.
  net::Duration on_event(net::TimePoint now) {
    const State before = state(now);
    last_event_ = now;
    if (before == State::long_wait) return settings_.long_delay;
    if (before == State::short_wait) return settings_.short_delay;
    first_event_ = now;
    return settings_.initial_delay;
  }

 private:
  SpfSettings settings_;
  net::TimePoint first_event_;
  std::optional<net::TimePoint> last_event_;
};

constexpr std::string_view name(SpfBackoff::State state) {
  if (state == SpfBackoff::State::quiet) return "quiet";
  return state == SpfBackoff::State::short_wait ? "short_wait" : "long_wait";
}

}  // namespace hopd::ospf
