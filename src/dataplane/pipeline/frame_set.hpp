#pragma once

#include <array>
#include <bit>
#include <cstdint>

namespace hopd::dataplane {

/// Some of a burst's frames, by position.
class FrameSet {
 public:
  static constexpr std::size_t capacity = 128;

  constexpr FrameSet() = default;
  /// The positions below `count`.
  static FrameSet first(std::size_t count) {
    return count == 0 ? FrameSet{} : FrameSet{~Bits{0} >> (capacity - count)};
  }
  static FrameSet of_words(std::uint64_t low, std::uint64_t high) { return FrameSet{Bits{high} << 64 | low}; }

  bool empty() const { return bits_ == 0; }
  std::size_t size() const { return std::popcount(word(0)) + std::popcount(word(1)); }
  bool contains(std::size_t i) const { return (word(i / 64) >> i % 64 & 1) != 0; }
  /// The lowest position of a set that has one.
  std::size_t front() const { return word(0) != 0 ? std::countr_zero(word(0)) : 64 + std::countr_zero(word(1)); }
  /// One more than the highest position.
  std::size_t extent() const { return word(1) != 0 ? 64 + std::bit_width(word(1)) : std::bit_width(word(0)); }
  /// A bit for each position from `first`, which is a multiple of the word's width.
  template <typename Word>
  Word slice(std::size_t first) const {
    return static_cast<Word>(word(first / 64) >> first % 64);
  }
  void insert(std::size_t i) { bits_ |= Bits{1} << i; }

  /// In order, and with no jump that depends on which positions are in the set.
  template <typename Visit>
  void for_each(Visit visit) const {
    for (std::size_t half = 0; half < 2; ++half) {
      for (std::uint64_t rest = word(half); rest != 0; rest &= rest - 1) visit(64 * half + std::countr_zero(rest));
    }
  }

  /// Asks one frame at a time, so the test may follow pointers. `frames_where` is for tests that do not.
  template <typename Test>
  FrameSet those_that(Test test) const {
    FrameSet passed;
    for_each([&](std::size_t i) {
      if (test(i)) passed.insert(i);
    });
    return passed;
  }

  bool operator==(const FrameSet&) const = default;
  FrameSet operator&(FrameSet other) const { return FrameSet{bits_ & other.bits_}; }
  FrameSet operator|(FrameSet other) const { return FrameSet{bits_ | other.bits_}; }
  FrameSet operator-(FrameSet other) const { return FrameSet{bits_ & ~other.bits_}; }
  FrameSet& operator|=(FrameSet other) { return *this = *this | other; }
  FrameSet& operator-=(FrameSet other) { return *this = *this - other; }

 private:
  using Bits = unsigned __int128;

  explicit FrameSet(Bits bits) : bits_(bits) {}
  std::uint64_t word(std::size_t half) const { return static_cast<std::uint64_t>(half == 0 ? bits_ : bits_ >> 64); }

  Bits bits_ = 0;
};

}  // namespace hopd::dataplane
