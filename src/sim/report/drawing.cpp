#include "sim/report/drawing.hpp"

#include <algorithm>
#include <boost/json/value.hpp>

#include "hopd/link/interfaces.hpp"
#include "sim/study/outage.hpp"

namespace hopd::sim {
namespace {

namespace json = boost::json;

json::value scenario_of(const Survey& survey, std::size_t router, std::string_view interface) {
  const auto found = std::ranges::find_if(survey.cases, [&](const Survey::Case& each) {
    return each.failure.router == router && each.failure.interface == interface;
  });
  return found != survey.cases.end() ? json::value(found - survey.cases.begin() + 1) : nullptr;
}

}  // namespace

Drawing::Drawing(const Description& description) : description_(description) {
  const auto add_switch = [&] { return description.routers.size() + switches_++; };
  for (const Description::Link& link : description.links) {
    first_lines_.push_back(lines_.size());
    if (fails_as_a_whole(link)) {
      lines_.push_back({link.ends, link.ends.back().router, link.tunnel});
      continue;
    }
    const std::size_t middle = add_switch();
    for (const Description::End& end : link.ends) lines_.push_back({{end}, middle, link.tunnel});
  }
  for (std::size_t router = 0; router < description.routers.size(); ++router) {
    for (const auto& [name, interface] : description.routers[router].interfaces) {
      if (!is_uplink(interface)) continue;
      uplinks_[{router, name}] = lines_.size();
      lines_.push_back({{{router, name}}, add_switch()});
    }
  }
}

std::vector<std::size_t> Drawing::lines_of(const Simulation& simulation, std::size_t router, const Hop& hop) const {
  std::vector<std::size_t> lines = own_lines(simulation, router, hop);
  if (hop.underlay == nullptr) return lines;
  for (const auto& [carrier, outer] : hop.underlay->hops) {
    if (outer.fate != Fate::forwarded) continue;
    std::ranges::copy(lines_of(simulation, carrier, outer), std::back_inserter(lines));
  }
  return lines;
}

std::vector<std::size_t> Drawing::own_lines(const Simulation& simulation, std::size_t router, const Hop& hop) const {
  if (hop.out == net::no_interface) return {};
  const std::string& out = simulation.machine(router).router().interfaces()[hop.out].name();
  if (const auto uplink = uplinks_.find({router, out}); uplink != uplinks_.end()) return {uplink->second};
  const auto link = hop.next != no_router ? description_.link_between(router, out, hop.next) : std::nullopt;
  if (!link) return {};
  if (fails_as_a_whole(description_.links[*link])) return {first_lines_[*link]};
  std::vector<std::size_t> lines;
  const std::vector<Description::End>& ends = description_.links[*link].ends;
  for (std::size_t end = 0; end < ends.size(); ++end) {
    if (ends[end].router == router || ends[end].router == hop.next) lines.push_back(first_lines_[*link] + end);
  }
  return lines;
}

json::array Drawing::routers_json(const Survey& survey) const {
  json::array items;
  for (const Description::Router& router : description_.routers) {
    items.push_back(json::object{{"name", router.name}, {"scenario", scenario_of(survey, items.size(), "")}});
  }
  items.insert(items.end(), switches_, json::object{{"is_switch", true}});
  return items;
}

json::array Drawing::lines_json(const Survey& survey) const {
  std::map<Description::End, std::size_t> outlets;
  for (const Outlets::Outlet& outlet : survey.outlets.all()) outlets.emplace(outlet.end, outlets.size());
  json::array items;
  for (const auto& [ends, to, tunnel] : lines_) {
    std::string name;
    json::array senders;
    for (const Description::End& end : ends) {
      name += (name.empty() ? "" : " – ") + description_.name_of(end);
      if (const auto own = outlets.find({end.router, end.interface}); own != outlets.end())
        senders.push_back(own->second);
    }
    items.push_back(json::object{{"name", name},
                                 {"scenario", scenario_of(survey, ends.front().router, ends.front().interface)},
                                 {"tunnel", tunnel},
                                 {"joins", json::array{ends.front().router, to}},
                                 {"ends", std::move(senders)}});
  }
  return items;
}

}  // namespace hopd::sim
