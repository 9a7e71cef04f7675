#include <gmock/gmock.h>

#include <future>

#include "hopd/sim/check.hpp"
#include "hopd/sim/destinations.hpp"
#include "hopd/sim/forwarding.hpp"

namespace hopd::sim {

void PrintTo(const Finding& finding, std::ostream* out) { *out << finding.message; }

namespace {

TEST(DestinationClasses, EveryAddressHasTheLongestMatchOfOneClass) {
  net::Random random{1};
  for (const char* text : {"10.0.0.0", "223.255.255.192", "2001:db8::"}) {
    const net::IpAddress base = *net::IpAddress::parse(text);
    for (int round = 0; round < 100; ++round) {
      std::vector<net::IpPrefix> prefixes{{base, base.bits() - 6}};
      for (auto count = random.below(40); count > 0; --count) {
        prefixes.emplace_back(base.with_value(base.value() + random.below(64)), base.bits() - random.below(6));
      }
      const auto longest_match = [&](net::IpAddress address) {
        net::IpPrefix best = net::default_prefix(base.family());
        for (const net::IpPrefix one : prefixes) best = one.contains(address) ? std::max(best, one) : best;
        return best;
      };
      std::set<net::IpPrefix> expected{net::default_prefix(base.family())};
      for (unsigned i = 0; i < 64; ++i) expected.insert(longest_match(base.with_value(base.value() + i)));

      std::set<net::IpPrefix> found;
      for (const DestinationClass& one : classes_of(prefixes)) {
        if (one.address.family() != base.family()) continue;
        ASSERT_TRUE(one.address.is_routable());
        ASSERT_EQ(longest_match(one.address), one.prefix);
        found.insert(one.prefix);
      }
      ASSERT_EQ(found, expected);
    }
  }
}

/// Three routers in a ring, with the loopbacks 10.255.0.1 to 10.255.0.3.
std::shared_ptr<const Description> ring(std::string_view routing) {
  std::array<std::string, 3> texts;
  std::vector<FileText> files;
  for (int n = 1; n <= 3; ++n) {
    texts[n - 1] = fmt::format(R"(
interfaces:
  lo: {{type: loopback, addresses: [10.255.0.{0}/32]}}
  next: {{port: {{linux: eth0}}, type: point-to-point, addresses: [10.0.{0}.0/31]}}
  last: {{port: {{linux: eth1}}, type: point-to-point, addresses: [10.0.{1}.1/31]}}
{2})",
                               n, (n + 1) % 3 + 1, routing);
    files.push_back({fmt::format("r{}.yaml", n), texts[n - 1]});
  }
  return load_description("ring", files).description;
}

constexpr std::string_view by_ospf = "ospf: {areas: {0: {interfaces: {lo: {}, next: {}, last: {}}}}}";
constexpr std::string_view by_rip = "rip: {interfaces: {lo: {passive: true}, next: {}, last: {}}}";

Hop first_hop_to_r2(const Simulation& simulation) {
  Forwarding forwarding{simulation.fabric()};
  forwarding.follow({net::Ipv4Address{10, 255, 0, 2}});
  return forwarding.hops(0).front();
}

std::uint64_t route_changes(const Simulation& simulation) {
  std::uint64_t total = 0;
  for (const Machine* machine : simulation.fabric().machines()) {
    if (machine->running()) total += machine->router().fib().statistics().prefix_updates;
  }
  return total;
}

TEST(Simulation, SettlesAfterEachKindOfFailureAndStaysSo) {
  for (const auto& [routing, timeout] : {std::pair{by_ospf, 40s}, {by_rip, 180s}}) {
    const auto description = ring(routing);
    Simulation simulation{*description};
    const auto settle = [&] {
      const Settling settling = simulation.settle();
      EXPECT_TRUE(settling.settled);
      EXPECT_THAT(check(simulation), testing::IsEmpty());
      const std::uint64_t changes = route_changes(simulation);
      simulation.fabric().run_for(10min);
      EXPECT_EQ(route_changes(simulation), changes);
      return settling.time;
    };
    settle();
    for (const bool silent : {false, true}) {
      simulation.fail({0, "next", silent});
      EXPECT_EQ(first_hop_to_r2(simulation).fate == Fate::lost, silent);
      EXPECT_EQ(settle() > timeout / 2, silent);
      EXPECT_EQ(first_hop_to_r2(simulation).next, 2);
      simulation.restore({0, "next", silent});
      settle();
      EXPECT_EQ(first_hop_to_r2(simulation).next, 1);
    }
    simulation.fail({1});
    settle();
    EXPECT_EQ(first_hop_to_r2(simulation).fate, Fate::dropped);
    simulation.restore({1});
    settle();
    EXPECT_EQ(first_hop_to_r2(simulation).next, 1);
  }
}

TEST(Simulation, InstancesOnThreadsShareOnlyTheDescription) {
  const auto description = ring(by_ospf);
  const auto study = [&] {
    Simulation simulation{*description};
    simulation.settle();
    simulation.fail({0, "next"});
    simulation.fail({0, "last", true});
    const net::Duration time = simulation.settle().time;
    return std::pair{time, check(simulation)};
  };
  auto other = std::async(std::launch::async, study);
  const auto own = study();
  EXPECT_EQ(own.second.size(), 2);
  EXPECT_TRUE(own == other.get());
}

}  // namespace
}  // namespace hopd::sim
