#include "hopd/fib/fib.hpp"
#include "hopd/filter/filters.hpp"
#include "hopd/forward/rehearsal.hpp"
#include "hopd/link/interfaces.hpp"
#include "hopd/net/checksum.hpp"
#include "hopd/net/ethernet.hpp"
#include "rig/fixture.hpp"
#include "support/seeds.hpp"

namespace hopd::rig {
namespace {

using filter::Action;
using filter::Rule;

Packet with_tcp(Packet packet, std::uint16_t port, std::uint8_t flags = filter::tcp::syn, net::Buffer options = {}) {
  options.resize((options.size() + 3) / 4 * 4);
  net::Buffer segment;
  net::WireWriter writer{segment};
  writer.u16(4000).u16(port).u32(1).u32(2).u8((5 + options.size() / 4) << 4).u8(flags).u16(100).u32(0);
  writer.bytes(options).bytes(packet.payload);
  const auto pseudo_header = net::pseudo_header_sum(packet.source, packet.destination, 6, segment.size());
  net::store_u16(segment, 16, net::internet_checksum(segment, pseudo_header));
  packet.protocol = net::ip_protocol::tcp;
  packet.payload = segment;
  test::keep_seed("filter", packet.bytes());
  return packet;
}

class Filtering : public DualStack {
 protected:
  void attach(std::vector<Rule> rules, Action otherwise = Action::accept, std::string_view out = "") {
    settings.filters.lists = {{"test", otherwise, std::move(rules)}};
    ASSERT_FALSE(filter::compile(settings.filters));
    (out.empty() ? interface("lan").filter_in : interface(out).filter_out) = "test";
    apply();
  }

  std::vector<std::uint64_t> packets() {
    std::vector<std::uint64_t> counts;
    for (const auto& state : router().filters().all().at("test")->states) counts.push_back(state->totals().packets);
    return counts;
  }

  const Rule no_ssh{.action = Action::drop, .destination_ports = {{22, 22}}};
  const std::array<Packet, 2> both{Packet{}, packet6()};
};

TEST_F(Filtering, TheFirstMatchDecidesAndTheDefaultTakesTheRest) {
  attach({{.action = Action::accept, .established = true}, no_ssh, {.action = Action::accept, .protocols = {6}}},
         Action::reject);
  for (const Packet& packet : both) {
    EXPECT_EQ(result(with_tcp(packet, 22, filter::tcp::ack)), "forward data");
    EXPECT_EQ(result(with_tcp(packet, 22, filter::tcp::rst)), "forward data");
    EXPECT_EQ(result(with_tcp(packet, 22)), "filter_drop");
    EXPECT_EQ(result(packet.udp(9, 22)), "filter_drop");
    EXPECT_EQ(result(with_tcp(packet, 23)), "forward data");
    EXPECT_EQ(result(packet), packet.source.is_ipv4() ? "filter_reject 3/13" : "filter_reject 1/1");
  }
  EXPECT_EQ(packets(), (std::vector<std::uint64_t>{4, 4, 2, 2}));
  EXPECT_EQ(router().filters().all().at("test")->states.back()->totals().bytes, 52 + 72);
}

TEST_F(Filtering, OptionsAndExtensionHeadersHideNoPort) {
  attach({no_ssh});
  EXPECT_EQ(result(with_tcp({.options = {1, 1, 1, 1, 1, 1, 1, 0}}, 22)), "filter_drop");
  Packet ssh = with_tcp(packet6(), 22), web = with_tcp(packet6(), 80);
  for (std::size_t headers = 1; headers <= filter::max_extension_headers; ++headers) {
    const std::uint8_t type = headers % 2 == 0 ? net::ip_protocol::routing : net::ip_protocol::destination_options;
    EXPECT_EQ(result(ssh = ssh.extended(type)), "filter_drop");
    EXPECT_EQ(result(web = web.extended(type)), "forward data");
    test::keep_seed("filter", web.bytes());
  }
  EXPECT_EQ(result(web.extended(net::ip_protocol::hop_by_hop)), "filter_long_chain");
  // A fragment header that makes no fragment (RFC 6946).
  EXPECT_EQ(result(with_tcp(packet6(), 22).extended(net::ip_protocol::fragment)), "filter_drop");
}

TEST_F(Filtering, FragmentsCannotHideOrOverwriteWhatRulesRead) {
  attach({no_ssh});
  for (const Packet& packet : both) {
    const Packet ssh = with_tcp(packet, 22), web = with_tcp(packet, 80);
    EXPECT_EQ(result(ssh.piece(0, 24)), "filter_drop");
    EXPECT_EQ(result(web.piece(0, 24)), "forward data");
    EXPECT_EQ(result(web.piece(0, 16)), "filter_short_header");
    EXPECT_EQ(result(web.piece(8, 32)), "filter_overlap");
    EXPECT_EQ(result(packet.udp(9, 80).piece(8, 32)), "forward data");
    EXPECT_EQ(result(packet.udp(9, 22).piece(0, 0)), "filter_short_header");
    test::keep_seed("filter", web.piece(8, 32).bytes());
  }
  const Packet behind_options =
      with_tcp(packet6(), 22).extended(net::ip_protocol::destination_options, net::Buffer(14));
  EXPECT_EQ(result(behind_options.piece(0, 8)), "filter_short_header");
  EXPECT_EQ(result(behind_options.piece(0, 16)), "filter_short_header");
}

TEST_F(Filtering, ALaterFragmentMatchesOnlyRulesThatNeedNoHeader) {
  attach({{.action = Action::accept, .destination_ports = {{0, 65535}}},
          {.action = Action::accept, .protocols = {17}, .fragments = {filter::Fragments::later}}},
         Action::drop);
  for (const Packet& packet : both) {
    EXPECT_EQ(result(with_tcp(packet, 80).piece(24, 40)), "filter_drop");
    EXPECT_EQ(result(packet.udp(9, 80).piece(24, 40)), "forward data");
  }
  EXPECT_EQ(packets(), (std::vector<std::uint64_t>{0, 2, 2}));
}

TEST_F(Filtering, ASourceRouteIsNotFollowedPastAFilter) {
  settings.host.source_route = true;
  apply();
  const Packet routed{.destination = own, .options = route_option(net::ip_option::loose_route, {server})};
  EXPECT_EQ(result(routed), "forward data");
  attach({{.action = Action::drop, .destination = {{net::IpPrefix::host(server)}}}});
  EXPECT_EQ(result(routed), "source_route_refused 3/5");
}

TEST_F(Filtering, ASourceRouteLeadsToNoGuardedAddressOfTheRouter) {
  const net::Ipv4Address guarded = "10.0.2.1"_ip;
  const Packet ping = Packet{.destination = own, .options = route_option(net::ip_option::loose_route, {guarded})}.icmp(
      net::icmp::echo_request);
  EXPECT_EQ(result(ping), "local 0/0");
  EXPECT_EQ(sent.at(0).packet().source(), guarded);
  attach({{.action = Action::drop, .destination = {{net::IpPrefix::host(guarded)}}}});
  EXPECT_EQ(result(ping), "source_route_refused 3/5");
}

TEST_F(Filtering, AnInterfaceThatIsRemovedKeepsItsFilterWhileAdjacenciesMayLeadToIt) {
  attach({}, Action::drop, "dmz");
  const net::InterfaceId id = router().interfaces().find("dmz")->id;
  const auto has_filter = [&] { return router().fib().interfaces()[id].filters.out != nullptr; };
  std::vector<bool> at_removal;
  const net::Subscription listener = router().interfaces().subscribe([&](const link::InterfaceEvent& event) {
    if (event.kind == link::InterfaceEvent::Kind::removed) at_removal.push_back(has_filter());
  });
  interface("dmz").name = "renamed";
  apply();
  EXPECT_EQ(at_removal, std::vector{true});
  EXPECT_FALSE(has_filter());
}

TEST_F(Filtering, ARehearsalFindsTheRuleAndLeavesNoMark) {
  attach({no_ssh, {.action = Action::accept, .rate = 1, .log = true}});
  const auto& states = router().filters().all().at("test")->states;
  for (const std::uint16_t port : {22, 9, 9}) {
    const forward::Verdict verdict =
        forward::rehearse(router().fib(), router().interfaces().find("lan")->id, Packet{}.udp(9, port).bytes());
    EXPECT_EQ(verdict.rules.in, states[port == 22 ? 0 : 1]->id);
    EXPECT_EQ(verdict.action, port == 22 ? forward::Verdict::Action::drop : forward::Verdict::Action::forward);
  }
  EXPECT_EQ(packets(), (std::vector<std::uint64_t>{0, 0, 0}));
  EXPECT_EQ(result(Packet{}), "forward data");
}

TEST_F(Filtering, InwardItGuardsTheRouterButSparesDiscovery) {
  attach({}, Action::drop);
  EXPECT_EQ(result(Packet{.destination = own}.icmp(net::icmp::echo_request)), "filter_drop");
  EXPECT_EQ(result(packet6(own6, 255).icmp(net::icmpv6::echo_request)), "filter_drop");
  const auto solicitation = [](const Packet& packet) { return packet.icmp(net::icmpv6::neighbor_solicitation); };
  EXPECT_EQ(fate(receive(solicitation(packet6(own6, 255)))), "local");
  EXPECT_EQ(fate(receive(solicitation(packet6(net::all_nodes, 255)))), "local");
  // Neither of these is discovery.
  EXPECT_EQ(result(solicitation(packet6(own6, 254))), "filter_drop");
  EXPECT_EQ(result(solicitation(packet6(server6, 255))), "filter_drop");
  EXPECT_EQ(fate(receive(net::Buffer(28), {.ether_type = net::ether_type::arp})), "local");
}

TEST_F(Filtering, OutwardItTakesWhatIsForwardedWithOrWithoutALinkAddress) {
  attach({}, Action::reject, "dmz");
  EXPECT_EQ(result(Packet{}), "filter_reject 3/13");
  EXPECT_EQ(result(Packet{.destination = "10.0.2.77"_ip}), "filter_reject 3/13");
  EXPECT_EQ(result(Packet{.payload = filler(1200)}), "filter_reject 3/13");
  EXPECT_EQ(result(Packet{.destination = "10.0.20.2"_ip}), "forward data");
  EXPECT_EQ(result(Packet{.source = server, .destination = own}.icmp(net::icmp::echo_request), {.port = dmz_port}),
            "local 0/0");
}

TEST_F(Filtering, ARateDropsTheExcessAndALogKeepsToItsOwn) {
  attach({{.action = Action::accept, .name = "slow", .rate = 200, .log = true}});
  std::map<std::string, int> fates;
  for (int i = 0; i < 50; ++i) ++fates[result(Packet{}.udp(7, 9))];
  EXPECT_EQ(fates, (decltype(fates){{"forward data", 20}, {"filter_rate", 30}}));
  EXPECT_EQ(log.count("filter test rule slow (accept), in on lan: udp 10.0.1.2 port 7 > 172.16.0.9 port 9, length 60"),
            10);
  advance(5ms);
  EXPECT_EQ(result(Packet{}), "forward data");
  EXPECT_EQ(result(Packet{}), "filter_rate");
}

TEST_F(Filtering, UnchangedRulesKeepTheirCountersWhereverTheyMove) {
  const Rule udp{.action = Action::accept, .protocols = {17}};
  attach({no_ssh, udp});
  for (const std::uint16_t port : {22, 22, 9}) receive(Packet{}.udp(9, port));
  receive(Packet{});
  Rule limited = udp;
  limited.rate = 5;
  attach({limited, no_ssh, no_ssh});
  EXPECT_EQ(packets(), (std::vector<std::uint64_t>{0, 2, 0, 1}));
  attach({no_ssh}, Action::drop);
  EXPECT_EQ(packets(), (std::vector<std::uint64_t>{2, 0}));
}

TEST_F(Filtering, TheMssOfASynIsClampedInBothDirectionsAtAnyOffset) {
  interface("lan").mtu = 1400;
  interface("lan").mss_clamp = true;
  apply();
  const auto mss = [](std::size_t padding, unsigned value) {
    net::Buffer options(padding, 1);
    net::WireWriter{options}.u8(2).u8(4).u16(value);
    return options;
  };
  const auto leaves_with = [&](const Packet& packet, const Arrival& arrival = {}) {
    receive(packet, arrival);
    const net::Bytes segment = sent.at(0).packet().payload();
    return net::Buffer{segment.begin(), segment.end()};
  };
  for (const Packet& packet : both) {
    const unsigned most = packet.source.is_ipv4() ? 1360 : 1340;
    const Packet back{.source = packet.destination, .destination = packet.source};
    for (const std::size_t padding : {0, 1}) {
      const auto syn = [&](const Packet& way, unsigned value) { return with_tcp(way, 80, 0x12, mss(padding, value)); };
      EXPECT_EQ(leaves_with(syn(packet, 1460)), syn(packet, most).payload);
      EXPECT_EQ(leaves_with(syn(back, most + 1), {.port = dmz_port}), syn(back, most).payload);
      EXPECT_EQ(leaves_with(syn(packet, 536)), syn(packet, 536).payload);
    }
    for (const Packet& other : {with_tcp(packet, 80, filter::tcp::ack, mss(0, 1460)),
                                with_tcp(packet, 80, filter::tcp::syn, {8, 0, 2, 4, 9, 9}),
                                with_tcp(packet, 80, filter::tcp::syn, {1, 1, 2, 4})}) {
      EXPECT_EQ(leaves_with(other), other.payload);
    }
  }
}

}  // namespace
}  // namespace hopd::rig
