#pragma once

#include "hopd/link/settings.hpp"

namespace hopd::link {

/// Decides how long something that has failed must work again before it is trusted.
class Dampener {
 public:
  void note_failure(const DampeningSettings& settings, net::TimePoint now);
  /// Zero after a lone failure, then `initial_delay`, doubling up to `max_delay`.
  net::Duration delay(const DampeningSettings& settings) const;
  void forgive() { recent_failures_ = 0; }

 private:
  unsigned recent_failures_ = 0;
  net::TimePoint last_failure_;
};

}  // namespace hopd::link
