#include "rib/selection.hpp"

#include <algorithm>

namespace hopd::rib {
namespace {

bool beats(const Option& winner, const Option& later) {
  if (winner.lent != later.lent) return true;
  if (winner.tos != later.tos) return false;
  return winner.shares_domain_with(later) ? winner.rank < later.rank : winner.distance < later.distance;
}

fib::Disposition disposition_without_path(Action action) {
  if (action == Action::blackhole) return fib::Disposition::blackhole;
  return action == Action::prohibit ? fib::Disposition::prohibit : fib::Disposition::host_unreachable;
}

bool has_recursion(const Policy& policy) {
  return std::ranges::any_of(policy.options, [](const Option& option) {
    return std::ranges::any_of(option.paths, [](const Leg& leg) { return leg.hop->is_recursive(); });
  });
}

/// The same in every split that has the path, so that its flows stay with it. The highest bit is clear.
std::uint64_t share_name(const Leg& leg) {
  const HopKey& hop = leg.hop->key;
  const std::uint64_t gateway =
      hop.gateway.is_ipv4() ? hop.gateway.ipv4().value() : fold_hash(0, hash_value(hop.gateway)) >> 1;
  return (std::uint64_t{leg.to_destination} << 48 | index(hop.interface) << 32) ^ gateway;
}

/// RFC 1812 4.3.3.1: the code depends on whether the destination is on a directly connected network.
fib::Disposition unreachable_for_tos(const Policy& policy, const OptionIndices& winners, const Judge& judge) {
  bool connected = policy.on_connected_network;
  for (const std::uint16_t i : winners) {
    for (const Leg* leg : judge.legs_in_use(policy.options[i])) connected |= leg->hop->key.gateway.is_unspecified();
  }
  return connected ? fib::Disposition::host_unreachable_for_tos : fib::Disposition::network_unreachable_for_tos;
}

}  // namespace

std::size_t hash_value(const Policy& policy) {
  std::size_t hash = fold_hash(0, policy.own.value_or(fib::Disposition::rewrite));
  for (const Option& option : policy.options) {
    hash = fold_hash(hash, option.tos, option.distance, option.action, option.paths.size());
    for (const auto* legs : {&option.paths, &option.backups}) {
      for (const Leg& leg : *legs) hash = fold_hash(hash, reinterpret_cast<std::uintptr_t>(leg.hop.get()), leg.weight);
    }
  }
  return hash;
}

PathState Judge::state(const Leg& leg, std::uint8_t tos) const {
  const PathState own = state_of_hop(leg, tos);
  return avoids_ != nullptr && own == PathState::usable && (*avoids_)(*leg.hop) ? PathState::loop : own;
}

PathState Judge::state_of_hop(const Leg& leg, std::uint8_t tos) const {
  const NextHop& hop = *leg.hop;
  if (!hop.is_recursive()) return hop.state;
  if (prefix_ ? hop.loops_at.contains(*prefix_) : leg.looped) return PathState::loop;
  if (hop.pending) return PathState::usable;
  const bool serves_tos = (hop.tos_classes & (1U | 1U << fib::tos_class(tos))) != 0;
  return serves_tos ? hop.state : PathState::unresolved;
}

bool Judge::any_usable(std::span<const Leg> legs, std::uint8_t tos) const {
  return std::ranges::any_of(legs, [&](const Leg& leg) { return state(leg, tos) == PathState::usable; });
}

bool Judge::is_usable(const Option& option) const {
  if (option.distance == unusable_distance) return false;
  return option.action != Action::forward || option.permanent || any_usable(option.paths, option.tos) ||
         any_usable(option.backups, option.tos);
}

boost::container::small_vector<const Leg*, 4> Judge::legs_in_use(const Option& option) const {
  boost::container::small_vector<const Leg*, 4> legs;
  for (const Leg& leg : any_usable(option.paths, option.tos) ? option.paths : option.backups) {
    if (state(leg, option.tos) == PathState::usable) legs.push_back(&leg);
  }
  return legs;
}

OptionIndices select(const Policy& policy, const Judge& judge) {
  OptionIndices winners;
  for (std::size_t i = 0; i < policy.options.size(); ++i) {
    const Option& option = policy.options[i];
    if (!winners.empty() && beats(policy.options[winners.back()], option)) continue;
    if (judge.is_usable(option)) winners.push_back(static_cast<std::uint16_t>(i));
  }
  return winners;
}

fib::Decision decide(fib::Fib& fib, const Policy& policy, const OptionIndices& winners, const Judge& judge,
                     const std::function<fib::Decision(const Leg&)>& decision_of) {
  // A path that is also behind one of the gateways must draw differently here, or the two splits would be skewed.
  const std::uint64_t salt = has_recursion(policy) ? std::uint64_t{1} << 63 : 0;
  std::array<std::optional<fib::Decision>, fib::tos_classes> own_decisions;
  for (auto winner = winners.begin(); winner != winners.end();) {
    const Option& head = policy.options[*winner];
    boost::container::small_vector<fib::Share, 4> shares;
    for (; winner != winners.end() && policy.options[*winner].tos == head.tos; ++winner) {
      for (const Leg* leg : judge.legs_in_use(policy.options[*winner])) {
        shares.push_back({decision_of(*leg), salt | share_name(*leg), leg->weight});
      }
    }
    own_decisions[fib::tos_class(head.tos)] =
        shares.empty() ? disposition_without_path(head.action) : fib.split({shares.data(), shares.size()});
  }
  if (policy.options[winners.back()].tos == 0) return *own_decisions[0];

  const fib::Decision fallback = own_decisions[0].value_or(unreachable_for_tos(policy, winners, judge));
  std::array<fib::Decision, fib::tos_classes> decisions;
  for (std::size_t i = 0; i < fib::tos_classes; ++i) decisions[i] = own_decisions[i].value_or(fallback);
  return fib.by_tos(decisions);
}

}  // namespace hopd::rib
