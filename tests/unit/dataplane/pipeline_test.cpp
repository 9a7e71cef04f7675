#include "unit/dataplane/stages_fixture.hpp"

namespace hopd::dataplane {
namespace {

TEST_P(Stages, EqualTheRarePathForBurstsOfEverySizeWithEveryFeature) {
  std::size_t frames = 0, on_rare_path = 0;
  for (std::size_t round = 0; round < 12 * Burst::capacity; ++round) {
    switch_some_features_on();
    const auto arrivals = some_burst(round % Burst::capacity + 1);
    run(arrivals);
    ASSERT_FALSE(HasFailure()) << "round " << round;
    frames += arrivals.size();
    on_rare_path += rig_.frames_on_rare_path();
  }
  EXPECT_LT(on_rare_path, frames * 7 / 8) << "the stages were hardly used";
}

/// Whole bursts that are alike take shortcuts of their own, and one odd frame must end them.
TEST_P(Stages, EqualTheRarePathWhenFewFramesOrNoneAreOdd) {
  for (std::size_t round = 0; round < 16 * Burst::capacity; ++round) {
    switch_some_features_on();
    const auto some = [this](auto make) {
      std::vector<decltype(make())> values(one_in(2) ? 1 + below(3) : 1 + below(60));
      std::ranges::generate(values, make);
      return [this, values] { return values[below(values.size())]; };
    };
    auto address = some([this] { return one_in(20) ? some_address() : some_remote_address(); });
    auto vlan = some([this]() -> std::uint8_t { return port_ != net::PortId{0} || one_in(4) ? 0 : 7 + below(19); });
    const bool offloads = one_in(2);
    std::vector<Arrival> arrivals;
    while (arrivals.size() <= round % Burst::capacity) {
      const net::Ipv4Header header{
          .source = address(), .destination = address(), .protocol = 17, .dont_fragment = one_in(2)};
      Arrival& arrival = arrivals.emplace_back(untagged(build_packet(some_family(), header, net::Buffer(below(90)))));
      if (offloads) arrival.hash = random_();
      arrival.checksum_good = offloads;
      if (const std::uint8_t id = vlan()) arrival.frame.insert(arrival.frame.begin() + ether_type_at, {0x81, 0, 0, id});
      if (one_in(8)) arrival.frame.resize(arrival.frame.size() + 4);
    }
    if (Arrival& odd = arrivals[below(arrivals.size())]; one_in(2)) {
      odd.checksum_good = false;
      odd.chained = one_in(8);
      if (!one_in(4)) odd.frame[below(tagged_header)] ^= 1 << below(8);
      if (one_in(4)) odd.frame.resize(below(24));
    }

    run(arrivals);
    ASSERT_FALSE(HasFailure()) << "round " << round;
  }
}

TEST_P(Stages, ForwardForAMacvlanDeviceAndLeaveDhcpOffersToLinux) {
  const net::MacAddress virtual_mac{{0, 0, 0x5e, 0, 1, 7}};
  fib::InterfaceView view = fib_.interfaces();
  view.interfaces[0].mirror =
      std::make_shared<fib::MirrorEntry>(fib::MirrorEntry{.macs = {virtual_mac}, .awaits_address = true});
  fib_.publish(std::move(view));
  const auto datagram = [&](std::uint16_t port) {
    net::Buffer payload;
    net::WireWriter{payload}.u16(67).u16(port).zeros(32).mac(mac_of_port(port_));
    Arrival arrival = untagged(net::build_ipv4({{10, 0, 0, 2}, {20, 6, 0, 1}, net::ip_protocol::udp}, payload));
    std::ranges::copy(virtual_mac.bytes, arrival.frame.begin());
    return arrival;
  };
  std::vector arrivals(100, datagram(69));
  arrivals[50] = datagram(68);
  const test::BurstOutcome outcome = run(arrivals);
  EXPECT_EQ(outcome.forwarded, 99);
  EXPECT_EQ(outcome.to_linux, std::vector(1, arrivals[50].frame));
  EXPECT_EQ(rig_.frames_on_rare_path(), 1);
}

TEST_P(Stages, CarryFlowsIntoAndOutOfABondWithoutTheRarePath) {
  port_ = net::PortId{4};
  fib_.set_options({.redirects = false});
  std::vector<Arrival> arrivals;
  for (std::uint8_t flow = 0; flow < 100; ++flow) {
    const Family family = net::families[flow % 2];
    Arrival& arrival =
        arrivals.emplace_back(untagged(build_packet(family, {{20, 0, 1, flow}, {20, 3, 1, 1}, 17}, net::Buffer(8))));
    std::ranges::copy(mac_of_port(bond_port).bytes, arrival.frame.begin());
    arrival.frame.insert(arrival.frame.begin() + ether_type_at, {0x81, 0, 300 >> 8, 300 & 0xff});
  }
  const test::BurstOutcome outcome = run(arrivals);
  EXPECT_EQ(rig_.frames_on_rare_path(), 0);
  EXPECT_EQ(outcome.forwarded, 100);
  for (const std::uint16_t member : {5, 6}) EXPECT_GT(outcome.frames.at(net::PortId{member}).size(), 30);

  // The routes are yet to learn of it.
  fib::InterfaceView view = fib_.interfaces();
  view.bonds[0] = bond_using({});
  fib_.publish(std::move(view));
  for (const auto& lost : {rig_.run(port_, arrivals, GetParam()), rig_.run_rare_path(port_, arrivals)}) {
    EXPECT_EQ(lost.drops.at(DropReason::interface_down), 100);
    EXPECT_EQ(lost.released.size(), 100);
    EXPECT_TRUE(lost.frames.empty());
  }
}

TEST_P(Stages, DropFloodsWithoutTheRarePath) {
  set_reverse_path(0, fib::ReversePathCheck::strict);
  rig_.beyond_icmp_rate.set();
  for (const Family family : net::families) {
    const auto flood = [&](const net::Ipv4Header& header) {
      const auto outcome = run(std::vector(100, untagged(build_packet(family, header, net::Buffer(200)))));
      EXPECT_EQ(rig_.frames_on_rare_path(), 0);
      return outcome.drops;
    };
    using Drops = std::map<DropReason, std::uint64_t>;
    const Drops::value_type unanswered{DropReason::control_rate_limit, 100};
    const DropReason too_big = family == Family::ipv4 ? DropReason::fragmentation_needed : DropReason::packet_too_big;
    EXPECT_EQ(flood({{20, 0, 0, 1}, {21, 3, 0, 1}, 17}), (Drops{{DropReason::blackhole, 100}}));
    EXPECT_EQ(flood({{20, 0, 0, 1}, {21, 6, 0, 1}, 17}), (Drops{{DropReason::no_route, 100}, unanswered}));
    EXPECT_EQ(flood({{20, 0, 0, 1}, {20, 3, 0, 1}, 17, 1}), (Drops{{DropReason::ttl_expired, 100}, unanswered}));
    EXPECT_EQ(flood({.source = {20, 0, 0, 1}, .destination = {20, 2, 0, 1}, .dont_fragment = true}),
              (Drops{{too_big, 100}, unanswered}));
    EXPECT_EQ(flood({{127, 0, 0, 1}, {20, 3, 0, 1}, 17}), (Drops{{DropReason::martian_source, 100}}));
    EXPECT_EQ(flood({{20, 1, 0, 1}, {20, 3, 0, 1}, 17}), (Drops{{DropReason::reverse_path, 100}}));
  }
}

TEST_P(Stages, ForwardBothFamiliesWithEveryFeatureOnWithoutTheRarePath) {
  set_reverse_path(0, fib::ReversePathCheck::strict);
  rig_.traces = {{.protocol = 6}, {.dropped_only = true}, {.source = test::twin(Family::ipv6, {{20, 0, 0, 2}, 32})}};
  std::vector<Arrival> arrivals;
  // A gateway, several paths, a host on a link, and back out of the same interface.
  for (const Ipv4Address destination : {Ipv4Address{20, 3, 0, 1}, {21, 1, 0, 1}, {10, 3, 0, 2}, {20, 0, 0, 2}}) {
    for (const Family family : net::families) {
      arrivals.push_back(untagged(build_packet(family, {{20, 0, 0, 1}, destination, 17}, net::Buffer(8))));
    }
  }
  const net::Buffer udp_after_options{17, 0, 1, 4, 0, 0, 0, 0, 0, 9, 0, 9, 0, 8, 0, 0};
  arrivals.push_back(untagged(
      build_packet(Family::ipv6, {{20, 0, 0, 1}, {20, 3, 0, 1}, net::ip_protocol::hop_by_hop}, udp_after_options)));
  EXPECT_EQ(run(arrivals).forwarded, arrivals.size());
  EXPECT_EQ(rig_.frames_on_rare_path(), 0);
}

TEST_P(Stages, FilterWithoutTheRarePath) {
  using enum filter::Action;
  filter::List list{"edge", accept};
  list.rules = {{.action = drop, .protocols = {1}},
                {.action = reject, .protocols = {2}},
                {.action = accept, .protocols = {3}, .rate = 300}};
  for (std::uint8_t protocol = 100; protocol < 200; ++protocol)
    list.rules.push_back({.action = drop, .protocols = {protocol}});
  filters_.lists = {list};
  filter::compile(filters_);
  rig_.beyond_icmp_rate.set();
  using Drops = std::map<DropReason, std::uint64_t>;
  for (const Family family : net::families) {
    const auto flood = [&](Ipv4Address destination, std::uint8_t protocol, std::uint8_t step = 0) {
      std::vector<Arrival> arrivals;
      for (; arrivals.size() < 100; protocol += step) {
        arrivals.push_back(untagged(build_packet(family, {{20, 0, 0, 1}, destination, protocol}, net::Buffer(8))));
      }
      const auto outcome = run(arrivals);
      EXPECT_EQ(rig_.frames_on_rare_path(), 0);
      return outcome.drops;
    };
    for (const bool inward : {false, true}) {
      filter_names_ = {{0, {.in = inward ? "edge" : ""}}, {3, {.out = inward ? "" : "edge"}}};
      const Ipv4Address far{20, 3, 0, 1};
      EXPECT_EQ(flood(far, 17), Drops{});
      EXPECT_EQ(flood(far, 1), (Drops{{DropReason::filter_drop, 100}}));
      EXPECT_EQ(flood(far, 2), (Drops{{DropReason::filter_reject, 100}, {DropReason::control_rate_limit, 100}}));
      EXPECT_EQ(flood(far, 3), (Drops{{DropReason::filter_rate, 70}}));
      EXPECT_EQ(flood(far, 100, 1), (Drops{{DropReason::filter_drop, 100}})) << "each by a rule of its own";
    }
    EXPECT_EQ(flood({10, 0, 0, 1}, 1), (Drops{{DropReason::filter_drop, 100}})) << "for the router";
  }
}

TEST_P(Stages, PassNoFilterThatComesOrGoesWithItsInterfaceDuringABurst) {
  filters_.lists = {{"closed", filter::Action::drop}};
  filter::compile(filters_);
  filter_names_ = {{3, {.out = "closed"}}};
  install_filters();
  const fib::InterfaceView with = fib_.interfaces();
  fib::InterfaceView without = with;
  without.interfaces[3] = {};
  const std::vector arrivals(10, untagged(net::build_ipv4({{20, 0, 0, 1}, {20, 3, 0, 1}, 17}, net::Buffer(8))));
  for (const bool comes : {false, true}) {
    fib_.publish(comes ? without : with);
    rig_.while_receiving = [&] { fib_.publish(comes ? with : without); };
    EXPECT_EQ(rig_.run(port_, arrivals, GetParam()).forwarded, 0);
  }
}

TEST_P(Stages, NeverReadAChainAsOneBuffer) {
  std::vector arrivals(3, untagged(net::build_ipv4({{20, 0, 0, 1}, {20, 3, 0, 1}, 17}, {})));
  arrivals[1].chained = true;
  const auto outcome = run(arrivals);
  EXPECT_EQ(outcome.forwarded, 2);
  EXPECT_EQ(outcome.drops.at(DropReason::chained_frame), 1);
}

TEST_P(Stages, UpdateEveryValueOfTheChecksum) {
  std::vector<Arrival> arrivals;
  for (unsigned id = 0; id <= 0xffff; ++id) {
    const net::Ipv4Header header{{20, 0, 0, 1}, {20, 1, 0, 1}, 17, 64, 0, static_cast<std::uint16_t>(id)};
    arrivals.push_back(untagged(net::build_ipv4(header, {})));
    if (arrivals.size() < Burst::capacity) continue;
    auto outcome = rig_.run(port_, arrivals, GetParam());
    ASSERT_EQ(outcome.frames[net::PortId{0}].size(), arrivals.size());
    for (const net::Buffer& frame : outcome.frames[net::PortId{0}]) {
      net::Buffer recomputed{frame.begin() + tagged_header, frame.end()};
      set_checksum(recomputed);
      ASSERT_EQ(recomputed[net::ipv4::ttl_at], 63);
      ASSERT_TRUE(std::ranges::equal(recomputed, net::Bytes{frame}.subspan(tagged_header))) << id;
    }
    arrivals.clear();
  }
}

TEST_P(Stages, ATunnelsGoodInnerChecksumDoesNotExcuseTheOuterOne) {
  Arrival arrival = untagged(net::build_ipv4({{20, 0, 0, 1}, {20, 3, 0, 1}, 17}, {}));
  arrival.frame[untagged_header + net::ipv4::checksum_at] ^= 1;
  arrival.checksum_good = arrival.outer_checksum_bad = true;
  EXPECT_EQ(run({&arrival, 1}).drops.at(DropReason::bad_checksum), 1);
}

TEST_P(Stages, CountFramesForTheirInterfaces) {
  const net::Buffer packet = net::build_ipv4({{20, 0, 0, 1}, {20, 3, 0, 1}, 17}, net::Buffer(10));
  std::vector<Arrival> arrivals(20, untagged(packet));
  for (const std::uint8_t vlan : {7, 7, 7, 10}) {
    Arrival& tagged = arrivals.emplace_back(untagged(packet));
    tagged.frame.insert(tagged.frame.begin() + ether_type_at, {0x81, 0, 0, vlan});
  }
  const auto outcome = run(arrivals);

  using Traffic = test::BurstOutcome::Traffic;
  EXPECT_EQ(outcome.received, (Traffic{{0, {20, 20 * 44}}, {1, {3, 3 * 48}}}));
  EXPECT_EQ(outcome.sent, (Traffic{{3, {23, 23 * 48}}}));
}

INSTANTIATE_TEST_SUITE_P(Instructions, Stages, ::testing::Values(Simd::scalar, Simd::avx2, Simd::avx512));

}  // namespace
}  // namespace hopd::dataplane
