#include "unit/bond/fixture.hpp"

namespace hopd::bond {
namespace {

class Lacp : public Bonded {
 protected:
  std::vector<net::TimePoint> lacpdu_times(std::size_t port) const {
    std::vector<net::TimePoint> times;
    for (const Sent& each : sent_) {
      if (each.port == port && Lacpdu::parse(each.pdu())) times.push_back(each.time);
    }
    return times;
  }

  /// The test plays the partner of a's members. It has heard a, and is ready.
  Lacpdu from_switch(std::uint16_t port, std::uint8_t system = 1) {
    const LacpState ready{.aggregation = true, .synchronization = true, .collecting = true, .distributing = true};
    return {{1, {{2, 7, 7, 7, 7, system}}, 5, 1, static_cast<std::uint16_t>(port + 10), ready},
            a_.member(port).actor.value()};
  }
  void start_alone() {
    for (std::uint16_t port = 0; port < 3; ++port) wires_.emplace_back().attach(a_, net::PortId{port});
    a_.bond().rate = link::LacpRate::slow;
    a_.apply();
  }
};

TEST_F(Lacp, TwoRoutersAggregateAfterTheWait) {
  for (std::uint16_t port = 0; port < 3; ++port) wire(a_, port, b_, port);
  a_.apply();
  run_for(10s);
  EXPECT_EQ(a_.states(), "no-partner no-partner no-partner");
  b_.apply();
  run_for(1900ms);
  EXPECT_EQ(a_.states(), "waiting waiting waiting");
  EXPECT_FALSE(a_.core().usable());
  run_for(1200ms);
  EXPECT_EQ(a_.states(), "active active active");
  EXPECT_EQ(b_.states(), "active active active");
  EXPECT_TRUE(a_.core().usable());
  EXPECT_EQ(a_.core().bandwidth, 3 * gigabit);
  EXPECT_EQ(a_.member(1).partner, b_.member(1).actor);
  EXPECT_EQ(a_.member(1).actor->system, a_.core().mac);
  EXPECT_NE(a_.core().mac, b_.core().mac);
}

TEST_F(Lacp, EachEndSendsAtTheRateThatTheOtherAsksFor) {
  b_.bond().rate = link::LacpRate::slow;
  start_pair();
  for (Box* box : {&a_, &b_}) box->router().clear_counters();
  run_for(300s);
  EXPECT_EQ(a_.member(0).counters[Event::lacpdus_sent], 10);
  EXPECT_EQ(b_.member(0).counters[Event::lacpdus_sent], 300);
}

TEST_F(Lacp, ASilentLinkIsLeftWithinTheTimeoutAndReturns) {
  start_pair();
  for (const auto& [rate, timeout] : {std::pair{link::LacpRate::fast, 3s}, {link::LacpRate::slow, 90s}}) {
    a_.bond().rate = b_.bond().rate = rate;
    a_.apply();
    b_.apply();
    run_for(40s);
    wires_[1].set_silent(true);
    run_for(timeout * 2 / 3 - 1ms);
    EXPECT_EQ(a_.states(), "active active active");
    EXPECT_TRUE(fabric_.run_until([&] { return a_.states() == "active partner-expired active"; }, timeout / 3 + 100ms));
    EXPECT_EQ(a_.core().bandwidth, 2 * gigabit);
    run_for(timeout + 3s);
    EXPECT_EQ(a_.states(), "active no-partner active");
    wires_[1].set_silent(false);
    run_for(4s);
    EXPECT_EQ(a_.states(), "active active active");
  }
  EXPECT_EQ(a_.count(Event::timeouts), 2);
  EXPECT_EQ(a_.count(Event::failures), 2);
}

TEST_F(Lacp, ALinkThatWorksOneWayIsUsedByNeitherEnd) {
  struct OneWay final : sim::Segment {
    bool passes(const sim::Attachment& from, const sim::Attachment&, net::Bytes) const override {
      return from.machine->index() == 0;
    }
  } faulty;
  faulty.attach(a_, net::PortId{0});
  faulty.attach(b_, net::PortId{0});
  wire(a_, 1, b_, 1);
  a_.apply();
  b_.apply();
  run_for(10s);
  EXPECT_EQ(a_.states(), "no-partner active no-partner");
  EXPECT_EQ(b_.states(), "partner-not-ready active no-partner");
}

TEST_F(Lacp, AMemberWhoseCarrierReturnsNeedsNoWait) {
  start_pair();
  run_for(2s);
  set_carrier(0, false);
  EXPECT_EQ(a_.states(), "no-carrier active active");
  run_for(10s);
  set_carrier(0, true);
  run_for(1100ms);
  EXPECT_EQ(a_.states(), "active active active");
}

TEST_F(Lacp, TooFewLinksTakeBothEndsDown) {
  a_.bond().min_links = 2;
  start_pair();
  set_carrier(0, false);
  EXPECT_TRUE(a_.core().usable());
  run_for(1s);
  set_carrier(1, false);
  EXPECT_EQ(a_.states(), "no-carrier no-carrier too-few-links");
  EXPECT_EQ(a_.core().state, link::InterfaceState::no_carrier);
  run_for(10ms);
  EXPECT_FALSE(b_.core().usable());
  set_carrier(0, true);
  run_for(4s);
  EXPECT_EQ(a_.states(), "active no-carrier active");
  EXPECT_TRUE(a_.core().usable() && b_.core().usable());
}

TEST_F(Lacp, ALinkOnWhichThePartnerHearsNothingDoesNotCountForMinLinks) {
  a_.bond().min_links = 2;
  start_alone();
  Lacpdu deaf = from_switch(1);
  deaf.partner = {};
  a_.hear(0, from_switch(0).encode());
  a_.hear(1, deaf.encode());
  run_for(3s);
  EXPECT_FALSE(a_.member(0).actor->state.synchronization) << "the partner would send into a bond that is down";
  EXPECT_EQ(a_.states(), "too-few-links partner-not-ready no-partner");
  a_.hear(1, from_switch(1).encode());
  EXPECT_EQ(a_.states(), "active active no-partner");
}

TEST_F(Lacp, NoMemberCollectsWhileThePartnerIsInSyncOnTooFew) {
  a_.bond().min_links = 2;
  start_alone();
  Lacpdu standby = from_switch(1);
  standby.actor.state.synchronization = false;
  a_.hear(0, from_switch(0).encode());
  a_.hear(1, standby.encode());
  run_for(3s);
  EXPECT_FALSE(a_.member(0).actor->state.collecting) << "the partner would send into a bond that is down";
  EXPECT_EQ(a_.states(), "too-few-links partner-not-ready no-partner");
  a_.hear(1, from_switch(1).encode());
  EXPECT_EQ(a_.states(), "active active no-partner");
  a_.hear(1, standby.encode());
  EXPECT_FALSE(a_.member(0).actor->state.collecting);
}

TEST_F(Lacp, OfTwoPartnersTheOneWithMoreLinksIsTakenAndKept) {
  start_alone();
  for (const std::uint16_t port : {0, 1, 2}) a_.hear(port, from_switch(port, port == 0 ? 1 : 2).encode());
  run_for(3s);
  EXPECT_EQ(a_.states(), "other-partner active active");
  EXPECT_FALSE(a_.member(0).actor->state.synchronization);

  a_.hear(1, from_switch(1, 1).encode());
  run_for(3s);
  EXPECT_EQ(a_.states(), "other-partner other-partner active");
  a_.set_carrier(net::PortId{2}, false);
  run_for(3s);
  EXPECT_EQ(a_.states(), "active active no-carrier");
}

TEST_F(Lacp, AnotherKeyOrAnIndividualPortIsAnotherPartner) {
  start_alone();
  std::array pdus{from_switch(0), from_switch(1), from_switch(2)};
  ++pdus[1].actor.key;
  pdus[2].actor.state.aggregation = false;
  for (const std::uint16_t port : {0, 1, 2}) a_.hear(port, pdus[port].encode());
  run_for(3s);
  EXPECT_EQ(a_.states(), "active other-partner other-partner");
}

TEST_F(Lacp, MembersThatLeadToEachOtherAreNotUsed) {
  wire(a_, 0, a_, 1);
  wire(a_, 2, b_, 2);
  a_.apply();
  b_.apply();
  run_for(4s);
  EXPECT_EQ(a_.states(), "looped looped active");
}

TEST_F(Lacp, AMemberTakesFramesOnceInSyncAndSendsOnceThePartnerCollects) {
  start_alone();
  a_.hear(1, from_switch(1).encode());
  Lacpdu pdu = from_switch(0);
  pdu.actor.state.collecting = false;
  run_for(3s);
  const auto fate = [&] { return a_.fate(net::PortId{0}, a_.core().mac, {10, 0, 0, 1}, 0); };
  a_.hear(0, pdu.encode());
  EXPECT_EQ(fate().reason, forward::DropReason::unused_member);
  EXPECT_EQ(fate().in, a_.core().id);
  run_for(2s);
  EXPECT_EQ(a_.states(), "partner-not-ready active no-partner");
  EXPECT_EQ(fate().action, forward::Verdict::Action::local);
  EXPECT_THAT(members_of_flows(), testing::Each(1));
  a_.hear(0, from_switch(0).encode());
  EXPECT_EQ(a_.states(), "active active no-partner");
}

TEST_F(Lacp, APartnerThatIsInSyncWithAnotherPortIsNotBelieved) {
  start_alone();
  Lacpdu pdu = from_switch(0);
  ++pdu.partner.port;
  a_.hear(0, pdu.encode());
  run_for(3s);
  EXPECT_EQ(a_.states(), "partner-not-ready no-partner no-partner");
}

TEST_F(Lacp, NoMoreThanThreeLacpdusLeaveInASecond) {
  start_alone();
  for (std::uint8_t system = 1; system < 200; ++system) {
    a_.hear(0, from_switch(0, system).encode());
    run_for(20ms);
  }
  run_for(1s);
  const auto times = lacpdu_times(0);
  ASSERT_GT(times.size(), 9);
  for (std::size_t i = 3; i < times.size(); ++i) EXPECT_GE(times[i] - times[i - 3], 1s);
  const auto last = std::ranges::find(sent_.rbegin(), sent_.rend(), 0, &Sent::port);
  EXPECT_EQ(Lacpdu::parse(last->pdu())->partner.system.bytes.back(), 199) << "what was held back is sent in the end";
}

TEST_F(Lacp, ARingThatOverflowsExcusesThePartner) {
  start_pair();
  b_.kill();
  for (int second = 0; second < 20; ++second) {
    ++a_.backlog_count;
    run_for(1s);
  }
  EXPECT_EQ(a_.states(), "active active active");
  EXPECT_GT(a_.count(Event::timeouts_excused), 0);
  run_for(6s);
  EXPECT_FALSE(a_.core().usable());
}

TEST_F(Lacp, TrafficBeforeASilentFailureExcusesNothing) {
  start_alone();
  for (const auto& [rate, timeout] : {std::pair{link::LacpRate::fast, 3s}, {link::LacpRate::slow, 90s}}) {
    a_.bond().rate = rate;
    a_.apply();
    a_.hear(0, from_switch(0).encode());
    run_for(timeout / 3 - 1ms);
    ++a_.backlog_count;
    run_for(timeout * 2 / 3 + 2ms);
    EXPECT_EQ(a_.member(0).state, MemberState::partner_expired);
  }
}

TEST_F(Lacp, AFloodHurriesASlowPartnerAndDoesNotKeepADeadOneForEver) {
  start_alone();
  const auto flood_for = [&](net::Duration duration) {
    for (net::Duration past{}; past < duration; past += 500ms) {
      ++a_.backlog_count;
      run_for(500ms);
    }
  };
  const auto asks_for_haste = [&] {
    const auto last = std::ranges::find(sent_.rbegin(), sent_.rend(), 0, &Sent::port);
    return Lacpdu::parse(last->pdu())->actor.state.short_timeout;
  };
  a_.hear(0, from_switch(0).encode());
  flood_for(91s);
  EXPECT_TRUE(asks_for_haste());
  a_.hear(0, from_switch(0).encode());
  EXPECT_FALSE(asks_for_haste());
  flood_for(179s);
  EXPECT_EQ(a_.member(0).state, MemberState::active);
  flood_for(2s);
  EXPECT_EQ(a_.member(0).state, MemberState::partner_expired);
}

TEST_F(Lacp, AMarkerIsAnsweredOnItsOwnLink) {
  start_alone();
  sent_.clear();
  MarkerPdu marker{false, 7, {{2, 7}}, 0x01020304};
  for (int i = 0; i < 50; ++i) a_.hear(2, marker.encode());
  marker.is_response = true;
  ASSERT_EQ(sent_.size(), 2);
  EXPECT_EQ(sent_[0].port, 2);
  EXPECT_EQ(MarkerPdu::parse(sent_[0].pdu()), marker);
  a_.hear(1, marker.encode());
  EXPECT_EQ(sent_.size(), 2);
  EXPECT_EQ(a_.count(Event::ignored), 49);
}

TEST_F(Lacp, MalformedPdusAreCountedAndChangeNothing) {
  start_alone();
  const net::Buffer whole = from_switch(0).encode();
  for (std::size_t size = 1; size < whole.size(); ++size) a_.hear(0, net::Bytes{whole}.first(size));
  for (const std::size_t length_at : {3, 23}) {
    net::Buffer bad = whole;
    ++bad[length_at];
    a_.hear(0, bad);
  }
  EXPECT_EQ(a_.count(Event::malformed), whole.size() + 1);
  EXPECT_FALSE(a_.member(0).partner);
}

TEST_F(Lacp, AStopTellsThePartnerAndARestartIsNoticed) {
  a_.bond().rate = b_.bond().rate = link::LacpRate::slow;
  start_pair();
  a_.stop();
  run_for(10ms);
  EXPECT_FALSE(b_.core().usable());
  a_.apply();
  run_for(4s);
  EXPECT_EQ(b_.states(), "active active active");
  a_.restart();
  run_for(10ms);
  EXPECT_FALSE(b_.core().usable());
  run_for(4s);
  EXPECT_EQ(a_.states(), "active active active");
}

TEST_F(Lacp, BothEndsAgreeAfterAnyFailuresAndReloads) {
  start_pair();
  net::Random& random = fabric_.random();
  for (int round = 0; round < 30; ++round) {
    for (int step = 0; step < 10; ++step) {
      Box& box = random.chance(0.5) ? a_ : b_;
      const auto port = static_cast<std::uint16_t>(random.below(3));
      box.bond().rate = random.chance(0.5) ? link::LacpRate::fast : link::LacpRate::slow;
      box.bond().mode = random.chance(0.9) || step == 9 ? link::BondMode::lacp : link::BondMode::active_backup;
      box.bond().min_links = 1 + random.below(3);
      random.chance(0.1) ? box.restart() : box.apply();
      box.set_carrier(net::PortId{port}, random.chance(0.6));
      wires_[port].conditions.loss = random.chance(0.5) ? 0.7 : 0;
      run_for(random.between(0s, 3s));
    }
    for (Box* box : {&a_, &b_}) {
      box->bond().mode = link::BondMode::lacp;
      box->apply();
    }
    for (std::uint16_t port = 0; port < 3; ++port) {
      set_carrier(port, true);
      wires_[port].conditions.loss = 0;
    }
    run_for(35s);
    ASSERT_EQ(a_.states() + ' ' + b_.states(), "active active active active active active") << "round " << round;
  }
}

}  // namespace
}  // namespace hopd::bond
