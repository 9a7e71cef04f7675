#include "hopd/filter/analysis.hpp"

#include "filter/intervals.hpp"

namespace hopd::filter {
namespace {

/// The packets that a rule matches.
class Extent {
 public:
  explicit Extent(const Rule& rule) {
    for (std::size_t i = 0; i < field_count; ++i) fields_[i] = intervals_of(rule, static_cast<Field>(i));
    // A family needs both of its addresses.
    for (const auto& [destination, source] : {std::pair{Field::ipv4_destination, Field::ipv4_source},
                                              std::pair{Field::ipv6_destination, Field::ipv6_source}}) {
      if (of(destination).empty() || of(source).empty()) of(destination) = of(source) = {};
    }
    empty_ = of(Field::kind).empty() || (of(Field::ipv4_source).empty() && of(Field::ipv6_source).empty());
  }

  bool empty() const { return empty_; }
  /// Rules often share a long list of prefixes, and then a glance at each field tells them apart.
  bool covers(const Extent& inner) const { return covers_first(inner, 1) && covers_first(inner, PTRDIFF_MAX); }

 private:
  bool covers_first(const Extent& inner, std::ptrdiff_t count) const {
    return std::ranges::equal(fields_, inner.fields_, [count](const Intervals& own, const Intervals& others) {
      return std::all_of(others.begin(), others.begin() + std::min(count, std::ssize(others)),
                         [&](const Interval& other) {
                           const auto around = std::ranges::lower_bound(own, other.last, {}, &Interval::last);
                           return around != own.end() && around->first <= other.first;
                         });
    });
  }

  Intervals& of(Field field) { return fields_[static_cast<std::size_t>(field)]; }

  std::array<Intervals, field_count> fields_;
  bool empty_;
};

net::IpAddress middle_of(net::IpPrefix prefix) {
  const Value first = prefix.address().value();
  return prefix.address().with_value(first + (prefix.last().value() - first) / 2);
}

std::optional<net::IpAddress> common_address(const Addresses& addresses, net::IpPrefix within) {
  if (addresses.is_any()) return middle_of(within);
  std::optional<net::IpAddress> found;
  addresses.for_each([&](net::IpPrefix prefix) {
    if (found) return;
    if (prefix.contains(within)) found = middle_of(within);
    if (within.contains(prefix)) found = middle_of(prefix);
  });
  return found;
}

}  // namespace

std::vector<HiddenRule> hidden_rules(const List& list) {
  const std::vector<Extent> extents{list.rules.begin(), list.rules.end()};
  std::vector<HiddenRule> hidden;
  for (std::size_t rule = 0; rule < extents.size(); ++rule) {
    // An empty file, which may fill up again, is no mistake.
    if (extents[rule].empty()) continue;
    std::size_t by = 0;
    while (!extents[by].covers(extents[rule])) ++by;
    if (by != rule) hidden.push_back({rule, by});
  }
  return hidden;
}

std::optional<std::size_t> rule_that_stops(const CompiledList& compiled, const Traffic& traffic) {
  const auto rule_for = [&](net::IpAddress source, net::IpAddress destination) {
    Key key = traffic.key;
    key.source = source;
    key.destination = destination;
    return compiled.classifier.first_match(key);
  };
  const List& list = compiled.list;
  for (const Rule& rule : list.rules) {
    if (rule.action != Action::accept) continue;
    const auto source = common_address(rule.source, traffic.sources);
    const auto destination = common_address(rule.destination, traffic.destinations);
    if (source && destination && list.action_of(rule_for(*source, *destination)) == Action::accept) return std::nullopt;
  }
  const std::size_t rule = rule_for(middle_of(traffic.sources), middle_of(traffic.destinations));
  return list.action_of(rule) == Action::accept ? std::nullopt : std::optional{rule};
}

}  // namespace hopd::filter
