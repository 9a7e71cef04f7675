#pragma once

#include <cstdint>

namespace hopd::filter {

struct Filter;

enum class Direction : std::uint8_t { in, out };

/// One value for each direction.
template <typename T>
struct PerDirection {
  T in{};
  T out{};

  constexpr T& operator[](Direction direction) { return direction == Direction::in ? in : out; }
  constexpr const T& operator[](Direction direction) const { return direction == Direction::in ? in : out; }
};

/// Names a rule of one list, for as long as reloads leave the rule unchanged.
enum class RuleId : std::uint32_t { none };

}  // namespace hopd::filter
