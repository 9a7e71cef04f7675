#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "hopd/net/time.hpp"

namespace hopd::ospf {

enum class CostModel { fixed, bandwidth, delay, load };

/// As the configuration spells it.
std::string_view name(CostModel model);

/// How one interface gets its cost.
struct InterfaceCost {
  CostModel model = CostModel::bandwidth;
  /// For `fixed`.
  std::uint16_t value = 0;

  bool operator==(const InterfaceCost&) const = default;
};

struct DelayCostSettings {
  /// Between echoes to each neighbour.
  net::Duration interval = 1s;
  /// The one-way delay that costs 1.
  net::Duration unit = 100us;
  std::uint16_t min_cost = 10;
  std::uint16_t max_cost = 10000;
  /// A cost is advertised once it is this many percent away from the last one.
  unsigned min_change = 20;

  bool operator==(const DelayCostSettings&) const = default;
};

struct LoadCostSettings {
  net::Duration period = 10s;
  /// The utilisation, in percent, up to which the cost stays at the idle cost.
  unsigned threshold = 50;
  /// Whether each period's utilisation is averaged with the last value.
  bool smoothing = true;
  /// The most that the cost moves in a period, in percent of the idle cost. 200 spans the whole range.
  unsigned max_step = 25;

  bool operator==(const LoadCostSettings&) const = default;
};

/// What the cost models of all interfaces share.
struct CostSettings {
  /// The bandwidth that costs 1, in bits per second.
  std::uint64_t reference_bandwidth = 100'000'000'000;
  DelayCostSettings delay;
  LoadCostSettings load;

  bool operator==(const CostSettings&) const = default;
};

/// The delays of RFC 8405.
struct SpfSettings {
  net::Duration initial_delay = 0ms;
  net::Duration short_delay = 100ms;
  net::Duration long_delay = 1s;
  net::Duration time_to_learn = 1s;
  net::Duration holddown = 3s;

  bool operator==(const SpfSettings&) const = default;
};

/// An interface's cost, and what it was made from.
struct CostStatus {
  CostModel model = CostModel::bandwidth;
  std::uint16_t cost = 0;
  /// Bits per second.
  std::uint64_t bandwidth = 0;
  /// One way. For `delay` and `load`, once a neighbour has answered.
  std::optional<net::Duration> delay;
  /// For `load`: from 0 to 1.
  std::optional<double> utilisation;
  std::optional<std::uint16_t> idle_cost;
  std::uint64_t echoes_lost = 0;
};

}  // namespace hopd::ospf
