#include "sim/study/reach.hpp"

#include <algorithm>
#include <boost/json/value_from.hpp>

#include "hopd/link/interfaces.hpp"
#include "sim/forwarding/explain.hpp"

namespace hopd::sim {

Reach reach_of(const Forwarding& forwarding, std::size_t router) {
  const Fates fates = forwarding.fates(router);
  if (fates == Fate::delivered) return Reach::delivered;
  return fates == Fate::left && forwarding.servers().empty() ? Reach::outside : Reach::none;
}

bool is_in_use(const Simulation& simulation, const Forwarding& forwarding) {
  const auto leaves = [&](std::size_t router) { return reach_of(forwarding, router) == Reach::outside; };
  const auto serves_users = [&](std::size_t router) {
    const Hop& hop = *std::ranges::find(forwarding.hops(router), Fate::delivered, &Hop::fate);
    const auto* interface = delivering_interface(simulation.machine(router), hop, forwarding.packet().destination);
    if (interface == nullptr) return false;
    // A router's own address on a LAN would only repeat what is said of the LAN.
    if (hop.out == net::no_interface && interface->type() != link::InterfaceType::loopback) return false;
    return simulation.description().routers[router].interfaces.at(interface->name()).edge;
  };
  return std::ranges::any_of(forwarding.servers(), serves_users) || std::ranges::any_of(forwarding.order(), leaves);
}

boost::json::array groups_json(const ReachGroups& groups) {
  std::vector<const ReachGroups::value_type*> sorted;
  for (const auto& group : groups) sorted.push_back(&group);
  std::ranges::stable_sort(sorted, {}, [](const auto* group) { return group->first.size(); });
  boost::json::array items;
  for (const auto* group : sorted) {
    items.push_back(boost::json::object{{"routers", boost::json::value_from(group->first)},
                                        {"prefixes", boost::json::value_from(group->second)}});
  }
  return items;
}

}  // namespace hopd::sim
