#pragma once

#include <algorithm>
#include <vector>

namespace hopd::sim {

/// Sets of numbers that can be joined.
class Partition {
 public:
  explicit Partition(std::size_t size) : parents_(size) {
    for (std::size_t i = 0; i < size; ++i) parents_[i] = i;
  }

  /// The lowest number of the set.
  std::size_t find(std::size_t member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }
  void join(std::size_t one, std::size_t other) {
    const std::size_t a = find(one);
    const std::size_t b = find(other);
    parents_[std::max(a, b)] = std::min(a, b);
  }

 private:
  std::vector<std::size_t> parents_;
};

}  // namespace hopd::sim
