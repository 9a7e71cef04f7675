#include "sim/rip/scenario.hpp"

namespace hopd::rip {
namespace {

class RipLinks : public testing::Test {
 protected:
  std::string way(const sim::Node& from, net::Ipv4Address to) const { return network.walk(from, to).text(); }

  sim::Network network;
  sim::Node& a = network.add_router("a");
  sim::Node& b = network.add_router("b");
  sim::Node& c = network.add_router("c");
};

TEST_F(RipLinks, AHubPassesOneSpokesRoutesToTheOthers) {
  const sim::Link& cloud = network.segment({&a, &b, &c}, {.type = link::InterfaceType::multipoint});
  b.interface("eth0").map.erase(cloud.end(c).address);
  c.interface("eth0").map.erase(cloud.end(b).address);
  start_rip(network);
  network.run_for(15s);
  EXPECT_EQ(way(b, c.loopback()), "b a c");
  EXPECT_EQ(way(c, b.loopback()), "c a b");

  // Split horizon holds for each spoke, so the route does not bounce between the hub and the other spoke.
  c.stop();
  for (int step = 0; step < 60; ++step) {
    network.run_for(100ms);
    ASSERT_NE(network.walk(b, c.loopback()).outcome, sim::Walk::Outcome::looped);
  }
  EXPECT_EQ(hops(b, c), std::nullopt);
}

TEST_F(RipLinks, RoutersOnOneSegmentReachEachOtherDirectly) {
  network.segment({&a, &b, &c});
  start_rip(network);
  EXPECT_TRUE(converges(network, 1s));
}

TEST_F(RipLinks, UnicastNeighborsNeedNoMulticast) {
  sim::Link& segment = network.segment({&a, &b, &c});
  segment.filter = [](const sim::Transmission& sent, const sim::End&) { return sent.frame[0] != 0x01; };
  start_rip(network, {.passive = true});
  a.settings.rip.interfaces["eth0"].neighbors = {segment.end(b).address};
  b.settings.rip.interfaces["eth0"].neighbors = {segment.end(a).address};
  network.start();
  network.run_for(1s);
  EXPECT_EQ(way(a, b.loopback()), "a b");
  EXPECT_EQ(way(b, a.loopback()), "b a");
  EXPECT_EQ(hops(c, a), std::nullopt);
}

TEST_F(RipLinks, ParallelUnnumberedLinksAreSeparatePaths) {
  sim::Link& first = network.connect(a, b, {.unnumbered = true});
  network.connect(a, b, {.unnumbered = true});
  network.connect(b, c, {.unnumbered = true});
  start_rip(network);
  ASSERT_TRUE(converges(network, 15s));
  first.set_carrier(false);
  EXPECT_EQ(way(a, c.loopback()), "a b c");
  EXPECT_TRUE(converges(network, 15s));
}

TEST_F(RipLinks, ACostSteersTraffic) {
  network.connect(a, b);
  network.connect(a, c);
  network.connect(c, b);
  start_rip(network);
  a.settings.rip.interfaces["eth0"].cost = 3;
  a.apply();
  network.run_for(15s);
  EXPECT_EQ(way(a, b.loopback()), "a c b");
  EXPECT_EQ(way(b, a.loopback()), "b a");
}

TEST_F(RipLinks, VersionOneSummarisesAtAClassfulBoundary) {
  network.connect(a, b, {.type = link::InterfaceType::broadcast, .subnet = "172.16.1.0/24"_net});
  network.connect(b, c, {.type = link::InterfaceType::broadcast, .subnet = "192.168.1.0/24"_net});
  a.add_stub("172.16.2.1/24"_addr);
  start_rip(network, {.version = 1});
  network.run_for(15s);
  EXPECT_TRUE(b.router().rip().route("172.16.2.0/24"_net));
  EXPECT_FALSE(c.router().rip().route("172.16.2.0/24"_net));
  EXPECT_TRUE(c.router().rip().route("172.16.0.0/16"_net));
  EXPECT_EQ(way(c, "172.16.2.1"_ip), "c b a");
  EXPECT_EQ(way(a, "192.168.1.2"_ip), "a b c");
}

TEST_F(RipLinks, KeysRollOverWithoutADroppedPacket) {
  network.segment({&a, &b, &c});
  const net::AuthKey old_key{1, "old"};
  const net::AuthKey new_key{2, "new"};
  start_rip(network, {.auth = {net::AuthType::md5, {old_key}}});
  for (const auto& keys : {std::vector{old_key, new_key}, std::vector{new_key, old_key}, std::vector{new_key}}) {
    for (sim::Node& node : network.nodes()) {
      node.settings.rip.interfaces["eth0"].auth.keys = keys;
      node.apply();
      network.run_for(70s);
      ASSERT_EQ(first_wrong_route(network), "");
    }
  }
  for (const sim::Node& node : network.nodes()) {
    const InterfaceStatus status = node.router().rip().status().interfaces.at(0);
    EXPECT_EQ(status.key_id, 2);
    EXPECT_FALSE(status.last_drop);
  }
}

}  // namespace
}  // namespace hopd::rip
