#include "ospf/cost/models.hpp"

#include <algorithm>
#include <cmath>

namespace hopd::ospf {

std::string_view name(CostModel model) {
  constexpr std::array<std::string_view, 4> names{"fixed", "bandwidth", "delay", "load"};
  return names.at(static_cast<std::size_t>(model));
}

std::uint16_t bandwidth_cost(std::uint64_t reference, std::uint64_t bandwidth) {
  return static_cast<std::uint16_t>(std::clamp<std::uint64_t>(reference / bandwidth, 1, 65534));
}

void DelayEstimate::add(net::Duration round_trip) {
  samples_[count_++ % samples_.size()] = round_trip / 2;
  // A peer answers echoes at low priority, so one or two late replies say nothing about the link.
  const net::Duration sample = least_of_last(3);
  smoothed_ = smoothed_ ? *smoothed_ + (sample - *smoothed_) / 4 : sample;
}

std::optional<net::Duration> DelayEstimate::propagation() const {
  if (count_ == 0) return std::nullopt;
  return least_of_last(samples_.size());
}

net::Duration DelayEstimate::least_of_last(std::size_t count) const {
  net::Duration least = net::Duration::max();
  for (std::size_t age = 1; age <= std::min(count, count_); ++age) {
    least = std::min(least, samples_[(count_ - age) % samples_.size()]);
  }
  return least;
}

std::uint16_t delay_cost(const DelayCostSettings& settings, net::Duration delay,
                         std::optional<std::uint16_t> advertised) {
  const auto cost = static_cast<std::uint16_t>(
      std::clamp<std::int64_t>((delay + settings.unit / 2) / settings.unit, settings.min_cost, settings.max_cost));
  // Reaching a bound always counts, or links that are equally fast could stay at different costs.
  if (!advertised || cost == settings.min_cost || cost == settings.max_cost) return cost;
  const bool significant =
      static_cast<unsigned>(std::abs(cost - *advertised)) * 100 >= *advertised * settings.min_change;
  return significant ? cost : *advertised;
}

std::uint16_t idle_cost(std::uint64_t reference, std::uint64_t bandwidth, net::Duration delay) {
  constexpr double cheapest = 30;
  constexpr double dearest = 7 * cheapest;
  constexpr double per_tenfold_slower = 20;
  // A satellite hop weighs as much as a fifth of the bandwidth: 56 kbit/s by satellite beats 9.6 kbit/s by land.
  constexpr double for_satellite = 14;
  constexpr std::chrono::duration<double> satellite_delay = 250ms;

  const double slowness = std::log10(std::max(1.0, static_cast<double>(reference) / static_cast<double>(bandwidth)));
  const double by_bandwidth = std::min(cheapest + per_tenfold_slower * slowness, dearest - for_satellite);
  return static_cast<std::uint16_t>(std::lround(by_bandwidth + for_satellite * std::min(1.0, delay / satellite_delay)));
}

void LoadMetric::add(const LoadCostSettings& settings, double sample) {
  constexpr double ceiling = 3;
  utilisation_ = settings.smoothing ? (utilisation_ + sample) / 2 : sample;

  // An average only ever approaches a full link, or the threshold, so it is taken to the nearest percent.
  const double excess = std::max(0.0, std::round(utilisation_ * 100) - settings.threshold) / (100 - settings.threshold);
  const double target = 1 + (ceiling - 1) * excess;

  // Each change is flooded and costs every router an SPF. Small ones wait, unless they end at a bound.
  constexpr double least_change = 0.2;
  if (std::abs(target - factor_) < least_change && excess > 0 && excess < 1) return;
  const double step = settings.max_step / 100.0;
  factor_ = std::clamp(target, factor_ - step, factor_ + step);
}

std::uint16_t LoadMetric::cost(std::uint16_t idle) const {
  return static_cast<std::uint16_t>(std::lround(idle * factor_));
}

}  // namespace hopd::ospf
