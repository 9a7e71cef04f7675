#include "hopd/link/interfaces.hpp"
#include "hopd/rib/rib.hpp"
#include "unit/rip/segment.hpp"

namespace hopd::rip {
namespace {

/// It has learned `remote` on eth0, and is quiet until its first periodic update.
class RipReload : public RipOrRipng {
 protected:
  RipReload() {
    apply();
    offer(near, 1);
    run_for(6s);
    sent.clear();
    watch_ = node.router().rib().on_route_change([this](const auto&) { ++route_changes; });
  }

  int route_changes = 0;

 private:
  net::Subscription watch_;
};

INSTANTIATE_TEST_SUITE_P(Both, RipReload, testing::ValuesIn(net::families), protocol_name);

TEST_P(RipReload, AnUnrelatedChangeDisturbsNothing) {
  apply();
  settings.max_routes = 50;
  settings.max_paths = 3;
  settings.packet_rate = 50;
  apply();
  run_for(6s);
  EXPECT_THAT(sent, IsEmpty());
  EXPECT_EQ(route_changes, 0);
  EXPECT_GT(rip().neighbors().at(0).uptime, 12s);
  EXPECT_EQ(counted(Event::responses_received), 1U);
}

TEST_P(RipReload, ANewCostAppliesAtOnceWithoutAGap) {
  eth0.cost = 4;
  apply();
  EXPECT_EQ(installed(), "5 via 10.0.0.2");
  EXPECT_EQ(advertised("eth1"), 5U);
  EXPECT_EQ(route_changes, 1);
}

TEST_P(RipReload, AnInboundFilterDropsRoutesAndItsRemovalAsksForThem) {
  eth0.filter_in = filter("deny 192.0.2.0/24");
  apply();
  EXPECT_EQ(installed(), "none");
  sent.clear();
  eth0.filter_in = {};
  apply();
  EXPECT_EQ(packets("eth0", Command::request).size(), 1U);
}

TEST_P(RipReload, AnOutboundFilterWithdrawsWhatItShutsOut) {
  eth1.filter_out = filter("deny 192.0.2.0/24");
  apply();
  EXPECT_EQ(advertised("eth1"), 16U);
  run_for(121s);
  await_update();
  EXPECT_EQ(advertised("eth1"), 0U);
  eth1.filter_out = {};
  apply();
  EXPECT_EQ(advertised("eth1"), 2U);
}

TEST_P(RipReload, AShorterUpdateIntervalDoesNotWaitForTheOldOne) {
  settings.timers.update = 2s;
  apply();
  run_for(5s);
  EXPECT_GE(packets("eth1").size(), 2U);
}

TEST_P(RipReload, FewerPathsApplyAtOnce) {
  offer(next, 1);
  ASSERT_EQ(installed(), "2 via 10.0.0.2 10.0.0.3");
  settings.max_paths = 1;
  apply();
  EXPECT_EQ(installed(), "2 via 10.0.0.2");
}

TEST_P(RipReload, TurningPassiveWithdrawsAndKeepsWhatWasLearned) {
  eth0.passive = true;
  apply();
  EXPECT_EQ(advertised("eth0", "10.0.1.0/24"_net), 16U);
  await_update();
  EXPECT_THAT(packets("eth0"), IsEmpty());
  EXPECT_EQ(route_changes, 0);
}

TEST_P(RipReload, TakingAnInterfaceOutWithdrawsBothWays) {
  settings.interfaces.erase("eth0");
  apply();
  EXPECT_EQ(installed(), "none");
  EXPECT_EQ(advertised("eth0", "10.0.1.0/24"_net), 16U);
  EXPECT_EQ(advertised("eth1", "10.0.0.0/24"_net), 16U);
  EXPECT_EQ(rip().status().interfaces.size(), 1U);

  settings.interfaces["eth0"] = {};
  apply();
  offer(near, 1);
  EXPECT_EQ(installed(), "2 via 10.0.0.2");
  EXPECT_EQ(advertised("eth0", "10.0.1.0/24"_net), 1U);
}

TEST_P(RipReload, DeletingAnInterfaceTakesItsRoutes) {
  settings.interfaces.erase("eth0");
  std::erase_if(node.settings.interfaces, [](const auto& each) { return each.name == "eth0"; });
  apply();
  EXPECT_EQ(installed(), "none");
  EXPECT_EQ(advertised("eth1"), 16U);
}

TEST_P(RipReload, TurningRipOffLeavesNothingBehind) {
  settings = {};
  apply();
  EXPECT_EQ(installed(), "none");
  EXPECT_EQ(advertised("eth1"), 16U);
  sent.clear();
  run_for(121s);
  EXPECT_THAT(sent, IsEmpty());
  EXPECT_FALSE(rip().status().enabled);
  EXPECT_THAT(rip().routes(), IsEmpty());
}

TEST_P(RipReload, ANewAddressWithdrawsFromTheOldOne) {
  await_update();
  const net::IpAddress old = packets("eth1").back().source;
  const net::IpAddress fresh = router_at("10.0.1.9"_ip);
  sent.clear();
  auto& addresses = node.interface("eth1").addresses;
  std::erase_if(addresses, [&](const auto& own) { return own.address == old; });
  addresses.push_back({fresh, static_cast<std::uint8_t>(fresh.is_ipv4() ? 24 : 64)});
  apply();
  run_for(2min);

  std::map<net::IpAddress, std::vector<std::uint32_t>> metrics;
  for (const Sent& each : packets("eth1")) {
    for (const Entry& entry : each.message.entries) {
      if (entry.address == remote.address()) metrics[each.source].push_back(entry.metric);
    }
  }
  EXPECT_THAT(metrics[old], ElementsAre(16));
  EXPECT_EQ(metrics[fresh].at(0), 2U);
  EXPECT_EQ(metrics[fresh].back(), 2U);
}

TEST_P(RipReload, OnlyRoutersInTheMapGiveRoutes) {
  link::InterfaceSettings& cloud = node.interface("eth0");
  cloud.type = link::InterfaceType::multipoint;
  cloud.map = {{next, {"02:00:00:00:00:0a"_mac}}};
  apply();
  run_for(2s);
  offer(near, 1);
  EXPECT_EQ(installed(), "none");
  EXPECT_EQ(counted(Event::source_not_in_map), 1U);
  offer(next, 1);
  EXPECT_EQ(installed(), "2 via 10.0.0.3");

  cloud.map.clear();
  apply();
  EXPECT_EQ(installed(), "none");
}

TEST_F(RipRouter, NothingIsSentFromAnAddressThatLinuxHasGivenUp) {
  const net::InterfaceAddress shared = "10.0.7.1/24"_addr;
  node.interface("eth1").kernel.emplace();
  apply();
  link::Interfaces& interfaces = node.router().interfaces();
  const net::InterfaceId id = interfaces.find("eth1")->id;
  interfaces.adopt(id, {.addresses = {shared}});
  run_for(6s);
  ASSERT_GT(std::ranges::count(sent, shared.address, &Sent::source), 0);
  sent.clear();
  interfaces.adopt(id, {});
  run_for(6s);
  EXPECT_EQ(std::ranges::count(sent, shared.address, &Sent::source), 0);
}

TEST_F(RipRouter, ANewSubnetLeavesTheOldOnesNeighborsAlone) {
  apply();
  offer(near, 1);
  run_for(6s);
  node.interface("eth0").addresses.push_back("10.0.7.1/24"_addr);
  apply();
  EXPECT_EQ(installed(), "2 via 10.0.0.2");
  EXPECT_EQ(advertised("eth1", "10.0.7.0/24"_net), 1U);

  node.interface("eth0").addresses = {"10.0.7.1/24"_addr};
  apply();
  run_for(6s);
  EXPECT_EQ(installed(), "none");
  EXPECT_EQ(advertised("eth1", "10.0.0.0/24"_net), 16U);
}

}  // namespace
}  // namespace hopd::rip
