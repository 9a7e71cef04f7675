#pragma once

#include "hopd/filter/classifier.hpp"

// What a list would do, for the warnings about a configuration.

namespace hopd::filter {

struct HiddenRule {
  std::size_t rule;
  /// An earlier one, which matches every packet that it does.
  std::size_t by;
};

std::vector<HiddenRule> hidden_rules(const List& list);

/// Packets like `key`, from any address of one prefix to any of another.
struct Traffic {
  net::IpPrefix sources;
  net::IpPrefix destinations;
  Key key;
};

/// The rule that stops the traffic, unless the list accepts it for some pair of addresses. It tries a pair in the
/// middle of the prefixes, and one for each rule that accepts.
std::optional<std::size_t> rule_that_stops(const CompiledList& compiled, const Traffic& traffic);

}  // namespace hopd::filter
