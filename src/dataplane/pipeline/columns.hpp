#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <algorithm>
#include <numeric>

#include "dataplane/pipeline/burst.hpp"

// Loops over a burst's columns, in a shape that the compiler turns into vector code: whole blocks, with no jump inside.
// What they are given must join its conditions with `&` and `|`, and follow no pointer, as it also sees the unused rest
// of the last block.

namespace hopd::dataplane {

inline constexpr std::size_t block_size = 32;
inline constexpr std::size_t lanes = 16;

/// A pass over the columns for so small a share costs more than taking the frames one by one.
inline bool too_few_for_a_pass(FrameSet group, FrameSet all) { return group.size() * 32 < all.size(); }

template <typename Visit>
void for_each_row(std::size_t size, Visit visit) {
  for (std::size_t first = 0; first < size; first += block_size) {
    for (std::size_t i = 0; i < block_size; ++i) visit(first + i);
  }
}

/// A bit for each byte, which is 0 or 0xff.
inline std::uint32_t to_bits(const std::array<std::uint8_t, block_size>& flags) {
#ifdef __SSE2__
  const auto half = [&](std::size_t at) { return unsigned(_mm_movemask_epi8(load_word<__m128i>(&flags[at]))); };
  return half(0) | half(16) << 16;
#else
  std::uint32_t bits = 0;
  for (std::size_t i = 0; i < block_size; ++i) bits |= std::uint32_t{flags[i] & 1U} << i;
  return bits;
#endif
}

/// Those of `frames` that pass the test.
template <typename Test>
FrameSet frames_where(FrameSet frames, Test test) {
  const auto block = [&](std::size_t first) -> std::uint64_t {
    if (frames.slice<std::uint32_t>(first) == 0) return 0;
    std::array<std::uint8_t, block_size> flags;
    for (std::size_t i = 0; i < block_size; ++i) flags[i] = test(first + i) ? 0xff : 0;
    return to_bits(flags);
  };
  return frames & FrameSet::of_words(block(0) | block(32) << 32, block(64) | block(96) << 32);
}

/// The same with a test for each family.
template <typename Ipv4Test, typename Ipv6Test>
FrameSet frames_where(const Burst& burst, FrameSet frames, Ipv4Test ipv4_test, Ipv6Test ipv6_test) {
  const FrameSet ipv4 = frames_where(frames - burst.ipv6, ipv4_test);
  return burst.ipv6.empty() ? ipv4 : ipv4 | frames_where(frames & burst.ipv6, ipv6_test);
}

/// Calls `visit(row, lane, mask)`, where the mask has all bits for the rows in `frames` and none for the others.
template <typename Visit>
void for_each_masked_row(FrameSet frames, Visit visit) {
  static constexpr std::array<std::uint16_t, lanes> lane_bits{1,   2,   4,    8,    16,   32,   64,    128,
                                                              256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
  const std::size_t size = frames.extent();
  for (std::size_t first = 0; first < size; first += lanes) {
    const std::uint16_t bits = frames.slice<std::uint16_t>(first);
#pragma GCC unroll 1
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      visit(first + lane, lane, static_cast<std::uint16_t>(-std::uint16_t{(bits & lane_bits[lane]) != 0}));
    }
  }
}

inline std::uint32_t sum(const Burst::Column<std::uint16_t>& column, FrameSet frames) {
  std::array<std::uint32_t, lanes> sums{};
  for_each_masked_row(frames, [&](std::size_t i, std::size_t lane, std::uint16_t mask) {
    sums[lane] += static_cast<std::uint16_t>(column[i] & mask);
  });
  return std::accumulate(sums.begin(), sums.end(), std::uint32_t{0});
}

/// For a column of two-byte values.
template <typename Value>
void fill(Burst::Column<Value>& column, FrameSet frames, Value value) {
  const auto bits = std::bit_cast<std::uint16_t>(value);
  for_each_masked_row(frames, [&](std::size_t i, std::size_t, std::uint16_t mask) {
    column[i] = static_cast<Value>((static_cast<std::uint16_t>(column[i]) & ~mask) | (bits & mask));
  });
}

/// For work that follows pointers. Counting through a whole burst is quicker than walking a set.
template <typename Visit>
void for_each_frame(FrameSet frames, Visit visit) {
  const std::size_t size = frames.extent();
  if (frames != FrameSet::first(size)) return frames.for_each(visit);
#pragma GCC unroll 4
  for (std::size_t i = 0; i < size; ++i) visit(i);
}

/// Turns the 16 bytes at `offset` from each pointer into four columns, in network byte order.
inline void read_words(Burst::Column<std::uint8_t*>& pointers, std::size_t size, std::size_t offset,
                       std::array<Burst::Column<std::uint32_t>, 4>& columns) {
  using Words [[gnu::vector_size(16)]] = std::uint32_t;
  for (std::size_t i = size; i % 4 != 0; ++i) pointers[i] = pointers[0];
  for (std::size_t i = 0; i < size; i += 4) {
    const auto row = [&](std::size_t n) { return load_word<Words>(pointers[i + n] + offset); };
    const auto store = [&](std::size_t number, Words words) { std::memcpy(&columns[number][i], &words, sizeof words); };
    const Words a = row(0), b = row(1), c = row(2), d = row(3);
    const Words ab01 = __builtin_shufflevector(a, b, 0, 4, 1, 5), ab23 = __builtin_shufflevector(a, b, 2, 6, 3, 7);
    const Words cd01 = __builtin_shufflevector(c, d, 0, 4, 1, 5), cd23 = __builtin_shufflevector(c, d, 2, 6, 3, 7);
    store(0, __builtin_shufflevector(ab01, cd01, 0, 1, 4, 5));
    store(1, __builtin_shufflevector(ab01, cd01, 2, 3, 6, 7));
    store(2, __builtin_shufflevector(ab23, cd23, 0, 1, 4, 5));
    store(3, __builtin_shufflevector(ab23, cd23, 2, 3, 6, 7));
  }
}

/// Calls `visit(value, frames)` once for each value that `frames` have in the column.
template <typename Value, typename Visit>
void for_each_group(FrameSet frames, const Burst::Column<Value>& column, Visit visit) {
  while (!frames.empty()) {
    const Value value = column[frames.front()];
    const FrameSet group = frames_where(frames, [&](std::size_t i) { return column[i] == value; });
    frames -= group;
    visit(value, group);
  }
}

/// The same for the values in a sorted list.
template <typename Value, typename Visit>
void for_each_group_among(const std::vector<Value>& wanted, FrameSet frames, const Burst::Column<Value>& column,
                          Visit visit) {
  constexpr std::size_t few = 4;
  if (wanted.size() > few) {
    return for_each_group(frames, column, [&](Value value, FrameSet group) {
      if (std::ranges::binary_search(wanted, value)) visit(value, group);
    });
  }
  for (const Value value : wanted) {
    const FrameSet group = frames_where(frames, [&](std::size_t i) { return column[i] == value; });
    if (!group.empty()) visit(value, group);
  }
}

}  // namespace hopd::dataplane
