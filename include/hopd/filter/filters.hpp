#pragma once

#include <map>

#include "hopd/filter/filter.hpp"
#include "hopd/net/log.hpp"

namespace hopd::filter {

/// The filters of a router, on its control thread.
class Filters {
 public:
  using ByName = std::map<std::string, std::shared_ptr<const Filter>, std::less<>>;

  struct Position {
    const Filter* filter;
    std::size_t rule;
  };

  Filters(net::Logger& log, std::size_t workers) : log_(log), workers_(workers) {}

  /// The settings are compiled. A rule that was in the list of the same name keeps its id, counters and rates.
  void configure(const Settings& settings);
  const ByName& all() const { return filters_; }
  /// Nothing for a rule that a reload has removed.
  std::optional<Position> find(RuleId id) const;

  /// For a packet that matched a rule with `log`.
  void log(RuleId id, Direction direction, std::string_view interface, net::Bytes packet);
  void clear_counters();

 private:
  std::shared_ptr<const Filter> make_filter(const std::shared_ptr<const CompiledList>& compiled);

  net::Logger& log_;
  std::size_t workers_;
  std::uint32_t last_id_ = 0;
  ByName filters_;
  /// Sorted.
  std::vector<std::pair<RuleId, Position>> positions_;
};

}  // namespace hopd::filter
