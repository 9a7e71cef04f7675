#include "hopd/bfd/bfd.hpp"
#include "unit/bond/fixture.hpp"

namespace hopd::bond {
namespace {

using Flows = Bonded;
using Reloads = Bonded;

/// The flows that are on another member than before.
std::set<std::pair<std::size_t, std::size_t>> moves(const std::vector<std::size_t>& before,
                                                    const std::vector<std::size_t>& after) {
  std::set<std::pair<std::size_t, std::size_t>> all;
  for (std::size_t flow = 0; flow < before.size(); ++flow) {
    if (before[flow] != after[flow]) all.emplace(before[flow], after[flow]);
  }
  return all;
}

using testing::ElementsAre;
using testing::Pair;

TEST_F(Flows, AreSpreadEvenlyAndOnlyThoseOfALostMemberMove) {
  start_pair();
  const auto before = members_of_flows();
  for (const std::size_t member : {0, 1, 2}) EXPECT_NEAR(std::ranges::count(before, member), 400, 60);
  set_carrier(1, false);
  const auto after = members_of_flows();
  EXPECT_THAT(moves(before, after), ElementsAre(Pair(1, 0), Pair(1, 2)));
  EXPECT_NEAR(std::ranges::count(after, 0), 600, 60);
  set_carrier(1, true);
  run_for(3s);
  EXPECT_EQ(members_of_flows(), before);
}

TEST_F(Flows, OfEachEqualCostPathUseAllMembers) {
  const net::Ipv4Address one{10, 0, 0, 9}, other{10, 0, 0, 10}, far{172, 16, 0, 1};
  a_.settings.interfaces[0].neighbors[other] = {{2, 10}};
  rib::StaticRoutes::Builder routes;
  routes.add(net::Ipv4Prefix{far, 32}, {.paths = {{.gateway = one}, {.gateway = other}}});
  a_.settings.rib.routes = routes.build();
  a_.bond().members.pop_back();
  start_pair();
  std::map<std::pair<net::IpAddress, net::PortId>, int> flows;
  for (std::uint16_t flow = 0; flow < 2000; ++flow) {
    const forward::Verdict verdict = a_.fate(lan_port, a_.default_mac(lan_port), far, flow);
    ++flows[{verdict.next_hop, verdict.member.value()}];
  }
  EXPECT_EQ(flows.size(), 4);
  for (const auto& [way, count] : flows) EXPECT_NEAR(count, 500, 80);
}

TEST_F(Flows, OfBfdOutlastTheLossOfEachMember) {
  for (Box* box : {&a_, &b_}) {
    rib::StaticRoutes::Builder routes;
    const net::Ipv4Address gateway{10, 0, 0, static_cast<std::uint8_t>(box == &a_ ? 2 : 1)};
    routes.add(net::default_prefix(net::Family::ipv4), {.paths = {{.gateway = gateway}}, .bfd = true});
    box->settings.rib.routes = routes.build();
  }
  start_pair();
  run_for(10s);
  for (std::uint16_t port = 0; port < 3; ++port) {
    set_carrier(port, false);
    run_for(5s);
    set_carrier(port, true);
    run_for(5s);
  }
  const bfd::SessionStatus session = a_.router().bfd().sessions().at(0);
  EXPECT_EQ(session.state, bfd::State::up);
  EXPECT_EQ(session.failures, 0);
}

TEST_F(Reloads, OfMembersMoveOnlyTheirFlowsAndKeepTheMac) {
  start_pair();
  const auto three = members_of_flows();
  const net::MacAddress mac = a_.core().mac;
  std::ranges::reverse(a_.bond().members);
  a_.apply();
  EXPECT_EQ(members_of_flows(), three);

  for (Box* box : {&a_, &b_}) {
    box->bond().members.insert(box->bond().members.begin(), port_named(3));
    box->apply();
  }
  run_for(4s);
  const auto four = members_of_flows();
  EXPECT_THAT(moves(three, four), ElementsAre(Pair(0, 3), Pair(1, 3), Pair(2, 3)));

  std::erase(a_.bond().members, port_named(0));
  a_.apply();
  EXPECT_THAT(moves(four, members_of_flows()), ElementsAre(Pair(0, 1), Pair(0, 2), Pair(0, 3)));
  run_for(10ms);
  EXPECT_EQ(b_.states(), "active partner-not-ready active active");
  EXPECT_EQ(a_.core().mac, mac);
  EXPECT_EQ(a_.count(Event::failures), 0);
  EXPECT_EQ(a_.router().interfaces().carrier_history(a_.core().id).losses, 0);
}

TEST_F(Reloads, OfTheRateTimeNobodyOut) {
  start_pair();
  for (const auto rate : {link::LacpRate::slow, link::LacpRate::fast, link::LacpRate::slow}) {
    a_.bond().rate = rate;
    a_.apply();
    run_for(100500ms);
    EXPECT_EQ(b_.member(0).partner->state.short_timeout, rate == link::LacpRate::fast);
  }
  EXPECT_EQ(a_.count(Event::failures) + b_.count(Event::failures), 0);
}

TEST_F(Reloads, OfTheModeAndTheMacTakeEffect) {
  start_pair();
  for (Box* box : {&a_, &b_}) {
    box->bond().mode = link::BondMode::active_backup;
    box->apply();
  }
  run_for(10s);
  EXPECT_EQ(a_.states(), "active backup backup");
  EXPECT_EQ(a_.router().interfaces().carrier_history(a_.core().id).losses, 0);
  for (Box* box : {&a_, &b_}) {
    box->bond().mode = link::BondMode::lacp;
    box->apply();
  }
  run_for(4s);
  a_.bond().mac = "02:00:00:00:0b:01"_mac;
  a_.apply();
  run_for(4s);
  EXPECT_EQ(a_.states(), "active active active");
  EXPECT_EQ(a_.core().mac, a_.bond().mac);
  EXPECT_EQ(b_.member(0).partner->system, a_.bond().mac);
}

TEST_F(Reloads, TurnAMemberIntoAPortAndBack) {
  start_pair();
  const router::Settings bonded = a_.settings;
  a_.settings.bonds.clear();
  a_.settings.interfaces[0].port = port_named(1);
  a_.apply();
  EXPECT_TRUE(a_.core().usable());
  EXPECT_EQ(a_.fate(net::PortId{1}, a_.default_mac(net::PortId{1}), {10, 0, 0, 1}, 0).action,
            forward::Verdict::Action::local);
  EXPECT_EQ(a_.fate(net::PortId{0}, a_.core().mac, {10, 0, 0, 1}, 0).reason, forward::DropReason::unknown_vlan);
  a_.settings = bonded;
  a_.apply();
  EXPECT_FALSE(a_.core().usable());
  run_for(4s);
  EXPECT_EQ(a_.core().bandwidth, 3 * gigabit);
}

class ActiveBackup : public Bonded {
 protected:
  void SetUp() override {
    Bonded::SetUp();
    a_.bond().mode = link::BondMode::active_backup;
    for (std::uint16_t port = 0; port < 3; ++port) wires_.emplace_back().attach(a_, net::PortId{port});
  }
};

TEST_F(ActiveBackup, KeepsOneMemberUntilItFails) {
  a_.apply();
  EXPECT_EQ(a_.states(), "active backup backup");
  EXPECT_EQ(a_.core().bandwidth, gigabit);
  EXPECT_EQ(a_.fate(net::PortId{1}, a_.core().mac, {10, 0, 0, 1}, 0).reason, forward::DropReason::unused_member);
  a_.set_carrier(net::PortId{0}, false);
  a_.set_carrier(net::PortId{0}, true);
  EXPECT_EQ(a_.states(), "backup active backup");
  EXPECT_THAT(members_of_flows(), testing::Each(1));
  EXPECT_EQ(a_.fate(net::PortId{1}, a_.core().mac, {10, 0, 0, 1}, 0).action, forward::Verdict::Action::local);
  EXPECT_EQ(a_.router().interfaces().carrier_history(a_.core().id).losses, 0);

  a_.bond().min_links = 3;
  a_.apply();
  a_.set_carrier(net::PortId{2}, false);
  EXPECT_EQ(a_.states(), "too-few-links too-few-links no-carrier");
  EXPECT_FALSE(a_.core().usable());
}

TEST_F(ActiveBackup, ShowsTheSwitchEachMacAndGroupOnTheNewMemberAtOnce) {
  a_.settings.interfaces.push_back({.name = "six", .port = a_.bond().port(), .vlan = 6, .ipv6 = true});
  a_.settings.interfaces.push_back({.name = "hub",
                                    .type = link::InterfaceType::multipoint,
                                    .port = a_.bond().port(),
                                    .vlan = 7,
                                    .map = {{net::Ipv4Address{10, 7, 0, 2}, {.mac = {{2, 2}}, .vlan = 8}}}});
  a_.apply();
  run_for(10s);
  sent_.clear();
  a_.set_carrier(net::PortId{0}, false);

  std::set<std::uint16_t> vlans;
  std::set<net::MacAddress> receivers;
  for (const Sent& each : sent_) {
    EXPECT_EQ(each.port, 1);
    net::WireReader reader{each.frame};
    receivers.insert(reader.mac());
    EXPECT_EQ(reader.mac(), a_.core().mac);
    vlans.insert(reader.u16() == net::ether_type::vlan ? reader.u16() : 0);
  }
  EXPECT_THAT(vlans, ElementsAre(0, 6, 7, 8));
  EXPECT_TRUE(receivers.contains("33:33:00:00:00:16"_mac)) << "a listener report";
  sent_.clear();
  run_for(2s);
  EXPECT_FALSE(sent_.empty());
  run_for(5s);
  sent_.clear();
  run_for(20s);
  EXPECT_TRUE(sent_.empty());
}

}  // namespace
}  // namespace hopd::bond
