#include "hopd/fib/fib.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "hopd/net/random.hpp"
#include "support/literals.hpp"

namespace hopd::fib {
namespace {

class Groups : public testing::Test {
 protected:
  static constexpr std::size_t flows = 20'000;

  AdjacencyId leaving_by(std::uint16_t interface) {
    return fib.create_adjacency({.disposition = Disposition::unresolved, .interface = net::InterfaceId{interface}});
  }
  /// The share at each place leaves by the interface of that number.
  std::vector<Share> shares_of(const std::vector<std::uint32_t>& weights) {
    std::vector<Share> shares;
    shares.reserve(weights.size());
    for (const std::uint32_t weight : weights) shares.push_back({leaving_by(shares.size()), shares.size(), weight});
    return shares;
  }
  /// The interface of each flow.
  std::vector<std::size_t> spread(const std::vector<Share>& shares) {
    const Decision decision = fib.split(shares);
    net::Random hashes{1};
    std::vector<std::size_t> interfaces(flows);
    for (std::size_t& each : interfaces) each = index(fib.follow(decision.step(), 0, hashes.next()).interface);
    return interfaces;
  }

  Fib fib;
};

const std::vector<std::vector<std::uint32_t>> weightings{
    {1, 1}, {1, 1, 1, 1}, {2, 1}, {1, 1, 1, 7}, {100, 10, 30}, std::vector<std::uint32_t>(16, 1)};

TEST_F(Groups, FlowsAreSplitByWeight) {
  for (const auto& weights : weightings) {
    const std::vector<std::size_t> interfaces = spread(shares_of(weights));
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (std::size_t n = 0; n < weights.size(); ++n) {
      EXPECT_NEAR(static_cast<double>(std::ranges::count(interfaces, n)) / flows, weights[n] / total, 0.015);
    }
  }
}

TEST_F(Groups, LosingAPathMovesOnlyItsFlows) {
  for (const auto& weights : weightings) {
    std::vector<Share> shares = shares_of(weights);
    const std::vector<std::size_t> before = spread(shares);
    shares.pop_back();
    const std::vector<std::size_t> after = spread(shares);
    for (std::size_t flow = 0; flow < flows; ++flow)
      ASSERT_TRUE(before[flow] == shares.size() || before[flow] == after[flow]);
  }
}

TEST_F(Groups, TheDefaultRouteFollowsItsGroupAndGoesAgain) {
  const GroupId group = fib.create_group(Disposition::prohibit).value();
  fib.set_prefix({}, group);
  EXPECT_EQ(fib.lookup("20.0.0.1"_ip, 0, 0).disposition, Disposition::prohibit);
  fib.set_group(group, Disposition::blackhole);
  EXPECT_EQ(fib.lookup("20.0.0.1"_ip, 0, 0).disposition, Disposition::blackhole);
  fib.erase_prefix({});
  EXPECT_EQ(fib.lookup("20.0.0.1"_ip, 0, 0).disposition, Disposition::no_route);
}

TEST_F(Groups, OnlyAnOnlineReaderHoldsMemoryBack) {
  const AdjacencyId id = leaving_by(0);
  Reader reader = fib.register_reader();
  const auto held_after_a_change = [&](const std::function<void()>& meanwhile) {
    fib.replace_adjacency(id, {});
    fib.reclaim();
    meanwhile();
    fib.reclaim();
    return fib.statistics().awaiting_reclaim;
  };
  reader.online();
  EXPECT_EQ(held_after_a_change([] {}), 1);
  EXPECT_EQ(held_after_a_change([&] { reader.quiescent(); }), 0);
  EXPECT_EQ(held_after_a_change([&] { reader.offline(); }), 0);
}

TEST_F(Groups, TheReversePathMayBeAnyPathOfTheSplit) {
  fib.set_prefix("20.0.0.0/24"_net, fib.create_group(fib.split(shares_of({1, 1}))).value());
  EXPECT_TRUE(fib.passes_reverse_path(ReversePathCheck::strict, "20.0.0.1"_ip, net::InterfaceId{1}));
  EXPECT_FALSE(fib.passes_reverse_path(ReversePathCheck::strict, "20.0.0.1"_ip, net::InterfaceId{2}));
  EXPECT_TRUE(fib.passes_reverse_path(ReversePathCheck::loose, "20.0.0.1"_ip, net::InterfaceId{2}));
  EXPECT_FALSE(fib.passes_reverse_path(ReversePathCheck::loose, "21.0.0.1"_ip, net::InterfaceId{1}));
}

}  // namespace
}  // namespace hopd::fib
