#include "unit/link/fixture.hpp"

namespace hopd::link {
namespace {

class InterfaceTable : public RunningLink {
 protected:
  /// Those since the last call, such as "changed lan: up to no-carrier".
  std::vector<std::string> events() { return std::exchange(events_, {}); }

  /// Fails and returns, and tells how long the interface then stays down.
  net::Duration flap() {
    set_carrier(false);
    pass(10ms);
    set_carrier(true);
    const net::TimePoint returned = clock.now();
    while (!lan().usable()) pass(100ms);
    return clock.now() - returned;
  }

 private:
  std::vector<std::string> events_;
  net::Subscription listening_ = interfaces.subscribe([this](const InterfaceEvent& event) {
    constexpr std::array kinds{"added", "changed", "removed"};
    events_.push_back(fmt::format("{} {}: {} to {}", kinds.at(static_cast<std::size_t>(event.kind)),
                                  event.interface.name(), name(event.before.state), name(event.interface.state)));
  });
};

TEST_F(InterfaceTable, TheStateIsTheFirstReasonAndWorkersSeeIt) {
  EXPECT_TRUE(fib.interfaces()[lan().id].usable);
  EXPECT_TRUE(interfaces.is_local(own_address));
  lan_settings().ip = false;
  apply();
  set_carrier(false);
  interfaces.set_enabled(lan().id, false);
  EXPECT_THAT(events(), ElementsAre("changed lan: up to ip-disabled", "changed lan: ip-disabled to no-carrier",
                                    "changed lan: no-carrier to admin-down"));
  EXPECT_FALSE(fib.interfaces()[lan().id].usable);
  EXPECT_FALSE(interfaces.is_local(own_address));
  EXPECT_EQ(interfaces.owner_of(own_address), &lan());
}

TEST_F(InterfaceTable, TheSameConfigurationChangesNothing) {
  const fib::InterfaceView* view = &fib.interfaces();
  apply();
  EXPECT_THAT(events(), IsEmpty());
  EXPECT_THAT(sent(), IsEmpty());
  EXPECT_EQ(&fib.interfaces(), view);
}

TEST_F(InterfaceTable, AReloadTouchesOnlyWhatDiffersAndRemovesFirst) {
  const Interface* kept = &lan();
  config.insert(config.begin(), {.name = "old", .port = port_named(1)});
  apply();
  const net::InterfaceId old_id = interfaces.find("old")->id;
  config.front().name = "new";
  apply();
  EXPECT_THAT(events(), ElementsAre("added old: admin-down to up", "removed old: up to admin-down",
                                    "added new: admin-down to up"));
  EXPECT_EQ(&lan(), kept);
  EXPECT_EQ(interfaces.find(old_id), nullptr) << "packets in flight must not be taken for those of `new`";
  EXPECT_EQ(fib.interfaces().find(net::PortId{1}, 0), interfaces.find("new")->id);
}

TEST_F(InterfaceTable, AShutdownByHandLastsUntilAReloadChangesEnabled) {
  interfaces.set_enabled(lan().id, false);
  lan_settings().mtu = 1400;
  apply();
  EXPECT_EQ(lan().state, InterfaceState::admin_down);
  for (const bool enabled : {false, true}) {
    lan_settings().enabled = enabled;
    apply();
  }
  EXPECT_TRUE(lan().usable());
}

TEST_F(InterfaceTable, MtuAndBandwidthFollowThePortUnlessSet) {
  lan_settings().mtu = 1400;
  lan_settings().bandwidth = 64'000;
  apply();
  EXPECT_EQ(std::pair(lan().mtu, lan().bandwidth), std::pair(std::uint16_t{1400}, std::uint64_t{64'000}));
  lan_settings().mtu = 9000;
  lan_settings().bandwidth.reset();
  apply();
  EXPECT_EQ(std::pair(lan().mtu, lan().bandwidth), std::pair(ports[0].mtu, ports[0].speed));
  EXPECT_EQ(log.count("its port cannot carry 9000"), 1);
}

TEST_F(InterfaceTable, AnUnnumberedInterfaceFollowsItsLender) {
  config.push_back({.name = "wan", .type = InterfaceType::point_to_point, .port = port_named(1), .unnumbered = "lan"});
  lan_settings().addresses = {"192.0.2.1/24"_addr};
  apply();
  set_carrier(false);
  EXPECT_EQ(interfaces.find("wan")->source_for(host_a), "192.0.2.1"_ip);
  EXPECT_TRUE(interfaces.is_local("192.0.2.1"_ip));
}

TEST_F(InterfaceTable, VlansShareTheCarrierOfTheirPort) {
  config.push_back({.name = "guests", .port = port_named(0), .vlan = 20});
  apply();
  EXPECT_EQ(fib.interfaces().find({}, 20), interfaces.find("guests")->id);
  EXPECT_EQ(fib.interfaces().find({}, 19), net::no_interface);
  events();
  set_carrier(false);
  EXPECT_THAT(events(), ElementsAre("changed lan: up to no-carrier", "changed guests: up to no-carrier"));
}

TEST_F(InterfaceTable, AGroupStaysJoinedUntilItsLastMemberLeaves) {
  const net::Ipv4Address group = "224.0.0.5"_ip;
  net::Subscription first = interfaces.join(lan().id, group);
  net::Subscription second = interfaces.join(lan().id, group);
  first.reset();
  EXPECT_THAT(fib.interfaces()[lan().id].groups, ElementsAre(group));
  second.reset();
  EXPECT_THAT(fib.interfaces()[lan().id].groups, IsEmpty());
}

TEST_F(InterfaceTable, ANewInterfaceCountsTrafficFromZero) {
  total_traffic.rx_packets = 50;
  config.push_back({.name = "new", .port = port_named(1)});
  apply();
  total_traffic.rx_packets = 53;
  EXPECT_EQ(interfaces.traffic(interfaces.find("new")->id).rx_packets, 3);
}

using Dampening = InterfaceTable;

TEST_F(Dampening, ALoneFailureIsFreeAndThenTheDelayDoubles) {
  for (const net::Duration expected : {0s, 1s, 2s, 4s, 8s, 16s, 32s, 60s, 60s}) EXPECT_EQ(flap(), expected);
  EXPECT_EQ(interfaces.carrier_history(lan().id).losses, 9);
}

TEST_F(Dampening, EachCalmMinuteHalvesTheDelay) {
  for (int i = 0; i < 5; ++i) flap();
  pass(2min + 1s);
  EXPECT_EQ(flap(), 4s);
  pass(1h);
  EXPECT_EQ(flap(), 0s);
}

TEST_F(Dampening, ALinkThatNeverSettlesStaysOutOfUse) {
  for (int i = 0; i < 1000; ++i) {
    set_carrier(false);
    pass(300ms);
    set_carrier(true);
    pass(700ms);
  }
  EXPECT_THAT(events(), testing::Contains(testing::EndsWith("to up")).Times(1));
  EXPECT_EQ(lan().state, InterfaceState::dampened);
  EXPECT_EQ(interfaces.carrier_history(lan().id).held_for, 60s - 700ms);
}

TEST_F(Dampening, EnablingTheInterfaceOrTurningDampeningOffEndsAHold) {
  const auto hold = [&] {
    for (const bool carrier : {false, true, false, true}) set_carrier(carrier);
    ASSERT_EQ(lan().state, InterfaceState::dampened);
  };
  hold();
  interfaces.set_enabled(lan().id, true);
  EXPECT_TRUE(lan().usable());
  hold();
  dampening.enabled = false;
  apply();
  pass(0s);
  EXPECT_TRUE(lan().usable());
  EXPECT_EQ(flap(), 0s);
}

}  // namespace
}  // namespace hopd::link
