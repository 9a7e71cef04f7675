#pragma once

#include <array>

#include "hopd/ospf/cost_settings.hpp"

namespace hopd::ospf {

/// Stands in for the bandwidth of a port that does not report its speed.
inline constexpr std::uint64_t assumed_bandwidth = 10'000'000'000;

/// The reference divided by the bandwidth, from 1 to 65534: 65535 would mark a stub router (RFC 6987).
std::uint16_t bandwidth_cost(std::uint64_t reference, std::uint64_t bandwidth);

/// The one-way delay to a neighbour, from round trips.
class DelayEstimate {
 public:
  void add(net::Duration round_trip);

  std::optional<net::Duration> smoothed() const { return smoothed_; }
  /// The least of the recent samples: the delay without queues.
  std::optional<net::Duration> propagation() const;

 private:
  net::Duration least_of_last(std::size_t count) const;

  std::array<net::Duration, 32> samples_{};
  std::size_t count_ = 0;
  std::optional<net::Duration> smoothed_;
};

/// The cost to advertise for `delay`: still `advertised`, unless the change is significant.
std::uint16_t delay_cost(const DelayCostSettings& settings, net::Duration delay,
                         std::optional<std::uint16_t> advertised);

/// What an idle link costs under the `load` model: from 30 to 210.
std::uint16_t idle_cost(std::uint64_t reference, std::uint64_t bandwidth, net::Duration delay);

/// The revised ARPANET metric (Khanna and Zinky, 1989).
class LoadMetric {
 public:
  /// Takes the utilisation, from 0 to 1, of the period that has just ended.
  void add(const LoadCostSettings& settings, double sample);

  std::uint16_t cost(std::uint16_t idle) const;
  double utilisation() const { return utilisation_; }

 private:
  double utilisation_ = 0;
  /// The advertised cost as a multiple of the idle cost.
  double factor_ = 1;
};

}  // namespace hopd::ospf
