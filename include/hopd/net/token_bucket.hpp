#pragma once

#include <cstdint>

#include "hopd/net/time.hpp"

namespace hopd::net {

/// Admits `per_second` events on average, and `burst` at once. It starts full. A rate of 0 admits nothing.
class TokenBucket {
 public:
  TokenBucket(std::uint32_t per_second, std::uint32_t burst)
      : interval_(per_second == 0 ? Duration{} : Duration{1s} / per_second), depth_(interval_ * burst) {}

  bool take(TimePoint now) {
    const TimePoint full_after_taking = (full_at_ > now ? full_at_ : now) + interval_;
    if (depth_ == Duration{} || full_after_taking - now > depth_) return false;
    full_at_ = full_after_taking;
    return true;
  }

 private:
  Duration interval_;
  Duration depth_;
  TimePoint full_at_;
};

}  // namespace hopd::net
