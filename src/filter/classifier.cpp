#include "hopd/filter/classifier.hpp"

#include <boost/unordered/unordered_flat_map.hpp>
#include <random>

#include "filter/intervals.hpp"
#include "hopd/filter/names.hpp"

namespace hopd::filter {
namespace {

constexpr std::size_t word_bits = 64;

/// From this value on, the rule matches if it did not, or the other way round.
struct [[gnu::packed]] Edge {
  Value at;
  std::uint16_t rule;
};

std::vector<Edge> edges_of(std::span<const Rule> rules, Field field) {
  std::vector<Edge> edges;
  for (std::size_t i = 0; i < rules.size(); ++i) {
    const auto rule = static_cast<std::uint16_t>(i);
    for (const auto& [first, last] : intervals_of(rules[i], field)) {
      edges.push_back({first, rule});
      if (last != highest_of(field)) edges.push_back({last + 1, rule});
    }
  }
  std::ranges::sort(edges, [](const Edge& left, const Edge& right) { return left.at < right.at; });
  return edges;
}

/// A set of rules that changes one rule at a time, and numbers each different state that it is asked about.
class SetNumbering {
 public:
  SetNumbering(std::size_t words, std::vector<std::uint64_t>& sets, Budget& budget)
      : current_(words), salts_(words * word_bits), sets_(sets), budget_(budget) {
    std::ranges::generate(salts_, std::mt19937_64{});
  }

  void flip(std::size_t rule) {
    current_[rule / word_bits] ^= std::uint64_t{1} << rule % word_bits;
    hash_ ^= salts_[rule];
  }

  std::uint32_t number() {
    const std::size_t words = current_.size();
    for (std::uint64_t hash = hash_;; ++hash) {
      const auto [known, is_new] = numbers_.try_emplace(hash, numbers_.size());
      if (is_new) {
        // With its summary.
        budget_.spend((words + 1) * sizeof(std::uint64_t));
        sets_.insert(sets_.end(), current_.begin(), current_.end());
      }
      if (std::equal(current_.begin(), current_.end(), &sets_[known->second * words])) return known->second;
    }
  }

 private:
  std::vector<std::uint64_t> current_;
  std::vector<std::uint64_t> salts_;
  std::uint64_t hash_ = 0;
  boost::unordered_flat_map<std::uint64_t, std::uint32_t> numbers_;
  std::vector<std::uint64_t>& sets_;
  Budget& budget_;
};

/// One key, as `first_matches` reads packets.
class OneKey {
 public:
  explicit OneKey(const Key& key) : key_(key), source_(bytes_of(key.source)), destination_(bytes_of(key.destination)) {}

  const std::uint8_t* source(std::size_t) const { return source_.data(); }
  const std::uint8_t* destination(std::size_t) const { return destination_.data(); }
  std::uint16_t source_port(std::size_t) const { return key_.source_port; }
  std::uint16_t destination_port(std::size_t) const { return key_.destination_port; }
  std::uint32_t kind(std::size_t) const { return kind_of(key_.piece, key_.protocol, key_.detail); }
  std::uint8_t dscp(std::size_t) const { return key_.dscp; }

 private:
  using AddressBytes = std::array<std::uint8_t, sizeof(Value)>;

  static AddressBytes bytes_of(net::IpAddress address) {
    const net::Ipv6Address wide{address.value() << (128 - address.bits())};
    return std::bit_cast<AddressBytes>(std::array<std::uint64_t, 2>{htobe64(wide.high()), htobe64(wide.low())});
  }

  const Key& key_;
  AddressBytes source_;
  AddressBytes destination_;
};

std::vector<std::string> identities_of(const List& list) {
  std::vector<std::string> identities;
  identities.reserve(list.rules.size() + 1);
  for (const Rule& rule : list.rules) {
    identities.push_back(fmt::format("{} {} {} {}\n{}", name(rule.action), rule.rate.value_or(0), rule.log, rule.name,
                                     conditions_text(rule)));
  }
  identities.emplace_back(name(list.default_action));
  return identities;
}

}  // namespace

Classifier::Classifier(std::span<const Rule> rules, Budget& budget)
    : size_(static_cast<std::uint16_t>(rules.size())),
      words_((rules.size() + word_bits - 1) / word_bits),
      words_per_bit_((words_ + word_bits - 1) / word_bits) {
  static_assert(max_rules < UINT16_MAX);
  for (std::size_t i = 0; i < field_count; ++i) {
    const auto field = static_cast<Field>(i);
    const Intervals all{{0, highest_of(field)}};
    if (std::ranges::any_of(rules, [&](const Rule& rule) { return intervals_of(rule, field) != all; })) {
      indexes_[i] = make_index(rules, field, budget);
    }
  }
}

Classifier::Index Classifier::make_index(std::span<const Rule> rules, Field field, Budget& budget) const {
  Index index;
  const std::vector<Edge> edges = edges_of(rules, field);
  SetNumbering set{words_, index.sets, budget};
  std::vector<RangeTable::Range> ranges;
  Value start = 0;
  for (const Edge& edge : edges) {
    if (edge.at != start) ranges.push_back({std::exchange(start, Value{edge.at}), set.number()});
    set.flip(edge.rule);
  }
  ranges.push_back({start, set.number()});
  index.sets.shrink_to_fit();

  const unsigned bits = bits_of(field);
  index.table = RangeTable{ranges, bits, field <= Field::ipv6_source ? 16 : bits, budget};

  index.summaries.resize(index.sets.size() / words_);
  for (std::size_t i = 0; i < index.sets.size(); ++i) {
    const std::uint64_t word = index.sets[i];
    index.summaries[i / words_] |= words_ == 1 ? word : std::uint64_t{word != 0} << (i % words_ / words_per_bit_);
  }
  return index;
}

std::uint16_t Classifier::first_common_rule(const Search& search, std::size_t n) const noexcept {
  std::array<const std::uint64_t*, field_count> sets;
  for (std::size_t field = 0; field < search.fields; ++field) {
    sets[field] = search.sets[field] + search.numbers[field][n] * words_;
  }
  for (std::uint64_t candidates = search.candidates[n]; candidates != 0; candidates &= candidates - 1) {
    const std::size_t first = std::countr_zero(candidates) * words_per_bit_;
    for (std::size_t word = first; word < std::min(first + words_per_bit_, words_); ++word) {
      std::uint64_t common = ~std::uint64_t{0};
      for (std::size_t field = 0; field < search.fields; ++field) common &= sets[field][word];
      if (common != 0) return static_cast<std::uint16_t>(word * word_bits + std::countr_zero(common));
    }
  }
  return size_;
}

std::size_t Classifier::first_match(const Key& key) const noexcept {
  std::uint16_t rule = size_;
  first_matches(key.source.family(), OneKey{key}, 1, &rule);
  return rule;
}

CompiledList::CompiledList(const List& source, Budget& budget)
    : list(source), classifier(source.rules, budget), identities(identities_of(source)) {}

std::string CompiledList::conditions(std::size_t rule) const {
  constexpr std::size_t longest = 400;
  const std::string_view text = std::string_view{identities[rule]}.substr(identities[rule].find('\n') + 1);
  if (text.size() <= longest) return std::string{text};
  // The end tells the protocol and the ports.
  const std::size_t resume = std::min(text.find_first_of(", ", text.size() - longest / 2), text.size());
  return fmt::format("{}...{}", text.substr(0, text.find_last_of(", ", longest / 2) + 1), text.substr(resume));
}

std::optional<std::size_t> compile(Settings& settings, std::size_t byte_limit) {
  Budget budget{byte_limit};
  settings.compiled.clear();
  try {
    for (const List& list : settings.lists) settings.compiled.push_back(std::make_shared<CompiledList>(list, budget));
  } catch (const Budget::Exhausted&) {
    return settings.compiled.size();
  }
  return std::nullopt;
}

}  // namespace hopd::filter
