#include "unit/dataplane/stages_fixture.hpp"

namespace hopd::dataplane {
namespace {

using net::TunnelType;

/// Each interface from `first_tunnel` on is a tunnel from 10.0.0.1, with the routes and hosts that its number gives it.
class TunnelStages : public Stages {
 protected:
  static constexpr std::uint8_t first_tunnel = 12;

  void SetUp() override {
    Stages::SetUp();
    if (IsSkipped()) return;
    route({{21, 7, 0, 0}, 16}, fib_.split(std::vector<fib::Share>{{host(1, 3), 1}, {host(3, 3), 2}}));
    // One way, several, some narrow ones, an unresolved one, none, and two other tunnels.
    const std::vector<Ipv4Address> ways{{20, 3, 0, 9}, {20, 6, 0, 9}, {21, 7, 0, 9}, {21, 7, 0, 9},  {21, 2, 0, 9},
                                        {20, 1, 0, 9}, {10, 1, 0, 9}, {21, 3, 0, 9}, {20, 12, 0, 9}, {20, 20, 0, 9}};
    std::map<fib::EndpointId, fib::Endpoint> table;
    for (std::uint8_t i = first_tunnel; i < static_cast<std::uint8_t>(attachments.size()); ++i) {
      const Family family = i / 2 % 2 == 0 ? Family::ipv4 : Family::ipv6;
      const bool gre = i % 2 == 0;
      const net::IpAddress remote = test::twin(family, ways.at(i - first_tunnel));
      const net::TunnelId id{gre ? TunnelType::gre : TunnelType::vxlan, test::twin(family, Ipv4Address{10, 0, 0, 1}),
                             remote, static_cast<std::uint16_t>(gre ? 0 : 4789),
                             i != 14 ? std::optional<std::uint32_t>{i} : std::nullopt};
      fib::Adjacency adjacency{.disposition = fib::Disposition::encapsulate,
                               .interface = net::InterfaceId{i},
                               .endpoint = fib::EndpointId{i}};
      adjacency.set_header({{2, 1, 1, 1, 1, i}}, mac_of_port(port_), 0);
      const fib::AdjacencyId way_in = fib_.create_adjacency(adjacency);
      route({{20, i, 0, 0}, 16}, way_in);
      for (const Family inner : net::families)
        fib_.set_neighbor(adjacency.interface, test::twin(inner, Ipv4Address{10, i, 0, 2}), way_in);
      endpoints_.push_back({.header = {id, 9, i % 3 == 0},
                            .way = fib_.match(remote),
                            .interface = adjacency.interface,
                            .mtu = static_cast<std::uint16_t>(i == 17 ? 99 : 1400),
                            .id = id});
      table[adjacency.endpoint] = endpoints_.back();
    }
    fib_.publish_tunnels(std::make_shared<fib::TunnelTable>(table));
  }

  /// As the endpoint would send it.
  net::Buffer wrapped(const fib::Endpoint& from, net::Bytes packet, bool checksum = false) {
    net::Buffer frame;
    net::write_ethernet_header(frame, mac_of_port(net::PortId{0}), {}, 0,
                               net::ether_type::of(net::IpPacket::family_of(packet)));
    net::WireWriter{frame}.bytes(packet);
    return net::OuterHeader{from.id.reversed(), 3, checksum}.wrapped(frame, static_cast<std::uint32_t>(random_()));
  }

  Ipv4Address some_tunnelled_address() {
    const auto tunnel = static_cast<std::uint8_t>(first_tunnel + below(endpoints_.size()));
    return {one_of<std::uint8_t>({10, 20}), tunnel, 0, 2};
  }

  Arrival some_tunnel_arrival() {
    const Family family = some_family();
    net::Buffer packet = some_packet(family);
    if (one_in(2)) {
      packet = build_packet(family, {some_remote_address(), some_tunnelled_address(), 17, 9, below(256), 0, one_in(2)},
                            net::Buffer(one_of({8, 50, 60, 70, 1250, 1400})));
    }
    for (unsigned layers = one_of({0, 0, 1, 1, 1, 1, 2, 4}); layers > 0; --layers) {
      packet = wrapped(endpoints_[below(endpoints_.size())], packet, one_in(4));
      const bool ipv4 = net::IpPacket::family_of(packet) == Family::ipv4;
      if (one_in(3)) packet[1] ^= below(4) << (ipv4 ? 0 : 4);
      if (one_in(8)) packet[1 + below(std::min<std::size_t>(packet.size() - 1, 90))] ^= 1 << below(8);
      if (ipv4) set_checksum(packet);
    }
    Arrival arrival = untagged(packet);
    if (one_in(2)) arrival.hash = random_();
    if (one_in(8)) arrival.frame.resize(arrival.frame.size() + 4);
    return arrival;
  }

  std::vector<fib::Endpoint> endpoints_;
};

TEST_P(TunnelStages, EqualTheRarePathWithEveryFeature) {
  std::size_t frames = 0, on_rare_path = 0;
  for (std::size_t round = 0; round < 4 * Burst::capacity; ++round) {
    switch_some_features_on();
    for (const std::size_t i : {12, 13, 14})
      set_reverse_path(i, static_cast<fib::ReversePathCheck>(one_in(2) ? 0 : below(3)));
    std::vector<Arrival> arrivals = some_burst(round % Burst::capacity + 1);
    const unsigned share = one_of({1, 6, 8});
    for (Arrival& arrival : arrivals) {
      if (below(8) < share) arrival = some_tunnel_arrival();
      if (round % 3 == 0) arrival.hash = random_();
    }
    run(arrivals);
    ASSERT_FALSE(HasFailure()) << "round " << round;
    frames += arrivals.size();
    on_rare_path += rig_.frames_on_rare_path();
  }
  EXPECT_LT(on_rare_path, frames * 7 / 8) << "the stages were hardly used";
}

TEST_P(TunnelStages, TakeEveryKindInAndOutWithoutTheRarePathAlsoThroughFilters) {
  filters_.lists = {{"open", filter::Action::accept}};
  filter::compile(filters_);
  for (std::size_t i = 0; i < attachments.size(); ++i) filter_names_[i] = {"open", "open"};
  std::vector<Arrival> arrivals;
  for (const fib::Endpoint& from : std::span{endpoints_}.first(4)) {
    for (const Family family : net::families) {
      for (const Ipv4Address to :
           {Ipv4Address{20, 3, 0, 1}, {20, 12, 0, 1}, {10, 13, 0, 2}, {20, 14, 0, 1}, {20, 15, 0, 1}}) {
        if ((to.value() >> 16 & 0xff) == index(from.interface)) continue;
        arrivals.push_back(untagged(wrapped(from, build_packet(family, {{20, 0, 0, 1}, to, 17}, net::Buffer(8)))));
      }
    }
  }
  fib_.set_options({.redirects = false});
  const test::BurstOutcome outcome = run(arrivals);
  EXPECT_EQ(outcome.forwarded, arrivals.size());
  EXPECT_EQ(rig_.frames_on_rare_path(), 0);
}

INSTANTIATE_TEST_SUITE_P(Instructions, TunnelStages, ::testing::Values(Simd::scalar, Simd::avx2, Simd::avx512));

}  // namespace
}  // namespace hopd::dataplane
