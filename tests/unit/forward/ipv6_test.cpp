#include <set>

#include "hopd/link/neighbors.hpp"
#include "hopd/net/icmpv6.hpp"
#include "rig/fixture.hpp"

namespace hopd::rig {
namespace {

using Ipv6Rules = DualStack;
using forward::PuntClass;
namespace protocol = net::ip_protocol;

Packet from(net::Ipv6Address source, net::Ipv6Address destination = server6) {
  return {.source = source, .destination = destination};
}

TEST_F(Ipv6Rules, ForwardingChangesOnlyTheHopLimitAndTheLinkHeader) {
  Packet packet = packet6();
  packet.tos = 0xbb;
  packet.flow_label = 0xabcde;
  net::Buffer padded = packet.bytes();
  padded.resize(padded.size() + 5);
  const forward::Verdict verdict = receive(padded, {.ether_type = ether_type_ipv6});
  ASSERT_EQ(output(), "data");
  packet.ttl = 63;
  EXPECT_EQ(sent[0].bytes, packet.bytes());
  EXPECT_EQ(sent[0].ether_type, ether_type_ipv6);
  EXPECT_EQ(sent[0].to, mac_of("2001:db8:2::2"_ip6));
  EXPECT_EQ(verdict.next_hop, "2001:db8:2::2"_ip6);
}

TEST_F(Ipv6Rules, EveryTruncationOfAFrameIsDropped) {
  const net::Buffer frame = Arrival{.ether_type = ether_type_ipv6}.frame(packet6().bytes());
  for (std::size_t size = 0; size < frame.size(); ++size) {
    EXPECT_EQ(fate(receive_frame(lan_port, net::Bytes{frame}.first(size))),
              size < 54 ? "truncated_frame" : "bad_total_length");
    EXPECT_EQ(output(), "");
  }
}

TEST_F(Ipv6Rules, TheVersionMustFitTheFrame) {
  EXPECT_EQ(fate(receive(packet6().bytes())), "bad_version");
  EXPECT_EQ(fate(receive(Packet{}.bytes(), {.ether_type = ether_type_ipv6})), "bad_version");
}

TEST_F(Ipv6Rules, AnInterfaceWithoutIpv6TakesNone) {
  interface("lan").addresses = {"10.0.1.1/24"_addr};
  std::erase_if(interface("lan").neighbors, [](const auto& entry) { return entry.first.is_ipv6(); });
  apply();
  EXPECT_EQ(result(packet6()), "not_ip");
}

TEST_F(Ipv6Rules, ADuplicateLinkLocalAddressStopsAllButDiscovery) {
  link::Interfaces& interfaces = router().interfaces();
  const net::Ipv6Address own = *interfaces[id("lan")].link_local;
  interfaces.set_address_states({{{id("lan"), own, link::AddressState::duplicate}}});
  EXPECT_EQ(result(packet6()), "interface_down");
  EXPECT_EQ(result(packet6(net::all_nodes)), "interface_down");
  EXPECT_EQ(result(Packet{}), "forward data");

  Packet advertisement = from(own, net::all_nodes);
  advertisement.protocol = protocol::icmpv6;
  advertisement.ttl = net::icmpv6::discovery_hop_limit;
  advertisement.payload = {net::icmpv6::neighbor_advertisement, 0, 0, 0};
  EXPECT_EQ(result(advertisement), "local");

  advance(10min);
  EXPECT_EQ(result(packet6()), "forward data");
}

TEST_F(Ipv6Rules, MartiansAreDroppedInSilence) {
  add_route("::/0"_net6, {.paths = {{.interface = "wan"}}});
  for (const auto source : {"::"_ip6, "::1"_ip6, "::ffff:10.0.1.2"_ip6, "ff02::1"_ip6}) {
    EXPECT_EQ(result(from(source)), "martian_source");
  }
  for (const auto destination : {"::"_ip6, "::1"_ip6, "::ffff:10.0.2.2"_ip6, "fe80::2"_ip6}) {
    EXPECT_EQ(result(packet6(destination)), "martian_destination");
  }
  EXPECT_EQ(result(packet6("ff0e::101"_ip6)), "multicast");
  EXPECT_EQ(result(from(own6, own6)), "martian_source");
}

TEST_F(Ipv6Rules, ALinkLocalSourceStaysOnItsLink) {
  EXPECT_EQ(result(from("fe80::2"_ip6)), "beyond_scope 1/2");
  EXPECT_EQ(fate(receive(from("fe80::2"_ip6, own6))), "local");
}

TEST_F(Ipv6Rules, ALinkLocalAddressIsTheRoutersOnlyOnItsLink) {
  const auto link_local = [&](const char* name) { return *router().interfaces()[id(name)].link_local; };
  EXPECT_EQ(fate(receive(packet6(link_local("lan")))), "local");
  EXPECT_EQ(result(packet6(link_local("dmz"))), "martian_destination");
}

TEST_F(Ipv6Rules, EachRefusalHasItsMessage) {
  add_route("2001:db8:a::/48"_net6, {.action = rib::Action::blackhole});
  add_route("2001:db8:b::/48"_net6, {.action = rib::Action::prohibit});
  add_route("2001:db8:c::/48"_net6, {.action = rib::Action::unreachable});
  EXPECT_EQ(result(packet6("2001:db8:a::1"_ip6)), "blackhole");
  EXPECT_EQ(result(packet6("2001:db8:b::1"_ip6)), "prohibited 1/1");
  EXPECT_EQ(result(packet6("2001:db8:c::1"_ip6)), "unreachable 1/0");
  EXPECT_EQ(result(packet6("2001:db8:d::1"_ip6)), "no_route 1/0");
  EXPECT_EQ(result(packet6(server6, 1)), "ttl_expired 3/0");
  EXPECT_EQ(result(packet6(server6, 2)), "forward data");
}

TEST_F(Ipv6Rules, NoPacketIsFragmentedOnItsWay) {
  Packet packet = packet6();
  packet.payload = filler(1240);
  EXPECT_EQ(result(packet), "forward data");
  packet.payload.push_back(0);
  ASSERT_EQ(result(packet), "packet_too_big 2/0");
  EXPECT_EQ(sent[0].icmp_detail(), 1280);
}

TEST_F(Ipv6Rules, ExtensionHeadersOfOthersPassUnread) {
  const net::Buffer unknown_option{0x80, 0};
  const net::Buffer one_segment_left{0, 1};
  EXPECT_EQ(result(packet6().extended(protocol::hop_by_hop, unknown_option)), "forward data");
  EXPECT_EQ(result(packet6().extended(protocol::routing, one_segment_left)), "forward data");
  ASSERT_EQ(result(packet6(own6).extended(protocol::routing, one_segment_left)), "source_route_refused 4/0");
  EXPECT_EQ(sent[0].icmp_detail(), 42);
  EXPECT_EQ(result(packet6(own6).extended(protocol::destination_options, unknown_option)), "bad_option 4/2");
}

TEST_F(Ipv6Rules, ReversePathChecksUseTheRoutesOfIpv6) {
  interface("lan").reverse_path = fib::ReversePathCheck::strict;
  apply();
  EXPECT_EQ(result(packet6()), "forward data");
  EXPECT_EQ(result(from("2001:db8:17::1"_ip6)), "reverse_path");
  EXPECT_EQ(fate(receive(from("fe80::2"_ip6, own6))), "local");
}

TEST_F(Ipv6Rules, FlowsSplitByLabelOrElseByPorts) {
  add_route("2001:db8:e::/48"_net6, {.paths = {{.gateway = "2001:db8:2::2"_ip6}, {.gateway = "2001:db8:2::3"_ip6}}});
  const auto hops = [&](auto make) {
    std::set<net::IpAddress> used;
    for (std::uint16_t n = 1; n <= 64; ++n) used.insert(receive(make(packet6("2001:db8:e::1"_ip6), n)).next_hop);
    return used.size();
  };
  const auto labelled = [](Packet packet, std::uint32_t label) {
    packet.flow_label = label;
    return packet;
  };
  EXPECT_EQ(hops([](const Packet& packet, std::uint16_t n) { return packet.udp(n, 53); }), 2);
  EXPECT_EQ(hops(labelled), 2);
  EXPECT_EQ(hops([&](const Packet& packet, std::uint16_t n) { return labelled(packet.udp(n, 53), 7); }), 1);
  EXPECT_EQ(hops([](const Packet& packet, std::uint16_t n) {
              return packet.udp(n, 53).piece(n % 2 * 16UL, n % 2 * 16UL + 16);
            }),
            1);
}

TEST_F(Ipv6Rules, AnIpv4RouteLeavesThroughAnIpv6Gateway) {
  add_route("192.0.2.0/24"_net, {.paths = {{"dmz", "fe80::3"_ip6}}});
  ASSERT_EQ(result(Packet{.destination = "192.0.2.1"_ip}), "forward data");
  EXPECT_EQ(sent[0].ether_type, ether_type_ip);
  EXPECT_EQ(sent[0].to, router().neighbors().link_address(id("dmz"), "fe80::3"_ip6));
}

TEST_F(Ipv6Rules, APointToPointSubnetIsNotSentBackToThePeer) {
  link::InterfaceSettings& wan = interface("wan");
  wan.unnumbered.clear();
  wan.addresses = {"2001:db8:9::1/64"_addr};
  wan.peer_mac = mac_of("2001:db8:9::2"_ip6);
  apply();
  advance(5s);
  const auto from_afar = [](net::Ipv6Address destination) { return from("2001:db8:17::1"_ip6, destination); };
  EXPECT_EQ(result(from_afar("2001:db8:9::77"_ip6), {.port = wan_port}), "unreachable 1/3");
  EXPECT_EQ(result(packet6("2001:db8:9::77"_ip6)), "forward data") << "the peer may have it";
  EXPECT_EQ(result(from_afar("2001:db8:3::2"_ip6), {.port = hub_port}), "forward data") << "spokes need the hub";
}

TEST_F(Ipv6Rules, RecordRouteOnALinkWithoutIpv4GetsAnotherAddressOrTheDummy) {
  const auto recorded = [&] {
    const net::Buffer options = route_option(net::ip_option::record_route, {net::Ipv4Address{}}, 0);
    receive(Packet{.destination = "192.0.2.1"_ip, .options = options});
    return net::Ipv4Address{net::load_u32(sent.at(0).options(), 3)};
  };
  interface("dmz").addresses = {"2001:db8:2::1/64"_addr};
  add_route("192.0.2.0/24"_net, {.paths = {{"dmz", "fe80::3"_ip6}}});
  EXPECT_EQ(recorded(), "10.255.0.1"_ip);

  for (auto& entry : settings.interfaces) {
    std::erase_if(entry.addresses, [](auto own) { return own.address.is_ipv4(); });
  }
  apply();
  EXPECT_EQ(recorded(), "192.0.0.8"_ip);
}

TEST_F(Ipv6Rules, OnlyANeighboursDiscoveryGetsItsClass) {
  const auto class_of = [&](const Packet& packet) {
    receive(packet);
    return punts.at(0).punt_class;
  };
  EXPECT_EQ(class_of(packet6(own6, 255).icmp(net::icmpv6::neighbor_solicitation)), PuntClass::nd);
  EXPECT_EQ(class_of(packet6(own6, 254).icmp(net::icmpv6::neighbor_solicitation)), PuntClass::local);
  EXPECT_EQ(class_of(packet6(own6, 255).icmp(net::icmpv6::neighbor_solicitation).piece(0, 16)), PuntClass::fragment);
  EXPECT_EQ(class_of(packet6(own6).udp(521, 521)), PuntClass::routing);
  EXPECT_EQ(class_of(packet6(own6).udp(520, 520)), PuntClass::local);
}

}  // namespace
}  // namespace hopd::rig
