#include "rig/fixture.hpp"

namespace hopd::rig {
namespace {

using Echo = Fixture;
using Errors = Fixture;
using host::HostEvent;
using net::icmp::echo_request;
using net::ip_option::loose_route;

TEST_F(Echo, TheReplyComesFromTheAddressAskedWithTheSameData) {
  const Packet request{.destination = "10.0.2.1"_ip, .tos = 0xbb, .payload = filler(33)};
  ASSERT_EQ(result(request.icmp(echo_request, 0, 0x12345678)), "local 0/0");
  EXPECT_EQ(sent[0].ip().source(), "10.0.2.1"_ip);
  EXPECT_EQ(sent[0].ip().destination(), client);
  EXPECT_EQ(sent[0].ip().tos(), 0xb8);
  EXPECT_EQ(sent[0].icmp_detail(), 0x12345678);
  EXPECT_EQ(sent[0].body(), request.payload);
}

TEST_F(Echo, BroadcastsAndDamagedRequestsGetNoReply) {
  EXPECT_EQ(result(Packet{.destination = "10.0.1.255"_ip}.icmp(echo_request)), "local");
  EXPECT_EQ(result(Packet{.destination = net::limited_broadcast}.icmp(echo_request)), "local");
  EXPECT_EQ(counted(HostEvent::icmp_ignored), 2);

  Packet request = Packet{.destination = own}.icmp(echo_request);
  request.payload.back() ^= 1;
  EXPECT_EQ(result(request), "local");
  EXPECT_EQ(counted(HostEvent::bad_checksum), 1);
  request.payload.resize(7);
  EXPECT_EQ(result(request), "local");
  EXPECT_EQ(counted(HostEvent::malformed), 1);
}

TEST_F(Echo, RecordRouteGoesOnInTheReply) {
  const Packet request{.destination = own, .options = {7, 11, 8, 10, 0, 1, 2, 0, 0, 0, 0}};
  ASSERT_EQ(result(request.icmp(echo_request)), "local 0/0");
  EXPECT_EQ(sent[0].options(), (net::Buffer{7, 11, 12, 10, 0, 1, 2, 10, 0, 1, 1, 0}));
}

TEST_F(Echo, ASourceRouteIsReversedOnlyWhereSourceRoutesAreAllowed) {
  const net::Buffer route = route_option(loose_route, {"9.9.9.9"_ip, "10.0.1.3"_ip}, 2);
  const Packet request = Packet{.source = server, .destination = own, .options = route}.icmp(echo_request);
  ASSERT_EQ(result(request), "local 0/0");
  EXPECT_EQ(sent[0].ip().destination(), server);
  EXPECT_EQ(sent[0].options(), net::Buffer{});

  settings.host.source_route = true;
  apply();
  ASSERT_EQ(result(request), "local 0/0");
  EXPECT_EQ(sent[0].ip().destination(), "10.0.1.3"_ip);
  EXPECT_EQ(sent[0].options(), (net::Buffer{loose_route, 11, 4, 9, 9, 9, 9, 172, 16, 0, 9, 0}));
}

TEST_F(Echo, ASourceRouteCannotMakeTheRouterAnswerInAnothersName) {
  const Packet ragged{.destination = own, .options = {loose_route, 10, 4, 10, 0, 1, 1, 2, 3, 4}};
  ASSERT_EQ(result(ragged.icmp(echo_request)), "local 0/0");
  EXPECT_EQ(sent[0].ip().source(), own);
  const Packet broadcast{.destination = "10.0.1.255"_ip, .options = route_option(loose_route, {server})};
  EXPECT_EQ(result(broadcast.icmp(echo_request)), "local");
}

TEST_F(Echo, AnUnnumberedPeerIsAnsweredWithoutARoute) {
  const Packet request{.source = "10.255.0.2"_ip, .destination = "10.255.0.1"_ip, .ttl = 255};
  ASSERT_EQ(result(request.icmp(echo_request), {.port = wan_port}), "local 0/0");
  EXPECT_EQ(sent[0].port, wan_port);
}

TEST_F(Errors, TheyQuoteThePacketAsItCame) {
  const Packet packet{.ttl = 1, .tos = 0x2b, .options = {7, 7, 4, 0, 0, 0, 0}};
  ASSERT_EQ(result(packet), "ttl_expired 11/0");
  EXPECT_EQ(sent[0].body(), packet.bytes());
  EXPECT_EQ(sent[0].ip().destination(), client);
  EXPECT_EQ(sent[0].ip().ttl(), 64);
  EXPECT_EQ(sent[0].ip().tos(), 0xc8);
}

TEST_F(Errors, TheyComeFromTheInterfaceThatTheyLeaveBy) {
  const auto sender_of_error = [this](const Packet& packet) {
    receive(packet);
    return sent.at(0).ip().source();
  };
  EXPECT_EQ(sender_of_error({.ttl = 1}), own);
  EXPECT_EQ(sender_of_error({.source = "172.16.1.1"_ip, .ttl = 1}), "10.0.2.1"_ip);
  EXPECT_EQ(sender_of_error({.source = "172.17.1.1"_ip, .ttl = 1}), "10.255.0.1"_ip);
  // Traceroute knows by this that it has arrived.
  EXPECT_EQ(sender_of_error({.destination = "10.0.3.1"_ip}), "10.0.3.1"_ip);
}

TEST_F(Errors, TheyFitASmallMtuWithoutFragments) {
  interface("lan").mtu = 300;
  apply();
  ASSERT_EQ(result({.ttl = 1, .payload = filler(1000)}), "ttl_expired 11/0");
  EXPECT_EQ(sent[0].bytes.size(), 300);
}

TEST_F(Errors, NoneIsSentAboutAnError) {
  for (const std::uint8_t type : {3, 4, 5, 11, 12, 200}) {
    EXPECT_EQ(result(Packet{.ttl = 1}.icmp(type)), "ttl_expired") << int{type};
  }
  EXPECT_EQ(result({.protocol = net::ip_protocol::icmp, .ttl = 1, .payload = {}}), "ttl_expired");
  EXPECT_EQ(counted(HostEvent::icmp_errors_suppressed), 7);
  for (const std::uint8_t type : {0, 8, 13}) EXPECT_EQ(result(Packet{.ttl = 1}.icmp(type)), "ttl_expired 11/0");
}

TEST_F(Errors, NoneIsSentAboutALaterFragment) {
  EXPECT_EQ(result(Packet{.ttl = 1}.piece(0, 8)), "ttl_expired 11/0");
  EXPECT_EQ(result(Packet{.ttl = 1}.piece(8, 16)), "ttl_expired");
}

TEST_F(Errors, NoneIsSentAboutOrToABroadcast) {
  EXPECT_EQ(result({.destination = own}), "local 3/2");
  EXPECT_EQ(result({.destination = own}, {.to = net::broadcast_mac}), "local");
  EXPECT_EQ(result({.destination = "10.0.1.255"_ip}), "local");
  EXPECT_EQ(result({.destination = net::limited_broadcast}), "local");
  EXPECT_EQ(result({.source = "10.0.1.255"_ip, .ttl = 1}), "ttl_expired");
}

TEST_F(Errors, RedirectsToTheRouterAreIgnored) {
  const Packet redirect{.source = "10.0.2.2"_ip, .destination = "10.0.2.1"_ip, .payload = Packet{}.bytes()};
  EXPECT_EQ(result(redirect.icmp(net::icmp::redirect, 1, "10.0.2.3"_ip.value()), {.port = dmz_port}), "local");
  EXPECT_EQ(receive(Packet{}).next_hop, "10.0.2.2"_ip);
}

class ErrorRate : public Fixture {
 protected:
  void limit_to(std::uint32_t rate) {
    settings.host.icmp.rate = rate;
    apply();
  }
  void send(int count, const Packet& packet) {
    for (int i = 0; i < count; ++i) receive(packet);
  }
};

TEST_F(ErrorRate, ItHoldsAndRecovers) {
  limit_to(20);
  send(50, {.ttl = 1});
  EXPECT_EQ(counted(HostEvent::icmp_errors_sent), 20);
  EXPECT_EQ(counted(HostEvent::icmp_errors_limited), 30);
  EXPECT_EQ(result(Packet{.destination = own}.icmp(echo_request)), "local 0/0");
  apply();
  advance(500ms);
  send(50, {.ttl = 1});
  EXPECT_EQ(counted(HostEvent::icmp_errors_sent), 30);
}

TEST_F(ErrorRate, ZeroSendsNone) {
  limit_to(0);
  EXPECT_EQ(result({.ttl = 1}), "ttl_expired");
  EXPECT_EQ(result({.destination = "10.0.1.3"_ip}), "forward data");
}

TEST_F(ErrorRate, RedirectsAndUnroutableSendersLeaveRoomForErrors) {
  limit_to(20);
  send(50, {.destination = "10.0.1.3"_ip});
  send(50, {.source = "8.8.8.8"_ip, .ttl = 1});
  send(50, {.ttl = 1});
  EXPECT_EQ(counted(HostEvent::redirects_sent), 2);
  EXPECT_EQ(counted(HostEvent::icmp_errors_sent), 18);
}

}  // namespace
}  // namespace hopd::rig
