#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <vector>

namespace hopd::filter {

/// Wide enough for any field.
using Value = unsigned __int128;

/// The memory that compiled lists may still take.
class Budget {
 public:
  struct Exhausted : std::exception {};

  explicit Budget(std::size_t bytes) : left_(bytes) {}
  std::size_t left() const { return left_; }
  void spend(std::size_t bytes) {
    if (bytes > left_) throw Exhausted{};
    left_ -= bytes;
  }

 private:
  std::size_t left_;
};

/// Maps ranges of a field's values to numbers. It is a trie whose root takes the first bits, and each further node a
/// byte. Neighbouring slots with the same entry share it, and a slot's entry is found by counting bits, as in Poptrie.
class RangeTable {
 public:
  /// It lasts until the next one starts.
  struct Range {
    Value start;
    std::uint32_t number;
  };

  /// In an entry that is no number: the rest of it, plus the value's next byte, is the slot to ask next.
  static constexpr std::uint32_t deeper = 1U << 31;

  RangeTable() = default;
  /// The ranges are in order, and the first starts at 0. `bits - root_bits` is whole bytes.
  RangeTable(std::span<const Range> ranges, unsigned bits, unsigned root_bits, Budget& budget);

  struct Cell {
    /// The slots that have another entry than the slot before.
    std::uint32_t starts = 0;
    /// The position of the entry before the first of those.
    std::uint32_t before = 0;
  };

  /// A copy of the table's pointers, which stays in registers while a loop stores its results.
  struct Reader {
    const Cell* cells;
    const std::uint32_t* entries;

    /// The root's slots come first.
    const Cell& cell(std::uint32_t slot) const { return cells[slot / cell_slots]; }
    /// Of the slot's entry.
    std::uint32_t position(std::uint32_t slot) const {
      return cell(slot).before + std::popcount(cell(slot).starts << (~slot % cell_slots));
    }
    std::uint32_t operator[](std::uint32_t slot) const { return entries[position(slot)]; }
  };
  Reader reader() const { return {cells_.data(), entries_.data()}; }

 private:
  static constexpr std::uint32_t cell_slots = 32;

  std::uint32_t add_node(std::span<const Range> ranges, Value base, unsigned shift, std::uint32_t slots,
                         Budget& budget);

  std::vector<Cell> cells_;
  std::vector<std::uint32_t> entries_;
};

}  // namespace hopd::filter
