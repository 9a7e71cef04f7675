#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

namespace hopd::net {

/// A counter as users see it. The name is snake_case, and never changes once released.
struct NamedCount {
  std::string_view name;
  std::uint64_t value = 0;
};

/// One counter for each value of `Event`, an enum that ends with `count` and has `std::string_view name(Event)`.
template <typename Event>
class EventCounters {
 public:
  void add(Event event, std::uint64_t amount = 1) { values_[static_cast<std::size_t>(event)] += amount; }
  std::uint64_t operator[](Event event) const { return values_[static_cast<std::size_t>(event)]; }
  void clear() { values_ = {}; }

  std::vector<NamedCount> list() const {
    std::vector<NamedCount> counts;
    counts.reserve(values_.size());
    for (std::size_t i = 0; i < values_.size(); ++i) counts.push_back({name(static_cast<Event>(i)), values_[i]});
    return counts;
  }

 private:
  std::array<std::uint64_t, static_cast<std::size_t>(Event::count)> values_{};
};

}  // namespace hopd::net
