#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace hopd::fib {

/// An array of `Size` places that stores only those in use. A bitmap says which.
template <typename T, unsigned Size>
class SparseArray {
 public:
  bool empty() const { return items_.empty(); }
  bool contains(unsigned place) const { return (used_[place / 64] >> place % 64 & 1) != 0; }

  /// For a place in use.
  T& operator[](unsigned place) { return items_[rank(place)]; }
  const T& operator[](unsigned place) const { return items_[rank(place)]; }

  /// Where the item of a place is, or would go.
  const T* position(unsigned place) const { return items_.data() + rank(place); }

  /// For a free place.
  void insert(unsigned place, T item) {
    items_.insert(items_.begin() + rank(place), std::move(item));
    used_[place / 64] |= std::uint64_t{1} << place % 64;
    for (unsigned word = place / 64 + 1; word < words; ++word) ++used_before_[word];
  }

  void erase(unsigned place) {
    items_.erase(items_.begin() + rank(place));
    used_[place / 64] &= ~(std::uint64_t{1} << place % 64);
    for (unsigned word = place / 64 + 1; word < words; ++word) --used_before_[word];
  }

  /// The first place in use from `place` on, or `Size`.
  unsigned next(unsigned place) const {
    for (; place < Size; place = (place | 63) + 1) {
      const std::uint64_t rest = used_[place / 64] >> place % 64;
      if (rest != 0) return place + std::countr_zero(rest);
    }
    return Size;
  }

 private:
  static constexpr unsigned words = Size / 64;

  unsigned rank(unsigned place) const {
    return used_before_[place / 64] + std::popcount(used_[place / 64] & ((std::uint64_t{1} << place % 64) - 1));
  }

  std::vector<T> items_;
  std::array<std::uint16_t, words> used_before_{};
  std::array<std::uint64_t, words> used_{};
};

}  // namespace hopd::fib
