#include "hopd/filter/filters.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include "hopd/filter/names.hpp"

namespace hopd::filter {

void Filters::configure(const Settings& settings) {
  ByName next;
  positions_.clear();
  for (const auto& compiled : settings.compiled) {
    const auto& filter = next[compiled->list.name] = make_filter(compiled);
    for (std::size_t rule = 0; rule < filter->states.size(); ++rule) {
      positions_.emplace_back(filter->states[rule]->id, Position{filter.get(), rule});
    }
  }
  std::ranges::sort(positions_, {}, &std::pair<RuleId, Position>::first);
  filters_ = std::move(next);
}

std::shared_ptr<const Filter> Filters::make_filter(const std::shared_ptr<const CompiledList>& compiled) {
  // Of equal rules only the first ever matches, so only that one has anything to keep.
  boost::unordered_flat_map<std::string_view, std::shared_ptr<RuleState>> kept;
  if (const auto before = filters_.find(compiled->list.name); before != filters_.end()) {
    const Filter& old = *before->second;
    for (std::size_t rule = 0; rule < old.states.size(); ++rule) {
      kept.try_emplace(old.compiled->identities[rule], old.states[rule]);
    }
  }
  const auto filter = std::make_shared<Filter>(Filter{compiled});
  for (const std::string& identity : compiled->identities) {
    const auto found = kept.find(identity);
    auto state = found != kept.end() ? std::move(found->second) : nullptr;
    if (!state)
      state = std::make_shared<RuleState>(RuleId{++last_id_}, compiled->list, filter->states.size(), workers_);
    filter->states.push_back(std::move(state));
  }
  return filter;
}

std::optional<Filters::Position> Filters::find(RuleId id) const {
  const auto found = std::ranges::lower_bound(positions_, id, {}, &std::pair<RuleId, Position>::first);
  return found != positions_.end() && found->first == id ? std::optional{found->second} : std::nullopt;
}

void Filters::log(RuleId id, Direction direction, std::string_view interface, net::Bytes packet) {
  const auto position = find(id);
  const auto parsed = net::IpPacket::parse(packet);
  if (!position || !parsed) return;
  const auto [filter, rule] = *position;
  log_.info("filter {} rule {} ({}), {} {}: {}, length {}", filter->list().name, label_of(filter->list(), rule),
            name(filter->list().action_of(rule)), direction == Direction::in ? "in on" : "out of", interface,
            to_string(read_key(*parsed).key), parsed->total_length());
}

void Filters::clear_counters() {
  for (const auto& [name, filter] : filters_) {
    for (const auto& state : filter->states) state->cleared = state->totals();
  }
}

}  // namespace hopd::filter
