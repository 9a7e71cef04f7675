#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "hopd/filter/key.hpp"
#include "hopd/filter/range_table.hpp"

namespace hopd::filter {

/// What a rule is compiled into: for each of these, the ranges of values that it matches.
enum class Field : std::uint8_t {
  ipv4_destination,
  ipv4_source,
  ipv6_destination,
  ipv6_source,
  destination_port,
  source_port,
  kind,
  dscp,
};
inline constexpr std::size_t field_count = 8;

/// The value of `Field::kind`. A detail means something only together with the other two.
constexpr std::uint32_t kind_of(Piece piece, std::uint8_t protocol, std::uint8_t detail) {
  return static_cast<std::uint32_t>(piece) << 16 | std::uint32_t{protocol} << 8 | detail;
}

/// Finds a packet's first match, in a time that hardly depends on the rules. For each field, a table gives the set of
/// rules that the packet's value fits. The first rule that is in all of these sets is the match.
class Classifier {
 public:
  static constexpr std::size_t max_packets = 128;

  /// Throws Budget::Exhausted.
  Classifier(std::span<const Rule> rules, Budget& budget);

  /// The number of rules where none matches.
  std::size_t first_match(const Key& key) const noexcept;

  /// The same for packets of one family, a field at a time, so that their cache misses overlap. For the nth packet,
  /// `packets` gives pointers to the bytes of `source(n)` and `destination(n)`, and the values of `source_port(n)`,
  /// `destination_port(n)`, `kind(n)` and `dscp(n)`. False, with nothing written, if it is plain that none matches.
  template <typename Packets>
  bool first_matches(net::Family family, const Packets& packets, std::size_t count,
                     std::uint16_t* rules) const noexcept;

 private:
  template <typename T>
  using PerPacket = std::array<T, max_packets>;

  /// One field's table, and the sets of rules that its numbers stand for.
  struct Index {
    RangeTable table;
    /// A bit for each rule, in `words_` words for each set.
    std::vector<std::uint64_t> sets;
    /// For each set, a bit for each `words_per_bit_` words that hold a rule. Of sets of one word, that word.
    std::vector<std::uint64_t> summaries;
  };

  /// What is known of some packets so far.
  struct Search {
    std::size_t count;
    std::size_t fields = 0;
    std::array<const std::uint64_t*, field_count> sets;
    std::array<PerPacket<std::uint32_t>, field_count> numbers;
    /// What the summaries have in common.
    PerPacket<std::uint64_t> candidates;
  };

  Index make_index(std::span<const Rule> rules, Field field, Budget& budget) const;
  /// These take one more field into account. False when no packet has a candidate left.
  template <typename ValueOf>
  bool narrow(Search& search, Field field, ValueOf value_of) const;
  template <typename BytesOf>
  bool narrow_by_address(Search& search, Field field, BytesOf bytes_of) const;
  template <typename NumberOf>
  static bool intersect(Search& search, const Index& index, NumberOf number_of);
  /// For lists of more than one word.
  std::uint16_t first_common_rule(const Search& search, std::size_t n) const noexcept;

  std::uint16_t size_;
  std::size_t words_;
  std::size_t words_per_bit_;
  /// Nothing for a field that no rule asks for.
  std::array<std::optional<Index>, field_count> indexes_;
};

template <typename NumberOf>
bool Classifier::intersect(Search& search, const Index& index, NumberOf number_of) {
  PerPacket<std::uint32_t>& numbers = search.numbers[search.fields];
  const std::uint64_t* summaries = index.summaries.data();
  search.sets[search.fields++] = index.sets.data();
  std::uint64_t any = 0;
#pragma GCC unroll 4
  for (std::size_t n = 0, count = search.count; n < count; ++n) {
    const std::uint32_t number = numbers[n] = number_of(n);
    any |= search.candidates[n] &= summaries[number];
  }
  return any != 0;
}

template <typename ValueOf>
bool Classifier::narrow(Search& search, Field field, ValueOf value_of) const {
  const auto& index = indexes_[static_cast<std::size_t>(field)];
  return !index ||
         intersect(search, *index, [&, table = index->table.reader()](std::size_t n) { return table[value_of(n)]; });
}

template <typename BytesOf>
bool Classifier::narrow_by_address(Search& search, Field field, BytesOf bytes_of) const {
  const auto& index = indexes_[static_cast<std::size_t>(field)];
  if (!index) return true;
  const RangeTable::Reader table = index->table.reader();
  PerPacket<std::uint32_t>& numbers = search.numbers[search.fields];
  constexpr std::size_t group = 64;
  for (std::size_t first = 0, count = search.count; first < count; first += group) {
    // The packets that need another level. In a list, each one's place would have to wait for the lookups before it.
    std::uint64_t walking = 0;
    const auto take = [&](std::size_t n, std::uint32_t entry) {
      numbers[n] = entry;
      walking |= std::uint64_t{entry / RangeTable::deeper} << n % group;
    };
    const std::size_t end = std::min(first + group, count);
#pragma GCC unroll 4
    for (std::size_t n = first; n < end; ++n) take(n, table[be16toh(net::load_word<std::uint16_t>(bytes_of(n)))]);

    // Below the root a long list is not in the cache, so all packets ask for a line before any waits for one.
    for (std::size_t byte = 2; walking != 0; ++byte) {
      const auto for_each_walking = [first, all = std::exchange(walking, 0)](auto visit) {
        for (std::uint64_t rest = all; rest != 0; rest &= rest - 1) visit(first + std::countr_zero(rest));
      };
      for_each_walking([&](std::size_t n) {
        numbers[n] += bytes_of(n)[byte] - RangeTable::deeper;
        __builtin_prefetch(&table.cell(numbers[n]));
      });
      for_each_walking([&](std::size_t n) {
        numbers[n] = table.position(numbers[n]);
        __builtin_prefetch(&table.entries[numbers[n]]);
      });
      for_each_walking([&](std::size_t n) { take(n, table.entries[numbers[n]]); });
    }
  }
  return intersect(search, *index, [&](std::size_t n) { return numbers[n]; });
}

template <typename Packets>
bool Classifier::first_matches(net::Family family, const Packets& packets, std::size_t count,
                               std::uint16_t* rules) const noexcept {
  const bool ipv4 = family == net::Family::ipv4;
  Search search;
  search.count = count;
  std::fill_n(search.candidates.begin(), count, ~std::uint64_t{0});
  const bool any =
      size_ != 0 &&
      narrow_by_address(search, ipv4 ? Field::ipv4_destination : Field::ipv6_destination,
                        [&](std::size_t n) { return packets.destination(n); }) &&
      narrow_by_address(search, ipv4 ? Field::ipv4_source : Field::ipv6_source,
                        [&](std::size_t n) { return packets.source(n); }) &&
      narrow(search, Field::destination_port, [&](std::size_t n) { return packets.destination_port(n); }) &&
      narrow(search, Field::kind, [&](std::size_t n) { return packets.kind(n); }) &&
      narrow(search, Field::source_port, [&](std::size_t n) { return packets.source_port(n); }) &&
      narrow(search, Field::dscp, [&](std::size_t n) { return packets.dscp(n); });
  if (!any) return false;

  const std::uint16_t none = size_;
  if (search.fields == 0) {
    std::fill_n(rules, count, 0);
  } else if (words_ == 1) {
    for (std::size_t n = 0; n < count; ++n) {
      rules[n] = std::min(static_cast<std::uint16_t>(std::countr_zero(search.candidates[n])), none);
    }
  } else {
    for (std::size_t n = 0; n < count; ++n) rules[n] = search.candidates[n] == 0 ? none : first_common_rule(search, n);
  }
  return true;
}

/// A list with all that takes long to work out from it.
class CompiledList {
 public:
  /// Throws Budget::Exhausted.
  CompiledList(const List& source, Budget& budget);

  /// `conditions_text`, cut short where it would fill more than some lines.
  std::string conditions(std::size_t rule) const;

  const List list;
  const Classifier classifier;
  /// For each rule, and for the default: a text that stays the same for as long as the rule does. What its files hold
  /// is no part of it.
  const std::vector<std::string> identities;
};

}  // namespace hopd::filter
