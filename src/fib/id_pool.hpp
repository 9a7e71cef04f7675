#pragma once

#include <cstdint>
#include <optional>
#include <queue>
#include <vector>

#include "fib/grace_periods.hpp"

namespace hopd::fib {

/// Hands out the indices of a table that readers share. The lowest free one comes first, which keeps the table dense.
class IdPool {
 public:
  IdPool(GracePeriods& periods, std::size_t capacity) : periods_(periods), capacity_(capacity) {}

  std::optional<std::uint32_t> take() {
    if (available() == 0) return std::nullopt;
    ++in_use_;
    if (free_.empty()) return end_++;
    const std::uint32_t id = free_.top();
    free_.pop();
    return id;
  }

  /// The index comes back once no reader can hold it.
  void release(std::uint32_t id) {
    --in_use_;
    periods_.defer([this, id] { free_.push(id); });
  }

  std::size_t in_use() const { return in_use_; }
  std::size_t available() const { return capacity_ - end_ + free_.size(); }

 private:
  GracePeriods& periods_;
  std::size_t capacity_;
  std::size_t in_use_ = 0;
  std::uint32_t end_ = 0;
  std::priority_queue<std::uint32_t, std::vector<std::uint32_t>, std::greater<>> free_;
};

}  // namespace hopd::fib
