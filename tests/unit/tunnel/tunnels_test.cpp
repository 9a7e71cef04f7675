#include "hopd/bfd/bfd.hpp"
#include "hopd/fib/tunnel_table.hpp"
#include "unit/tunnel/fixture.hpp"

namespace hopd::tunnel {
namespace {

TEST_P(Tunnelled, CarryOspfAndBfdInBothFamilies) {
  attach(a);
  sim::Link& far = attach(b);
  join(a, outer(a), b, outer(b));
  for (Node* node : {&a, &b}) {
    run_ospf(*node, "t0", true);
    run_ospf(*node, add_stub(*node));
  }
  start();
  network.run_for(10s);
  EXPECT_EQ(tunnel_of(a).mtu, 1500 - overhead());
  for (const Family family : net::families) {
    EXPECT_TRUE(reaches(a, behind(b, family)));
    EXPECT_TRUE(reaches(b, behind(a, family), 4000));
  }
  EXPECT_THAT(a.router().bfd().sessions(), testing::SizeIs(2));
  EXPECT_GT(a.router().interfaces().traffic(tunnel_of(a).id).tx_packets, 20);

  // The tunnel's own end notices nothing.
  far.set_silent(true);
  network.run_for(1500ms);
  EXPECT_EQ(tunnel_of(a).state, InterfaceState::up);
  for (const Family family : net::families)
    EXPECT_NE(a.router().fib().lookup(behind(b, family), 0, 0).interface, tunnel_of(a).id);
}

TEST_P(Tunnelled, JoinAHubAndThreeSpokesWithOspfAndWithRip) {
  const std::array spokes{&b, &network.add_router("c"), &network.add_router("d")};
  for (Node* node : {&a, spokes[0], spokes[1], spokes[2]}) {
    attach(*node);
    add_tunnel(*node, outer(*node));
    run_ospf(*node, "t0");
    run_ospf(*node, add_stub(*node));
    if (node == &a) continue;
    map(a, *node);
    map(*node, a);
  }
  const auto expect_full_reach = [&](net::PerFamily<rib::Source> sources) {
    for (const Family family : net::families) {
      for (Node* from : spokes) {
        for (Node* to : {&a, spokes[0], spokes[1], spokes[2]}) {
          if (from == to) continue;
          EXPECT_EQ(from->router().rib().explain(behind(*to, family), 0).source, sources[family]);
          const auto result = ping(*from, {.destination = behind(*to, family), .source = behind(*from, family)});
          EXPECT_EQ(result.outcome, ProbeOutcome::reply) << from->name() << " to " << behind(*to, family);
          EXPECT_EQ(result.ttl, to == &a ? 64 : 63);
        }
      }
    }
  };
  start();
  network.run_for(10s);
  expect_full_reach({rib::Source::ospf, rib::Source::ospf3});

  for (Node* node : {&a, spokes[0], spokes[1], spokes[2]}) {
    node->settings.ospf = {};
    for (const Family family : net::families) node->settings.rip[family].interfaces = {{"t0", {}}, {"stub0", {}}};
  }
  start();
  network.run_for(40s);
  expect_full_reach({rib::Source::rip, rib::Source::ripng});
}

TEST_P(Tunnelled, FollowTheWaysOutWithTheirMtus) {
  sim::Link& wide = attach(a);
  sim::Link& narrow = attach(a, {.mtu = 1400});
  attach(b);
  join(a, outer(a), b, outer(b));
  start();
  EXPECT_THAT(endpoint_of(a).exits, testing::SizeIs(2));
  EXPECT_EQ(tunnel_of(a).mtu, 1400 - overhead());

  narrow.set_carrier(false);
  EXPECT_TRUE(reaches(a, inner(b)));
  EXPECT_EQ(tunnel_of(a).mtu, 1500 - overhead());
  wide.set_carrier(false);
  network.run_for(1ms);
  EXPECT_EQ(tunnel_of(a).state, InterfaceState::no_route);
  narrow.set_carrier(true);
  network.run_for(3s);
  EXPECT_TRUE(reaches(a, inner(b)));

  a.router().interfaces().set_enabled(a.interface_id("lo"), false);
  network.run_for(1ms);
  EXPECT_EQ(tunnel_of(a).state, InterfaceState::no_source);
}

TEST_P(Tunnelled, SpreadTransitFlowsOverTheWaysOut) {
  attach(a);
  attach(a);
  attach(b);
  join(a, outer(a), b, outer(b));
  add_route(a, "30.0.0.0/8"_net, {.paths = {{.interface = "t0"}}});
  start();
  std::map<const sim::Link*, unsigned> by_link;
  std::set<std::uint16_t> source_ports;
  const auto tap = network.tap([&](const sim::Transmission& sent) {
    ++by_link[sent.from.link];
    source_ports.insert(net::load_u16(net::IpPacket{sent.ip_packet()}.payload(), 0));
  });
  for (std::uint8_t flow = 1; flow <= 100; ++flow) {
    a.inject_ip(a.ends()[0], net::build_ipv4({{40, 0, 0, flow}, {30, 0, 0, 1}, 17}, net::Buffer(8)));
  }
  EXPECT_THAT(by_link, testing::ElementsAre(testing::Pair(testing::_, testing::Gt(30)),
                                            testing::Pair(testing::_, testing::Gt(30))));
  if (type() == TunnelType::gre) return;
  EXPECT_GT(source_ports.size(), 90);
  EXPECT_GE(*source_ports.begin(), 49152);
}

TEST_P(Tunnelled, NeverUseARouteThroughThemselves) {
  sim::Link& uplink = attach(a);
  attach(b);
  join(a, outer(a), b, outer(b));
  add_route(a, net::IpPrefix::host(outer(b)), {.paths = {{.gateway = inner(b, outside())}}});
  start();
  EXPECT_EQ(a.router().fib().lookup(outer(b), 0, 0).interface, tunnel_of(a).id);
  EXPECT_EQ(endpoint_of(a).route, net::default_prefix(outside()));
  EXPECT_TRUE(reaches(a, inner(b)));

  a.interface("eth0").reverse_path = fib::ReversePathCheck::strict;
  a.apply();
  EXPECT_TRUE(reaches(a, inner(b))) << "the endpoint's packets come by the way to it, which is not its best route";

  uplink.set_carrier(false);
  network.run_for(10s);
  EXPECT_EQ(tunnel_of(a).state, InterfaceState::recursive_route);
  uplink.set_carrier(true);
  network.run_for(3s);
  EXPECT_EQ(tunnel_of(a).state, InterfaceState::up);
  EXPECT_EQ(count(a, TunnelEvent::recursions), 0);
}

TEST_P(Tunnelled, AreNotHeldDownWhenTheWayThatTheyNeedFails) {
  sim::Link& uplink = attach(a);
  attach(b);
  join(a, outer(a), b, outer(b));
  const auto expect_quick_return = [&] {
    start();
    network.run_for(10s);
    ASSERT_EQ(tunnel_of(a).state, InterfaceState::up);
    uplink.set_carrier(false);
    network.run_for(1s);
    EXPECT_EQ(tunnel_of(a).state, InterfaceState::recursive_route);
    uplink.set_carrier(true);
    network.run_for(15s);
    EXPECT_EQ(tunnel_of(a).state, InterfaceState::up);
    EXPECT_EQ(count(a, TunnelEvent::recursions), 0);
  };
  const rib::StaticRoute inside{.paths = {{.interface = "t0"}}, .distance = 200};
  add_route(a, net::default_prefix(outside()), inside);
  expect_quick_return();

  add_route(a, net::IpPrefix::host(outer(b)), inside);
  for (Node* node : {&a, &b, &core}) {
    for (const sim::End& end : node->ends()) run_ospf(*node, end.interface);
    run_ospf(*node, "lo");
  }
  expect_quick_return();
  EXPECT_EQ(endpoint_of(a).route, net::IpPrefix::host(outer(b)));
}

TEST_P(Tunnelled, AreHeldDownWhenOspfPrefersThemToTheWayThatTheyNeed) {
  // The core prefers the tunnel too. Otherwise OSPF would have it as a backup path, which the tunnel would use.
  network.connect(a, core);
  network.connect(b, core, {.speed = 1'000'000});
  join(a, outer(a), b, outer(b));
  a.interface("t0").bandwidth = b.interface("t0").bandwidth = 1'000'000'000;
  // A shorter route into the tunnel must not hide what has happened.
  for (Node* node : {&a, &b}) add_route(*node, net::default_prefix(outside()), {.paths = {{.interface = "t0"}}});
  for (Node* node : {&a, &b, &core}) {
    for (const link::InterfaceSettings& interface : node->settings.interfaces) run_ospf(*node, interface.name);
    node->settings.ospf[outside() == Family::ipv4 ? Family::ipv6 : Family::ipv4] = {};
  }
  start();
  network.run_for(5min);
  // After holds of 30 s and 2 min, one of the ends now has 8 min. Without them it would be every few seconds.
  const std::uint64_t recursions = count(a, TunnelEvent::recursions) + count(b, TunnelEvent::recursions);
  EXPECT_THAT(recursions, testing::AllOf(testing::Ge(2), testing::Le(6)));
  Node& held = endpoint_of(a).held_for > 0s ? a : b;
  EXPECT_EQ(tunnel_of(held).state, InterfaceState::recursive_route);
  EXPECT_TRUE(reaches(a, outer(b)));

  for (Node* node : {&a, &b}) node->settings.ospf[outside()].areas[{}].interfaces.erase("t0");
  start();
  EXPECT_TRUE(reaches(a, inner(b)));
}

TEST_P(Tunnelled, LearnANarrowPathAndStillCarryTheLeastThatIpv6Needs) {
  Node& near = network.add_router("near");
  const sim::Link& lan = network.connect(near, a);
  attach(a);
  attach(b);
  core.interface("eth1").mtu = 1280;
  join(a, outer(a), b, outer(b));
  for (const Family family : net::families) {
    add_route(near, net::default_prefix(family), {.paths = {{.gateway = lan.end(a).address_in(family)}}});
    add_route(b, lan.subnet(family), {.paths = {{.interface = "t0"}}});
  }
  start();
  const auto send_whole = [&](Family family, std::uint16_t length) {
    const auto size = static_cast<std::uint16_t>(length - (family == Family::ipv4 ? 28 : 48));
    return ping(near, {.destination = inner(b, family), .size = size, .dont_fragment = true});
  };
  EXPECT_EQ(send_whole(Family::ipv4, 1500).mtu, 1500 - overhead());
  // The core tells only the tunnel's end.
  EXPECT_EQ(send_whole(Family::ipv4, 1400).outcome, ProbeOutcome::timeout);
  EXPECT_EQ(endpoint_of(a).path_mtu, 1280);
  EXPECT_EQ(send_whole(Family::ipv4, 1400).mtu, 1280 - overhead());
  EXPECT_EQ(send_whole(Family::ipv4, 1280 - overhead()).outcome, ProbeOutcome::reply);
  EXPECT_TRUE(reaches(near, inner(b), 1400));
  EXPECT_EQ(count(b, TunnelEvent::reassembled), 0);

  EXPECT_EQ(send_whole(Family::ipv6, 1281).mtu, 1280);
  EXPECT_EQ(send_whole(Family::ipv6, 1280).outcome, ProbeOutcome::reply);
  EXPECT_TRUE(reaches(a, inner(b), 1380));
  EXPECT_EQ(count(b, TunnelEvent::reassembled), 2);
  EXPECT_EQ(tunnel_of(a).mtu, 1500 - overhead()) << "OSPF's neighbours must agree on it";

  network.run_for(10min);
  EXPECT_EQ(endpoint_of(a).path_mtu, std::nullopt);
}

TEST_P(Tunnelled, NestToTheStatedDepthAndNoFurther) {
  attach(a, {.mtu = 3000});
  attach(b, {.mtu = 3000});
  join(a, outer(a), b, outer(b));
  for (std::uint8_t level = 1; level <= net::max_tunnel_depth; ++level) {
    join(a, inner(a, outside(), level - 1), b, inner(b, outside(), level - 1), level);
  }
  add_route(a, "30.0.0.0/8"_net, {.paths = {{.interface = "t2"}}});
  start();
  network.run_for(10s);
  EXPECT_EQ(tunnel_of(a, "t2").mtu, 3000 - 3 * overhead());
  EXPECT_TRUE(reaches(a, inner(b, Family::ipv6, 2), 4000));
  const std::uint64_t before = b.router().interfaces().traffic(tunnel_of(b, "t2").id).rx_packets;
  a.inject_ip(a.ends()[0], net::build_ipv4({{40, 0, 0, 1}, {30, 0, 0, 1}, 17}, net::Buffer(8)));
  network.run_for(2ms);
  EXPECT_EQ(b.router().interfaces().traffic(tunnel_of(b, "t2").id).rx_packets, before + 1);

  // Else the default route would serve.
  a.settings.rib.resolve_via_default = false;
  add_route(a, net::IpPrefix::host(outer(b)), {.paths = {{.interface = "eth0"}}});
  start();
  EXPECT_EQ(tunnel_of(a, "t2").state, InterfaceState::up);
  EXPECT_EQ(tunnel_of(a, "t3").state, InterfaceState::too_deep);
}

TEST_P(Tunnelled, ThatLeadIntoEachOtherComeToRest) {
  Node& c = network.add_router("c");
  for (Node* node : {&a, &b, &c}) attach(*node);
  join(a, outer(a), b, outer(b));
  join(a, outer(a), c, outer(c), 1);
  add_route(a, net::IpPrefix::host(outer(b)), {.paths = {{.interface = "t1"}}});
  add_route(a, net::IpPrefix::host(outer(c)), {.paths = {{.interface = "t0"}}});
  start();
  a.log.threshold = net::LogLevel::info;
  a.log.lines.clear();
  network.run_for(1min);
  EXPECT_THAT(a.log.lines, testing::IsEmpty());
  EXPECT_TRUE(reaches(a, inner(c, Family::ipv4, 1)));
  EXPECT_EQ(endpoint_of(a).exits.at(0).interface, tunnel_of(a, "t1").id);
}

TEST_P(Tunnelled, LetAPacketDieThatComesBackToBeWrappedAgain) {
  const sim::Link& uplink = attach(a);
  core.interface("eth0").mtu = 1280;
  join(a, outer(a), b, outer(b));
  if (type() == TunnelType::vxlan) a.interface("t0").peer_mac = mac_of(b);
  add_route(a, net::IpPrefix::host(outer(b)), {.paths = {{.interface = "t0"}}});
  add_route(core, net::IpPrefix::host(outer(b)), {.paths = {{"eth0", uplink.end(a).address_in(outside())}}});
  std::size_t frames = 0;
  const auto tap = network.tap([&](const sim::Transmission&) { ++frames; });
  network.start();
  ASSERT_FALSE(network.run_until([&] { return frames > 20'000; }, 8s, 1ms));

  for (int round = 0; round < 20; ++round) {
    frames = 0;
    const auto probe = a.router().host().probe({.destination = inner(b)}, [](const host::ProbeResult&) {});
    ASSERT_FALSE(network.run_until([&] { return frames > 2000; }, 1s, 1ms)) << "in round " << round;
    EXPECT_GT(frames, 10);
  }
  EXPECT_LE(endpoint_of(a).path_mtu.value(), 1280);
}

TEST_P(Tunnelled, ChangeByReloadAndLeaveNothingBehind) {
  Node& c = network.add_router("c");
  for (Node* node : {&a, &b, &c}) attach(*node);
  start();
  const fib::Statistics before = a.router().fib().statistics();
  for (Node* node : {&a, &b, &c}) add_tunnel(*node, outer(*node));
  map(b, a);
  map(c, a);
  map(a, b);
  start();
  EXPECT_TRUE(reaches(b, inner(a)));
  EXPECT_FALSE(reaches(c, inner(a)));

  a.interface("t0").map.clear();
  map(a, c);
  a.apply();
  EXPECT_TRUE(reaches(c, inner(a)));
  EXPECT_FALSE(reaches(b, inner(a)));

  a.settings.interfaces.pop_back();
  start();
  EXPECT_TRUE(a.router().fib().tunnels().empty());
  EXPECT_EQ(a.router().fib().statistics().groups, before.groups);
  EXPECT_EQ(a.router().fib().statistics().adjacencies, before.adjacencies);
}

INSTANTIATE_TEST_SUITE_P(Kinds, Tunnelled,
                         testing::Combine(testing::Values(TunnelType::gre, TunnelType::vxlan),
                                          testing::Values(Family::ipv4, Family::ipv6)));

}  // namespace
}  // namespace hopd::tunnel
