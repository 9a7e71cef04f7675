#pragma once

#include "hopd/filter/classifier.hpp"

namespace hopd::filter {

struct Interval {
  Value first;
  Value last;

  bool operator==(const Interval&) const = default;
};

/// In order, with a gap between each two.
using Intervals = std::vector<Interval>;

unsigned bits_of(Field field);
inline Value highest_of(Field field) { return net::low_bits<Value>(bits_of(field)); }

/// The values of the field that the rule matches.
Intervals intervals_of(const Rule& rule, Field field);

}  // namespace hopd::filter
