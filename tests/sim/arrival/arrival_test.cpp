#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>

#include "hopd/rib/rib.hpp"
#include "hopd/sim/destinations.hpp"
#include "hopd/sim/forwarding.hpp"
#include "sim/arrival/site.hpp"

namespace hopd::sim {
namespace {

using testing::AssertionFailure;
using testing::AssertionResult;
using testing::AssertionSuccess;

/// Longer than any timer that ends a route: RIP's timeout, OSPF's dead interval, a deposed translator's 40 s.
constexpr net::Duration quiet_time = Site::rip_timers.timeout + 5s;

std::string routes_for(Network& network, net::IpPrefix prefix) {
  std::string text;
  for (const Node& node : network.nodes()) {
    if (!node.running()) continue;
    for (const rib::RouteStatus& status : node.router().rib().routes(prefix)) {
      const rib::Route& route = status.route;
      text += fmt::format("  {} {} {} [{}/{}] tag {}", node.name(), prefix, name(route.source), route.distance,
                          route.metric, route.tag);
      for (const rib::PathStatus& path : status.paths) text += fmt::format(" via {}", path.path.gateway);
      text += status.active ? "\n" : " (not active)\n";
    }
  }
  return text;
}

AssertionResult settles(Network& network) {
  net::TimePoint last_change = network.now();
  std::string last;
  std::vector<net::Subscription> watches;
  for (const Node& node : network.nodes()) {
    if (!node.running()) continue;
    watches.push_back(node.router().rib().on_route_change([&](const rib::RouteEvent& event) {
      last_change = network.now();
      last = fmt::format("{} at {}", event.prefix, node.name());
    }));
  }
  if (network.run_until([&] { return network.now() - last_change >= quiet_time; }, 10min, 1s)) {
    return AssertionSuccess();
  }
  return AssertionFailure() << "RESTLESS: routes still change after 10 minutes, such as " << last;
}

/// Of the routers from which the packet must arrive: one where a path ends in any other way.
std::optional<std::size_t> dead_end(Network& network, const Forwarding& forwarding, const Expectation& expected) {
  Routers reached = expected.must_arrive;
  for (auto router = forwarding.order().rbegin(); router != forwarding.order().rend(); ++router) {
    if (!reached[*router]) continue;
    for (const Hop& hop : forwarding.hops(*router)) {
      if (hop.fate == Fate::forwarded) {
        reached.set(hop.next);
      } else if (!network.nodes()[*router].takes_home(hop) || !expected.exits[*router]) {
        return *router;
      }
    }
  }
  return std::nullopt;
}

std::string fault_of(Network& network, const Forwarding& forwarding, net::IpPrefix prefix,
                     const Expectation& expected) {
  if (const auto router = dead_end(network, forwarding, expected))
    return "BLACK HOLE: at " + network.nodes()[*router].name();
  for (const std::size_t router : forwarding.order()) {
    const Node& node = network.nodes()[router];
    const bool has_route = std::ranges::any_of(node.router().rib().routes(prefix), &rib::RouteStatus::active);
    if (expected.must_forget[router] && has_route) return "STALE ROUTE: at " + node.name();
  }
  return "";
}

/// For any address at all, as hopsim's `check` looks for them.
AssertionResult nothing_loops(Network& network) {
  Forwarding forwarding{network};
  for (const DestinationClass& destination : destination_classes(network)) {
    forwarding.follow({destination.address});
    for (const std::vector<std::size_t>& loop : forwarding.loops()) {
      if (is_on_own_link(network, loop, destination.address)) continue;
      AssertionResult result = AssertionFailure() << "LOOP:";
      for (const std::size_t router : loop) result << ' ' << network.nodes()[router].name();
      return result << ", for " << to_string(destination.address) << '\n'
                    << routes_for(network, destination.prefix)
                    << routes_for(network, net::default_prefix(destination.prefix.family()));
    }
  }
  return AssertionSuccess();
}

AssertionResult packets_arrive(Site& site, net::Family family) {
  Network& network = site.network();
  const Oracle oracle{network, family};
  Forwarding forwarding{network};
  for (const Destination& destination : site.destinations(family)) {
    forwarding.follow({destination.address});
    const std::string fault = fault_of(network, forwarding, destination.prefix, oracle.expect(destination));
    if (fault.empty()) continue;
    return AssertionFailure() << fault << ", for " << to_string(destination.address) << '\n'
                              << routes_for(network, destination.prefix)
                              << (destination.prefix.is_default() ? ""
                                                                  : routes_for(network, net::default_prefix(family)));
  }
  return AssertionSuccess();
}

AssertionResult packets_arrive(Site& site) {
  AssertionResult result = settles(site.network());
  if (result) result = nothing_loops(site.network());
  for (const net::Family family : site.families()) {
    if (result) result = packets_arrive(site, family);
  }
  return result;
}

/// Whether no router has a route for one of the prefixes of which `counts` holds.
bool is_gone(Network& network, const Site::Withdrawal& gone, bool (*counts)(const rib::Route&)) {
  for (const Node& node : network.nodes()) {
    if (!node.running()) continue;
    for (const net::IpPrefix prefix : gone.prefixes) {
      if (std::ranges::any_of(node.router().rib().routes(prefix), counts, &rib::RouteStatus::route)) return false;
    }
  }
  return true;
}

/// In a quiet network a withdrawal runs straight through the protocol that the prefix began in. Its copies in RIP may
/// count to infinity, with a damped update for each step.
AssertionResult withdrawal_spreads(Site& site) {
  const std::optional<Site::Withdrawal> gone = site.withdraw();
  if (!gone) return AssertionSuccess();
  Network& network = site.network();
  const net::TimePoint start = network.now();
  const auto late = [&] {
    AssertionResult result = AssertionFailure()
                             << "SLOW WITHDRAWAL: after " << (network.now() - start) / 1ms << " ms\n";
    for (const net::IpPrefix prefix : gone->prefixes) result << routes_for(network, prefix);
    return result;
  };
  const auto of_rip = +[](const rib::Route& route) { return is_rip(route.source) && route.tag == 0; };
  const auto of_ospf = +[](const rib::Route& route) { return is_ospf(route.source); };
  network.run_for(gone->began_in_rip ? 1s : 5s);
  if (!is_gone(network, *gone, gone->began_in_rip ? of_rip : of_ospf)) return late();
  const auto all_gone = [&] { return is_gone(network, *gone, [](const rib::Route&) { return true; }); };
  return network.run_until(all_gone, rip::infinity * Site::rip_timers.triggered, 1s) ? AssertionSuccess() : late();
}

std::uint64_t arrival_seeds() {
  const char* wanted = std::getenv("HOPD_ARRIVAL_SEEDS");
  return wanted == nullptr ? 20 : std::stoull(wanted);
}

class AnyNetwork : public testing::TestWithParam<std::tuple<Stack, std::uint64_t>> {};

TEST_P(AnyNetwork, PacketsArrive) {
  const auto [stack, seed] = GetParam();
  Site site{seed, stack};
  ASSERT_TRUE(packets_arrive(site)) << site.history();
  for (int round = 0; round < 3; ++round) {
    ASSERT_TRUE(withdrawal_spreads(site)) << site.history();
    site.disturb();
    ASSERT_TRUE(packets_arrive(site)) << site.history();
  }
  site.mend_all();
  ASSERT_TRUE(packets_arrive(site)) << site.history();
}

auto seeds_of(Stack stack, std::uint64_t count) {
  return testing::Combine(testing::Values(stack), testing::Range<std::uint64_t>(0, count));
}

INSTANTIATE_TEST_SUITE_P(Ipv4, AnyNetwork, seeds_of(Stack::ipv4, arrival_seeds()));
INSTANTIATE_TEST_SUITE_P(Ipv6, AnyNetwork, seeds_of(Stack::ipv6, arrival_seeds()));
INSTANTIATE_TEST_SUITE_P(Dual, AnyNetwork, seeds_of(Stack::dual, arrival_seeds() / 2));

}  // namespace
}  // namespace hopd::sim
