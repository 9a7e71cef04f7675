#include <chrono>

#include "rig/fixture.hpp"

namespace hopd::rig {
namespace {

using Options = Fixture;
using net::ip_option::loose_route;
using net::ip_option::record_route;
using net::ip_option::strict_route;
using net::ip_option::timestamp;

net::Buffer padded(net::Buffer options) {
  options.resize((options.size() + 3) / 4 * 4);
  return options;
}

TEST_F(Options, UnknownOnesPassUnchanged) {
  const net::Buffer options{1, 148, 4, 0, 0, 30, 3, 9};
  ASSERT_EQ(result({.options = options}), "forward data");
  EXPECT_EQ(sent[0].options(), options);
}

TEST_F(Options, NothingIsReadAfterTheirEnd) { EXPECT_EQ(result({.options = {0, 7, 99, 99}}), "forward data"); }

TEST_F(Options, RecordRouteGetsTheOutgoingAddress) {
  const net::Buffer empty = route_option(record_route, {client, {}}, 1);
  ASSERT_EQ(result({.options = empty}), "forward data");
  EXPECT_EQ(sent[0].options(), padded(route_option(record_route, {client, "10.0.2.1"_ip}, 2)));
  ASSERT_EQ(result({.destination = "172.17.0.1"_ip, .options = empty}), "forward data");
  EXPECT_EQ(sent[0].options(), padded(route_option(record_route, {client, "10.255.0.1"_ip}, 2)));
}

TEST_F(Options, AFullRecordRoutePassesUnchanged) {
  const net::Buffer full = route_option(record_route, {client}, 1);
  ASSERT_EQ(result({.options = full}), "forward data");
  EXPECT_EQ(sent[0].options(), padded(full));
}

TEST_F(Options, TimestampsCountMillisecondsFromMidnight) {
  constexpr std::int64_t day = 86'400'000;
  const std::int64_t before = std::chrono::system_clock::now().time_since_epoch() / 1ms;
  ASSERT_EQ(result({.options = {timestamp, 8, 5, 0, 0, 0, 0, 0}}), "forward data");
  const std::int64_t after = std::chrono::system_clock::now().time_since_epoch() / 1ms;
  EXPECT_EQ(sent[0].options()[2], 9);
  EXPECT_LE((net::load_u32(sent[0].options(), 4) + day - before % day) % day, after - before);
}

TEST_F(Options, TimestampsMayComeWithAddresses) {
  ASSERT_EQ(result({.options = {timestamp, 12, 5, 1, 0, 0, 0, 0, 0, 0, 0, 0}}), "forward data");
  EXPECT_EQ(sent[0].options()[2], 13);
  EXPECT_EQ(net::Ipv4Address{net::load_u32(sent[0].options(), 4)}, "10.0.2.1"_ip);
}

TEST_F(Options, APrespecifiedTimestampIsOnlyForTheRouterNamed) {
  ASSERT_EQ(result({.options = {timestamp, 12, 5, 3, 10, 255, 0, 1, 0, 0, 0, 0}}), "forward data");
  EXPECT_EQ(sent[0].options()[2], 13);
  EXPECT_EQ(net::Ipv4Address{net::load_u32(sent[0].options(), 4)}, "10.255.0.1"_ip);

  const net::Buffer for_another{timestamp, 12, 5, 3, 10, 255, 0, 9, 0, 0, 0, 0};
  ASSERT_EQ(result({.options = for_another}), "forward data");
  EXPECT_EQ(sent[0].options(), for_another);
}

TEST_F(Options, AFullTimestampCountsTheOverflow) {
  ASSERT_EQ(result({.options = {timestamp, 8, 9, 0x20, 1, 2, 3, 4}}), "forward data");
  EXPECT_EQ(sent[0].options(), (net::Buffer{timestamp, 8, 9, 0x30, 1, 2, 3, 4}));
}

TEST_F(Options, MalformedOnesGetAPointerToTheFault) {
  const std::vector<std::pair<net::Buffer, std::uint32_t>> cases{{{30, 0, 0, 0}, 20},
                                                                 {{30, 1, 0, 0}, 20},
                                                                 {{1, 30, 4, 0}, 21},
                                                                 {{1, 1, 1, 30}, 23},
                                                                 {{record_route, 2, 0, 0}, 21},
                                                                 {{record_route, 7, 3, 0, 0, 0, 0}, 22},
                                                                 {{record_route, 7, 5, 0, 0, 0, 0}, 22},
                                                                 {{record_route, 3, 4, record_route, 3, 4}, 23},
                                                                 {{loose_route, 7, 0, 0, 0, 0, 0}, 22},
                                                                 {{loose_route, 3, 4, strict_route, 3, 4}, 23},
                                                                 {{timestamp, 3, 5}, 21},
                                                                 {{timestamp, 8, 4, 0, 0, 0, 0, 0}, 22},
                                                                 {{timestamp, 8, 5, 1, 0, 0, 0, 0}, 22},
                                                                 {{timestamp, 8, 5, 2, 0, 0, 0, 0}, 23},
                                                                 {{timestamp, 8, 9, 0xf0, 0, 0, 0, 0}, 23}};
  for (const auto& [options, pointer] : cases) {
    SCOPED_TRACE(testing::PrintToString(options));
    for (const net::Ipv4Address destination : {server, own}) {
      ASSERT_EQ(result({.destination = destination, .options = options}), "bad_option 12/0");
      EXPECT_EQ(sent[0].icmp_detail(), pointer << 24);
    }
    EXPECT_EQ(result({.destination = net::limited_broadcast, .options = options}), "bad_option");
  }
}

TEST_F(Options, SourceRoutesAreRefusedByDefault) {
  for (const std::uint8_t type : {loose_route, strict_route}) {
    const net::Buffer route = route_option(type, {"10.0.2.2"_ip});
    EXPECT_EQ(result({.destination = own, .options = route}), "source_route_refused 3/5");
    EXPECT_EQ(result({.options = route}), "source_route_refused 3/5");
  }
}

class SourceRoute : public Fixture {
 protected:
  SourceRoute() {
    settings.host.source_route = true;
    apply();
  }
  std::string along(std::uint8_t type, const std::vector<net::Ipv4Address>& hops) {
    return result({.destination = own, .options = route_option(type, hops)});
  }
};

TEST_F(SourceRoute, TheNextHopBecomesTheDestinationAndTheRouterIsRecorded) {
  ASSERT_EQ(along(loose_route, {server, "8.8.8.8"_ip}), "forward data");
  EXPECT_EQ(sent[0].ip().destination(), server);
  EXPECT_EQ(sent[0].ip().ttl(), 63);
  EXPECT_EQ(sent[0].options(), padded(route_option(loose_route, {"10.0.2.1"_ip, "8.8.8.8"_ip}, 1)));
}

TEST_F(SourceRoute, AStrictHopMustBeAdjacent) {
  EXPECT_EQ(along(strict_route, {"10.0.2.3"_ip, server}), "forward data");
  EXPECT_EQ(along(strict_route, {server}), "source_route_failed 3/5");
}

TEST_F(SourceRoute, AHopWithoutARouteFails) {
  EXPECT_EQ(along(loose_route, {"8.8.8.8"_ip}), "source_route_failed 3/5");
  EXPECT_EQ(along(strict_route, {"8.8.8.8"_ip}), "source_route_failed 3/5");
}

TEST_F(SourceRoute, FurtherAddressesOfTheRouterAreSkipped) {
  ASSERT_EQ(along(strict_route, {"10.255.0.1"_ip, "10.0.2.3"_ip}), "forward data");
  EXPECT_EQ(sent[0].ip().destination(), "10.0.2.3"_ip);
  EXPECT_EQ(along(strict_route, {"10.255.0.1"_ip}), "local 3/2");
}

TEST_F(SourceRoute, OnlyALooseOneMayPassARouterThatItDoesNotName) {
  const net::Buffer loose = route_option(loose_route, {"8.8.8.8"_ip});
  ASSERT_EQ(result({.options = loose}), "forward data");
  EXPECT_EQ(sent[0].options(), padded(loose));
  ASSERT_EQ(result({.options = route_option(strict_route, {"8.8.8.8"_ip})}), "source_route_failed 12/0");
  EXPECT_EQ(sent[0].icmp_detail(), 16U << 24);
}

TEST_F(SourceRoute, ItOpensNoWayAroundOtherRules) {
  add_route("9.0.0.0/8"_net, {.action = rib::Action::blackhole});
  EXPECT_EQ(along(loose_route, {"9.9.9.9"_ip}), "blackhole");
  EXPECT_EQ(along(loose_route, {"127.0.0.1"_ip}), "martian_destination");
  EXPECT_EQ(along(loose_route, {"10.0.2.255"_ip}), "directed_broadcast");
  EXPECT_EQ(result({.destination = own, .ttl = 1, .options = route_option(loose_route, {server})}), "ttl_expired 11/0");
}

TEST_F(SourceRoute, ItEarnsNoRedirect) { EXPECT_EQ(along(loose_route, {"10.0.1.3"_ip}), "forward data"); }

}  // namespace
}  // namespace hopd::rig
