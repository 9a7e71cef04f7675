#pragma once

#include <cstdint>

#include "hopd/net/time.hpp"

namespace hopd::net {

/// Seeded randomness (SplitMix64). Unlike the standard distributions it gives the same values on every platform,
/// so a simulation's seed replays anywhere. Not for secrets.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t next() {
    std::uint64_t value = state_ += 0x9e3779b97f4a7c15;
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
    value = (value ^ value >> 27) * 0x94d049bb133111eb;
    return value ^ value >> 31;
  }

  /// From 0 to `bound` - 1.
  std::uint64_t below(std::uint64_t bound) { return next() % bound; }
  bool chance(double probability) { return static_cast<double>(next() >> 11) < probability * 0x1p53; }
  /// Both ends included.
  Duration between(Duration low, Duration high) { return low + Duration(below((high - low).count() + 1)); }

 private:
  std::uint64_t state_;
};

}  // namespace hopd::net
