#include "hopd/link/interfaces.hpp"
#include "rig/fixture.hpp"

namespace hopd::rig {
namespace {

using Input = Fixture;
using forward::PuntClass;

TEST_F(Input, ForwardingChangesOnlyTheTtlTheChecksumAndTheLinkHeader) {
  const forward::Verdict verdict = receive(Packet{.tos = 0xbb});
  ASSERT_EQ(output(), "data");
  EXPECT_EQ(sent[0].bytes, (Packet{.ttl = 63, .tos = 0xbb}.bytes()));
  EXPECT_EQ(sent[0].port, dmz_port);
  EXPECT_EQ(sent[0].from, mac_of(dmz_port));
  EXPECT_EQ(sent[0].to, mac_of("10.0.2.2"_ip));

  EXPECT_EQ(verdict.in, id("lan"));
  EXPECT_EQ(verdict.out, id("dmz"));
  EXPECT_EQ(verdict.next_hop, "10.0.2.2"_ip);
  EXPECT_EQ(verdict.next_hop_mac, sent[0].to);
  EXPECT_EQ(verdict.frames, 1);
}

TEST_F(Input, LinkPaddingIsNotForwarded) {
  net::Buffer padded = Packet{.payload = {}}.bytes();
  padded.resize(46, 0xee);
  ASSERT_EQ(result(padded), "forward data");
  EXPECT_EQ(sent[0].bytes.size(), 20);
}

TEST_F(Input, EveryTruncationOfAFrameIsDropped) {
  const net::Buffer frame = Arrival{.port = dmz_port, .tag = 20}.frame(Packet{.options = {1, 1, 1, 1}}.bytes());
  for (std::size_t size = 0; size < frame.size(); ++size) {
    const char* reason = size < 38 ? "truncated_frame" : size < 42 ? "bad_header_length" : "bad_total_length";
    EXPECT_EQ(fate(receive_frame(dmz_port, net::Bytes{frame}.first(size))), reason) << size;
    EXPECT_EQ(output(), "");
  }
}

TEST_F(Input, BadHeadersAreDroppedWithoutIcmp) {
  const auto with_byte = [](std::size_t offset, std::uint8_t value) {
    net::Buffer bytes = Packet{.ttl = 1}.bytes();
    bytes[offset] = value;
    return bytes;
  };
  EXPECT_EQ(result(with_byte(0, 0x65)), "bad_version");
  EXPECT_EQ(result(with_byte(0, 0x44)), "bad_header_length");
  EXPECT_EQ(result(with_byte(3, 19)), "bad_total_length");
  EXPECT_EQ(result(with_byte(4, 0x55)), "bad_checksum");
}

TEST_F(Input, TheLinkHeaderChoosesTheInterface) {
  const Packet packet{.source = "10.0.20.2"_ip, .destination = client};
  EXPECT_EQ(receive(packet, {.port = dmz_port, .tag = 20}).in, id("guests"));
  EXPECT_EQ(receive(packet, {.port = dmz_port, .tag = 0xe000 | 20}).in, id("guests"));
  EXPECT_EQ(receive(packet, {.port = dmz_port, .tag = 0xe000}).in, id("dmz"));
  EXPECT_EQ(receive(packet, {.port = hub_port, .tag = 103}).in, id("hub"));
  EXPECT_EQ(result(packet, {.port = dmz_port, .tag = 21}), "unknown_vlan");
  EXPECT_EQ(result(packet, {.port = lan_port, .tag = 20}), "unknown_vlan");
  EXPECT_EQ(result(packet, {.to = mac_of(dmz_port)}), "other_host");
  EXPECT_EQ(result(packet, {.ether_type = 0x86dd}), "not_ip");
}

TEST_F(Input, AnInterfaceThatIsOffTakesNothing) {
  interface("lan").ip = false;
  interface("dmz").enabled = false;
  apply();
  EXPECT_EQ(result({}), "interface_down");
  EXPECT_EQ(result({}, {.port = dmz_port}), "interface_down");
}

TEST_F(Input, MartiansAreDroppedEvenWithADefaultRoute) {
  add_route("0.0.0.0/0"_net, {.paths = {{.interface = "wan"}}});
  for (const auto address : {"0.0.0.0"_ip, "0.1.2.3"_ip, "127.0.0.1"_ip, "240.0.0.1"_ip, "255.255.255.254"_ip}) {
    EXPECT_EQ(result({.source = address}), "martian_source") << address;
    EXPECT_EQ(result({.destination = address}), "martian_destination") << address;
  }
  EXPECT_EQ(result({.source = "224.0.0.5"_ip}), "martian_source");
  EXPECT_EQ(result({.source = net::limited_broadcast}), "martian_source");
  for (const auto address : {"1.0.0.0"_ip, "126.255.255.255"_ip, "128.0.0.0"_ip, "223.255.255.255"_ip}) {
    EXPECT_EQ(result({.source = address, .destination = address}), "forward data") << address;
  }
}

TEST_F(Input, BroadcastsAndMulticastsAreNotForwarded) {
  EXPECT_EQ(result({}, {.to = net::broadcast_mac}), "link_broadcast");
  EXPECT_EQ(result({.ttl = 1}, {.to = net::broadcast_mac}), "link_broadcast");
  EXPECT_EQ(result({.destination = "239.1.1.1"_ip}), "multicast");
  EXPECT_EQ(result({.destination = "10.0.2.255"_ip}), "directed_broadcast");
  EXPECT_EQ(result({.destination = "10.0.1.255"_ip}), "local");
  EXPECT_EQ(result({.destination = net::limited_broadcast}), "local");
  // Only the last router can know that this is one.
  EXPECT_EQ(result({.destination = "172.16.255.255"_ip}), "forward data");
}

TEST_F(Input, AGroupIsHeardOnlyWhereAndWhileItIsJoined) {
  const Packet packet{.destination = "224.0.0.5"_ip, .ttl = 1};
  const net::MacAddress group = "01:00:5e:00:00:05"_mac;
  net::Subscription membership = router().interfaces().join(id("lan"), packet.destination);
  EXPECT_EQ(result(packet, {.to = group}), "local");
  EXPECT_EQ(result(packet, {.port = dmz_port, .to = group}), "other_host");
  EXPECT_EQ(result({.destination = "225.0.0.5"_ip}, {.to = group}), "multicast");
  EXPECT_EQ(result({}, {.to = group}), "link_broadcast");
  membership.reset();
  EXPECT_EQ(result(packet, {.to = group}), "other_host");
}

TEST_F(Input, TtlEndsOnlyPacketsInTransit) {
  for (const std::uint8_t ttl : {0, 1}) {
    EXPECT_EQ(result({.ttl = ttl}), "ttl_expired 11/0");
    for (const auto address : {own, "10.0.2.1"_ip, "10.255.0.1"_ip}) {
      EXPECT_EQ(result(Packet{.destination = address, .ttl = ttl}.icmp(net::icmp::echo_request)), "local 0/0");
    }
  }
  EXPECT_EQ(result({.ttl = 2}), "forward data");
}

TEST_F(Input, TheRouterTakesNothingFromItsOwnOrABroadcastAddress) {
  EXPECT_EQ(result({.source = "10.0.2.1"_ip, .destination = own}), "martian_source");
  EXPECT_EQ(result({.source = "10.0.1.255"_ip, .destination = own}), "martian_source");
}

TEST_F(Input, PacketsForTheRouterAreSortedIntoClasses) {
  const auto class_of = [this](const Packet& packet) {
    receive(packet);
    return punts.at(0).punt_class;
  };
  const Packet local{.destination = own, .ttl = 255};
  const Packet ospf{.destination = own, .protocol = net::ip_protocol::ospf};
  EXPECT_EQ(class_of(local.udp(49152, 3784)), PuntClass::bfd);
  EXPECT_EQ(class_of(Packet{.destination = own, .ttl = 254}.udp(49152, 3784)), PuntClass::local);
  EXPECT_EQ(class_of(local.udp(520, 520)), PuntClass::routing);
  EXPECT_EQ(class_of(ospf), PuntClass::routing);
  EXPECT_EQ(class_of(ospf.piece(8, 16)), PuntClass::routing);
  EXPECT_EQ(class_of(local.udp(520, 53)), PuntClass::local);

  Packet later = local.udp(49152, 3784);
  later.fragment = 1;
  EXPECT_EQ(class_of(later), PuntClass::fragment);
}

class ReversePath : public Fixture {
 protected:
  void check(fib::ReversePathCheck mode) {
    interface("lan").reverse_path = mode;
    apply();
  }
  std::string_view from(net::Ipv4Address source) { return fate(receive(Packet{.source = source})); }
};

TEST_F(ReversePath, IsOffByDefault) { EXPECT_EQ(from("8.8.8.8"_ip), "forward"); }

TEST_F(ReversePath, LooseNeedsAnyWayBack) {
  add_route("9.0.0.0/8"_net, {.action = rib::Action::blackhole});
  check(fib::ReversePathCheck::loose);
  EXPECT_EQ(from(client), "forward");
  EXPECT_EQ(from("172.17.0.1"_ip), "forward");
  EXPECT_EQ(from("8.8.8.8"_ip), "reverse_path");
  EXPECT_EQ(from("9.9.9.9"_ip), "reverse_path");
}

TEST_F(ReversePath, StrictAcceptsEveryEqualPathAndNoOther) {
  add_route("9.0.0.0/8"_net, {.paths = {{.gateway = "10.0.1.3"_ip}, {.interface = "wan"}}});
  check(fib::ReversePathCheck::strict);
  for (std::uint8_t host = 1; host < 20; ++host) EXPECT_EQ(from({9, 0, 0, host}), "forward");
  EXPECT_EQ(from("10.0.1.77"_ip), "forward");
  EXPECT_EQ(result({.source = "172.17.0.1"_ip, .ttl = 1}), "reverse_path");
}

TEST_F(ReversePath, GuardsTheRouterButLetsProtocolsIn) {
  check(fib::ReversePathCheck::strict);
  const Packet stranger{.source = "8.8.8.8"_ip, .destination = own};
  EXPECT_EQ(result(stranger.icmp(net::icmp::echo_request)), "reverse_path");
  EXPECT_EQ(result(stranger.udp(520, 520)), "local");
}

}  // namespace
}  // namespace hopd::rig
