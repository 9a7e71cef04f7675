#include "sim/study/loads.hpp"

#include <algorithm>
#include <cmath>

#include "hopd/link/interfaces.hpp"
#include "hopd/sim/check.hpp"
#include "mgmt/grammar/text.hpp"

namespace hopd::sim {
namespace {

/// Adds what a hop sends to its interface, and to those under it if it is a tunnel.
void send(std::size_t router, const Hop& hop, double traffic, const Outlets& outlets, std::vector<double>& sent) {
  sent[outlets.number_of(router, hop.out)] += traffic;
  if (hop.underlay == nullptr) return;
  for (const auto& [carrier, outer] : hop.underlay->hops) {
    const bool is_sent = outer.next != no_router || outer.fate == Fate::left || outer.fate == Fate::delivered;
    if (is_sent && outer.out != net::no_interface) send(carrier, outer, traffic * outer.share, outlets, sent);
  }
}

/// Adds the traffic for one destination, of which `inflow` enters at each router. Returns how much arrives.
double spread(const Forwarding& forwarding, const Outlets& outlets, std::vector<double> inflow,
              std::vector<double>& sent) {
  double arrived = 0;
  // What a loop brings back to a router that is done goes no further.
  for (auto router = forwarding.order().rbegin(); router != forwarding.order().rend(); ++router) {
    const double traffic = inflow[*router];
    if (traffic == 0) continue;
    for (const Hop& hop : forwarding.hops(*router)) {
      const double part = traffic * hop.share;
      const bool ends_well = hop.fate == Fate::delivered || (hop.fate == Fate::left && forwarding.servers().empty());
      if (ends_well) arrived += part;
      if (hop.fate == Fate::forwarded) inflow[hop.next] += part;
      if (hop.out == net::no_interface || (hop.next == no_router && hop.fate != Fate::left && !ends_well)) continue;
      send(*router, hop, part, outlets, sent);
    }
  }
  return arrived;
}

}  // namespace

Outlets::Outlets(const Simulation& simulation) : numbers_(simulation.description().routers.size()) {
  const Description& description = simulation.description();
  for (std::size_t router = 0; router < numbers_.size(); ++router) {
    if (!simulation.machine(router).running()) continue;
    for (const link::Interface* interface : simulation.machine(router).router().interfaces().all()) {
      numbers_[router].resize(std::max(numbers_[router].size(), net::index(interface->id) + 1));
      numbers_[router][net::index(interface->id)] = all_.size();
      const auto& links = description.routers[router].interfaces.at(interface->name()).links;
      const bool has_one_wire = links.size() == 1 && description.links[links.front()].cable;
      all_.push_back(
          {{router, interface->name()}, has_one_wire ? description.links[links.front()].speed : interface->bandwidth});
    }
  }
}

Loads carry_demands(const Simulation& simulation, const Outlets& outlets) {
  const Description& description = simulation.description();
  std::map<net::IpAddress, std::vector<double>> inflows;
  double lost = 0;
  for (const Description::Demand& demand : description.demands) {
    const auto rate = static_cast<double>(demand.rate);
    inflows.try_emplace(demand.to, description.routers.size()).first->second[demand.from] += rate;
    lost += rate;
  }
  std::vector<double> sent(outlets.all().size());
  Forwarding forwarding{simulation.fabric()};
  for (auto& [destination, inflow] : inflows) {
    forwarding.follow({destination});
    lost -= spread(forwarding, outlets, std::move(inflow), sent);
  }
  const auto whole = [](double bits) { return static_cast<std::uint64_t>(std::round(std::max(bits, 0.0))); };
  Loads loads{.lost = whole(lost)};
  std::ranges::transform(sent, std::back_inserter(loads.sent), whole);
  return loads;
}

std::vector<Finding> check_with_loads(const Simulation& simulation, const Outlets& outlets, const Loads& loads) {
  std::vector<Finding> findings = check(simulation);
  for (std::size_t outlet = 0; outlet < loads.sent.size(); ++outlet) {
    const auto& [end, speed] = outlets.all()[outlet];
    if (speed == 0 || loads.sent[outlet] <= speed) continue;
    const Description::Router& router = simulation.description().routers[end.router];
    findings.push_back(
        {Finding::Kind::overload, router.locate->key({"interfaces", end.interface}), router.name,
         fmt::format("{} has {}bit/s to send, and room for {}bit/s", simulation.description().name_of(end),
                     mgmt::magnitude_text(static_cast<double>(loads.sent[outlet])),
                     mgmt::magnitude_text(static_cast<double>(speed)))});
  }
  return findings;
}

std::vector<Finding> new_findings(const std::vector<Finding>& before, std::vector<Finding> after) {
  const auto key_of = [](const Finding& one) { return std::tuple{one.kind, one.router, one.message, one.prefixes}; };
  std::set<decltype(key_of(Finding{}))> known;
  for (const Finding& finding : before) known.insert(key_of(finding));
  std::erase_if(after, [&](const Finding& finding) { return known.contains(key_of(finding)); });
  return after;
}

}  // namespace hopd::sim
