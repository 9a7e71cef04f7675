#include "sim/study/comparison.hpp"

#include <algorithm>
#include <boost/json/value_from.hpp>
#include <cmath>

#include "hopd/link/interfaces.hpp"
#include "mgmt/grammar/values.hpp"
#include "sim/commands/commands.hpp"
#include "sim/study/loads.hpp"
#include "sim/study/reach.hpp"

namespace hopd::sim {
namespace {

/// A hop, in terms that hold in both networks.
struct NamedHop {
  std::string_view interface;
  /// Empty where the packet goes to no router of the folder.
  std::string_view next;
  net::IpAddress outside_gateway;

  auto operator<=>(const NamedHop&) const = default;
};

/// With each one's share, in hundredths of a percent.
using NamedHops = std::map<NamedHop, long>;

json::array hops_json(const NamedHops& hops) {
  json::array items;
  for (const auto& [hop, share] : hops) {
    items.push_back(json::object{{"interface", mgmt::string_or_null(hop.interface)},
                                 {"next_router", mgmt::string_or_null(hop.next)},
                                 {"gateway", mgmt::address_or_null(hop.outside_gateway)},
                                 {"share_percent", static_cast<double>(share) / 100}});
  }
  return items;
}

/// One of the two networks.
struct Side {
  explicit Side(const Simulation& network) : simulation(network), forwarding(network.fabric()) {}

  NamedHops hops(std::size_t router) const {
    NamedHops named;
    for (const Hop& hop : forwarding.hops(router)) {
      const link::Interface* out = simulation.machine(router).router().interfaces().find(hop.out);
      NamedHop key{.outside_gateway = hop.fate == Fate::left ? hop.next_hop : net::IpAddress{}};
      if (out != nullptr) key.interface = out->name();
      if (hop.next != no_router) key.next = simulation.machine(hop.next).name();
      named[key] += std::lround(hop.share * 10'000);
    }
    return named;
  }

  std::vector<Finding> findings() const {
    const Outlets outlets{simulation};
    return check_with_loads(simulation, outlets, carry_demands(simulation, outlets));
  }

  json::array routers_missing_from(const Side& other) const {
    json::array names;
    for (const Description::Router& router : simulation.description().routers) {
      if (!other.simulation.description().find_router(router.name)) names.emplace_back(router.name);
    }
    return names;
  }

  const Simulation& simulation;
  Forwarding forwarding;
};

/// What decides by a packet's source or ports, and so does not show in the paths to a destination.
auto checks_of(const Description::Router& router, const link::InterfaceSettings& interface) {
  const auto rules_of = [&](const std::string& name) {
    const std::vector<filter::List>& lists = router.settings.filters.lists;
    const auto found = std::ranges::find(lists, name, &filter::List::name);
    return found != lists.end() ? std::optional{*found} : std::nullopt;
  };
  return std::tuple{rules_of(interface.filter_in), rules_of(interface.filter_out), interface.reverse_path};
}

class Comparer {
 public:
  Comparer(const Simulation& before, const Simulation& after) : before_(before), after_(after) {
    for (std::size_t old = 0; old < before.description().routers.size(); ++old) {
      const auto same = after.description().find_router(before.machine(old).name());
      if (same && before.machine(old).running()) pairs_.emplace_back(old, *same);
    }
  }

  Comparison run() {
    std::vector<net::IpPrefix> theirs;
    for (const auto& destination : destination_classes(after_.simulation.fabric()))
      theirs.push_back(destination.prefix);
    // Those in use go first, as the text has room only for the start of a list.
    std::vector<DestinationClass> others;
    for (const DestinationClass& destination : destination_classes(before_.simulation.fabric(), theirs)) {
      follow(destination, 0);
      if (is_in_use(before_.simulation, before_.forwarding) || is_in_use(after_.simulation, after_.forwarding)) {
        compare_each_tos(destination);
      } else {
        others.push_back(destination);
      }
    }
    const bool loses_users = !unreachable_.empty();
    for (const DestinationClass& destination : others) {
      follow(destination, 0);
      compare_each_tos(destination);
    }

    const std::vector<Finding> old_findings = before_.findings();
    const std::vector<Finding> findings = after_.findings();
    const json::object result{{"unreachable", groups_json(unreachable_)},
                              {"reachable", groups_json(reachable_)},
                              {"moved", moves_json()},
                              {"changed_checks", changed_checks()},
                              {"added_routers", after_.routers_missing_from(before_)},
                              {"removed_routers", before_.routers_missing_from(after_)},
                              {"findings", findings_json(new_findings(old_findings, findings))},
                              {"resolved", findings_json(new_findings(findings, old_findings))}};
    const auto has = [&](std::string_view field) { return !result.at(field).as_array().empty(); };
    return {result, std::ranges::any_of(result, [&](const auto& field) { return has(field.key()); }),
            loses_users || has("findings") || has("changed_checks")};
  }

 private:
  void follow(const DestinationClass& destination, std::size_t tos) {
    for (Side* side : {&before_, &after_})
      side->forwarding.follow({destination.address, static_cast<std::uint8_t>(tos)});
  }

  /// It has been followed without a TOS.
  void compare_each_tos(const DestinationClass& destination) {
    const bool by_tos = before_.forwarding.depends_on_tos() || after_.forwarding.depends_on_tos();
    compare_routers(to_string(destination.prefix));
    for (std::size_t tos = 4; by_tos && tos <= fib::tos_mask; tos += 4) {
      follow(destination, tos);
      compare_routers(fmt::format("{} tos {:#04x}", destination.prefix, tos));
    }
  }

  void compare_routers(const std::string& destination) {
    std::vector<std::string> losers;
    std::vector<std::string> winners;
    for (const auto& [old, now] : pairs_) {
      const std::string& router = before_.simulation.machine(old).name();
      const Reach was = reach_of(before_.forwarding, old);
      const Reach is = reach_of(after_.forwarding, now);
      if (was != is) {
        (is < was ? losers : winners).push_back(router);
      } else if (is != Reach::none) {
        auto move = std::tuple{std::string_view{router}, before_.hops(old), after_.hops(now)};
        if (std::get<1>(move) != std::get<2>(move)) moves_[std::move(move)].push_back(destination);
      }
    }
    if (!losers.empty()) unreachable_[losers].push_back(destination);
    if (!winners.empty()) reachable_[winners].push_back(destination);
  }

  json::array moves_json() const {
    json::array items;
    for (const auto& [move, prefixes] : moves_) {
      const auto& [router, was, is] = move;
      items.push_back(json::object{{"router", router},
                                   {"prefixes", json::value_from(prefixes)},
                                   {"before", hops_json(was)},
                                   {"after", hops_json(is)}});
    }
    return items;
  }

  json::array changed_checks() const {
    json::array names;
    for (const auto& [old, now] : pairs_) {
      const Description::Router& was = before_.simulation.description().routers[old];
      const Description::Router& is = after_.simulation.description().routers[now];
      for (const link::InterfaceSettings& interface : is.settings.interfaces) {
        const link::InterfaceSettings* earlier = was.find_interface(interface.name);
        if (checks_of(was, earlier != nullptr ? *earlier : link::InterfaceSettings{}) == checks_of(is, interface))
          continue;
        names.emplace_back(after_.simulation.description().name_of({now, interface.name}));
      }
    }
    return names;
  }

  Side before_;
  Side after_;
  /// The running routers that both have, by their index in each.
  std::vector<std::pair<std::size_t, std::size_t>> pairs_;
  ReachGroups unreachable_;
  ReachGroups reachable_;
  std::map<std::tuple<std::string_view, NamedHops, NamedHops>, std::vector<std::string>> moves_;
};

}  // namespace

Comparison compare(const Simulation& before, const Simulation& after) { return Comparer{before, after}.run(); }

}  // namespace hopd::sim
