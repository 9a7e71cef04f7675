#pragma once

#include <boost/container/small_vector.hpp>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "hopd/fib/fib.hpp"
#include "rib/next_hop.hpp"

namespace hopd::rib {

/// A path, bound to its next hop.
struct Leg {
  Ref<NextHop> hop;
  std::uint16_t weight = 1;
  bool looped = false;
  /// Its gateway was the prefix's network address, which stands for the packet's destination.
  bool to_destination = false;

  bool operator==(const Leg&) const = default;
};

/// A route, with only what decides where packets go.
struct Option {
  /// A default candidate, on a default route. It counts only while no other option is usable.
  bool lent = false;
  std::uint8_t tos = 0;
  Source source = Source::static_route;
  /// Stands for the metric, and is the same for all prefixes whose routes are in the same order.
  std::uint16_t rank = 0;
  std::uint8_t distance = 0;
  Action action = Action::forward;
  bool permanent = false;
  std::vector<Leg> paths;
  std::vector<Leg> backups;

  /// Metrics compare only within a routing domain (RFC 1812 5.2.4.3), which here is a source and a distance.
  bool shares_domain_with(const Option& other) const { return source == other.source && distance == other.distance; }
  bool operator==(const Option&) const = default;
};

/// All that a prefix's forwarding depends on, but the state of the next hops.
struct Policy {
  /// Sorted by `lent`, TOS, distance, source and rank.
  std::vector<Option> options;
  /// An address of the router, or a directed broadcast. No route overrides that.
  std::optional<fib::Disposition> own;
  bool on_connected_network = false;

  bool operator==(const Policy&) const = default;
};

std::size_t hash_value(const Policy& policy);

/// Says which paths and routes are usable. A gateway that is still pending gets the benefit of the doubt.
class Judge {
 public:
  /// Takes loops from the legs.
  Judge() = default;
  /// Takes loops from the gateways, while the legs may not have them yet.
  explicit Judge(net::IpPrefix prefix) : prefix_(prefix) {}
  /// Takes loops from the legs, and counts as one each usable hop that is to be avoided.
  using Avoids = std::function<bool(const NextHop&)>;
  explicit Judge(const Avoids* avoids) : avoids_(avoids) {}

  PathState state(const Leg& leg, std::uint8_t tos) const;
  bool any_usable(std::span<const Leg> legs, std::uint8_t tos) const;
  bool is_usable(const Option& option) const;
  /// The usable paths or, without any, the usable backups.
  boost::container::small_vector<const Leg*, 4> legs_in_use(const Option& option) const;

 private:
  PathState state_of_hop(const Leg& leg, std::uint8_t tos) const;

  std::optional<net::IpPrefix> prefix_;
  const Avoids* avoids_ = nullptr;
};

using OptionIndices = boost::container::small_vector<std::uint16_t, 4>;

/// The options that win for their TOS by best metric and policy (RFC 1812 5.2.4.3), in order.
OptionIndices select(const Policy& policy, const Judge& judge);

/// What the winners do with a packet, by weak TOS and weight. There is at least one.
fib::Decision decide(fib::Fib& fib, const Policy& policy, const OptionIndices& winners, const Judge& judge,
                     const std::function<fib::Decision(const Leg&)>& decision_of);

}  // namespace hopd::rib
