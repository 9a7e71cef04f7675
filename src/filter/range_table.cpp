#include "hopd/filter/range_table.hpp"

namespace hopd::filter {

RangeTable::RangeTable(std::span<const Range> ranges, unsigned bits, unsigned root_bits, Budget& budget) {
  // So that the first cell has an entry before it.
  entries_.push_back(0);
  add_node(ranges, 0, bits - root_bits, 1U << root_bits, budget);
  cells_.shrink_to_fit();
  entries_.shrink_to_fit();
}

/// Each slot stands for 2^`shift` values, from `base` on. `ranges` are those that the node has a part of. Gives the
/// number of the node's first slot.
std::uint32_t RangeTable::add_node(std::span<const Range> ranges, Value base, unsigned shift, std::uint32_t slots,
                                   Budget& budget) {
  constexpr unsigned node_bits = 8;
  const std::size_t first_cell = cells_.size();
  budget.spend(slots / cell_slots * sizeof(Cell));
  cells_.resize(first_cell + slots / cell_slots);

  const auto slot_of = [&](std::size_t i) {
    return i < ranges.size() ? static_cast<std::uint32_t>((ranges[i].start - base) >> shift) : slots;
  };
  std::vector<std::uint32_t> entries;
  std::size_t current = 0;
  for (std::uint32_t slot = 0; slot < slots;) {
    const Value start = base + (Value{slot} << shift);
    if (current + 1 < ranges.size() && ranges[current + 1].start == start) ++current;
    cells_[first_cell + slot / cell_slots].starts |= 1U << slot % cell_slots;
    std::size_t end = current + 1;
    while (slot_of(end) == slot) ++end;
    if (end == current + 1) {
      entries.push_back(ranges[current].number);
      slot = slot_of(end);
    } else {
      const auto inside = ranges.subspan(current, end - current);
      entries.push_back(deeper | add_node(inside, start, shift - node_bits, 1U << node_bits, budget));
      current = end - 1;
      ++slot;
    }
  }

  auto before = static_cast<std::uint32_t>(entries_.size() - 1);
  for (Cell& cell : std::span{cells_}.subspan(first_cell, slots / cell_slots)) {
    cell.before = before;
    before += std::popcount(cell.starts);
  }
  budget.spend(entries.size() * sizeof(std::uint32_t));
  entries_.insert(entries_.end(), entries.begin(), entries.end());
  return static_cast<std::uint32_t>(first_cell * cell_slots);
}

}  // namespace hopd::filter
