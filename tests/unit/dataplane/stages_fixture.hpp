#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "hopd/filter/filters.hpp"
#include "hopd/net/checksum.hpp"
#include "hopd/net/ip_packet.hpp"
#include "support/burst_rig.hpp"
#include "support/random_filters.hpp"
#include "support/recording_logger.hpp"
#include "support/twins.hpp"

namespace hopd::dataplane {

using forward::DropReason;
using net::Family;
using net::Ipv4Address;
using test::Arrival;

struct Attachment {
  net::PortId port;
  std::uint16_t vlan;
  std::uint16_t mtu;
};

inline constexpr net::PortId bond_port{net::max_ports};

/// By interface. Number 3 is on a bond, and number 4 is down. Port 0 has more VLANs than the stages take a group at a
/// time, and port 3 has none.
inline const std::vector<Attachment> attachments = [] {
  std::vector<Attachment> all{{net::PortId{0}, 0, 1500}, {net::PortId{0}, 7, 1500}, {net::PortId{1}, 0, 100},
                              {bond_port, 300, 1500},    {net::PortId{0}, 8, 1500}, {net::PortId{0}, 9, 1500},
                              {net::PortId{3}, 0, 1500}};
  for (std::uint16_t vlan = 11; vlan < 26; ++vlan) all.push_back({net::PortId{0}, vlan, 1500});
  return all;
}();

/// The bond of ports 4 to 6, which all take frames.
inline std::shared_ptr<const fib::BondEntry> bond_using(const std::vector<net::PortId>& distributing) {
  const std::vector members{net::PortId{4}, net::PortId{5}, net::PortId{6}};
  fib::BondEntry bond{members, members, distributing};
  std::vector<std::uint64_t> names(distributing.size());
  std::ranges::transform(distributing, names.begin(), [](net::PortId port) { return index(port); });
  bond.deal(names);
  return std::make_shared<fib::BondEntry>(bond);
}

inline net::MacAddress mac_of_port(net::PortId port) { return {{2, 0, 0, 0, 1, static_cast<std::uint8_t>(port)}}; }

/// IPv4's martians and their neighbours stand for IPv6's.
inline net::IpAddress in_family(Family family, Ipv4Address address) {
  static const std::map<std::uint32_t, net::Ipv6Address> edges{{0, {}},
                                                               {126, {1, 0}},
                                                               {127, {0, 1}},
                                                               {128, {0xfe7fULL << 48, 1}},
                                                               {223, {0xfec0ULL << 48, 1}},
                                                               {224, net::all_nodes},
                                                               {255, {0xfebfULL << 48, 1}}};
  const auto edge = edges.find(address.value() >> 24);
  return family == Family::ipv6 && edge != edges.end() ? edge->second : test::twin(family, address);
}

inline net::Buffer build_packet(Family family, const net::Ipv4Header& header, net::Bytes payload) {
  if (family == Family::ipv4) return net::build_ipv4(header, payload);
  return net::build_ipv6({in_family(family, header.source).ipv6(), in_family(family, header.destination).ipv6(),
                          header.protocol, header.ttl, header.tos, header.id},
                         payload);
}

/// Interface N has 10.N.0.1/24. 20.N/16 leads to it. Each 21.N/16 is one kind of route. IPv6 has their twins.
class Stages : public ::testing::TestWithParam<Simd> {
 protected:
  void SetUp() override {
    if (GetParam() > widest_simd()) GTEST_SKIP() << "this CPU lacks the instructions";
    fib::InterfaceView view;
    view.bonds[0] = bond_using({net::PortId{5}, net::PortId{6}});
    for (std::size_t number = 0; number < attachments.size(); ++number) {
      const auto i = static_cast<std::uint8_t>(number);
      const auto [port, vlan, mtu] = attachments[i];
      const Ipv4Address own{10, i, 0, 1};
      view.interfaces.push_back({i != 4,
                                 true,
                                 true,
                                 fib::ReversePathCheck::none,
                                 mtu,
                                 mac_of_port(port),
                                 own,
                                 {{own, 24}, {test::twin(Family::ipv6, own), 40}},
                                 {net::all_nodes}});
      view.by_port[index(port)].resize(vlan + 1, net::no_interface);
      view.by_port[index(port)][vlan] = net::InterfaceId{i};
      if (i == 4) continue;
      route({own, 32}, fib::Disposition::local);
      route({{10, i, 0, 255}, 32}, fib::Disposition::directed_broadcast);
      route({own, 24},
            fib_.create_adjacency({.disposition = fib::Disposition::on_link, .interface = net::InterfaceId{i}}));
      for (const Family family : net::families) {
        const net::IpAddress address = test::twin(family, Ipv4Address{10, i, 0, 2});
        fib_.set_neighbor(net::InterfaceId{i}, address, host(i, 2, address));
      }
      route({{20, i, 0, 0}, 16}, i % 2 == 0 ? host(i, 9) : host(i, 9, net::link_local_of(mac_of_port(port))));
    }
    fib_.publish(std::move(view));
    fib_.set_options({.hash_seed = 77});

    const auto even =
        fib_.split(std::vector<fib::Share>{{host(1, 3), 1}, {host(2, 3), 2}, {host(3, 3), 3}, {host(3, 4), 4}});
    const auto weighted = fib_.split(std::vector<fib::Share>{{host(2, 5), 1, 3}, {even, 2, 1}});
    std::array<fib::Decision, fib::tos_classes> by_tos{even, host(3, 6), weighted};
    route({{21, 0, 0, 0}, 16}, even);
    route({{21, 1, 0, 0}, 16}, weighted);
    route({{21, 2, 0, 0}, 16}, fib_.by_tos(by_tos));
    route({{21, 3, 0, 0}, 16}, fib::Disposition::blackhole);
    route({{21, 4, 0, 0}, 16}, fib::Disposition::prohibit);
    route({{21, 5, 0, 0}, 16}, fib::Disposition::host_unreachable);
    route({{20, 3, 0, 2}, 31}, host(1, 8));
    // So that only `validate` stands between a martian and the way out.
    for (const std::uint8_t octet : {0, 126, 127, 128, 223, 224, 255}) route({{octet, 0, 0, 0}, 8}, host(3, 7));
    for (const std::uint64_t start : {0x0000, 0xfe00, 0xff00}) {
      fib_.set_prefix(net::Ipv6Prefix{{start << 48, 0}, 8}, fib_.create_group(host(3, 7)).value());
    }
  }

  fib::AdjacencyId host(std::uint8_t interface, std::uint8_t number, std::optional<net::IpAddress> next_hop = {}) {
    const auto [port, vlan, mtu] = attachments[interface];
    fib::Adjacency adjacency{.disposition = fib::Disposition::rewrite,
                             .port = port,
                             .mtu = mtu,
                             .interface = net::InterfaceId{interface},
                             .next_hop = next_hop.value_or(Ipv4Address{10, interface, 0, number})};
    adjacency.set_header({{2, 9, 8, 7, interface, number}}, mac_of_port(port), vlan);
    return fib_.create_adjacency(adjacency);
  }

  void route(net::Ipv4Prefix prefix, const fib::Decision& decision) {
    for (const Family family : net::families) {
      ASSERT_TRUE(fib_.set_prefix(test::twin(family, prefix), fib_.create_group(decision).value()));
    }
  }

  bool one_in(unsigned n) { return random_() % n == 0; }
  template <typename T>
  T one_of(std::initializer_list<T> values) {
    return values.begin()[random_() % values.size()];
  }
  std::uint8_t below(unsigned n) { return static_cast<std::uint8_t>(random_() % n); }

  Ipv4Address some_address() {
    if (one_in(12)) return {one_of<std::uint8_t>({0, 126, 127, 128, 223, 224, 255}), 255, 255, 255};
    if (one_in(4)) return {10, some_interface(), 0, one_of<std::uint8_t>({1, 2, 2, 2, 3, 255})};
    return some_remote_address();
  }

  std::uint8_t some_interface() { return one_in(2) ? one_of<std::uint8_t>({0, 1, 2, 6}) : below(attachments.size()); }
  Ipv4Address some_remote_address() {
    return one_in(2) ? Ipv4Address{20, some_interface(), 0, below(6)} : Ipv4Address{21, below(7), 0, below(6)};
  }

  Family some_family() { return random_() % 8 < ipv6_eighths_ ? Family::ipv6 : Family::ipv4; }

  net::Buffer some_packet(Family family) {
    const std::array<std::uint8_t, 4> options{1, 1, 1, 0};
    net::Buffer payload(one_of<std::size_t>({0, 3, 8, 26, 60, 61, 79, 80, 81, 300}));
    std::ranges::generate(payload, [this] { return below(256); });
    // For IPv6, a whole extension header that leads to UDP.
    if (payload.size() > 8 && one_in(2)) std::ranges::copy(std::array{17, 0}, payload.begin());
    // A TCP SYN to port 22, with an MSS of 2304.
    const std::array syn{0, 1, 0, 22, 0, 0, 0, 0, 0, 0, 0, 0, 0x60, 2, 0, 0, 0, 0, 0, 0, 2, 4, 9, 0};
    if (payload.size() > syn.size() && one_in(3)) std::ranges::copy(syn, payload.begin());
    return build_packet(family,
                        {.source = some_address(),
                         .destination = some_address(),
                         .protocol = one_of<std::uint8_t>({0, 1, 6, 6, 17, 17, 44, 58, 60, 132}),
                         .ttl = one_in(8) ? below(3) : below(256),
                         .tos = one_in(2) ? below(16) : below(256),
                         .id = static_cast<std::uint16_t>(one_in(2) ? 0 : random_()),
                         .dont_fragment = one_in(2),
                         .options = one_in(30) ? net::Bytes{options} : net::Bytes{}},
                        payload);
  }

  static void set_checksum(net::Buffer& packet) {
    net::store_u16(packet, net::ipv4::checksum_at, 0);
    net::store_u16(packet, net::ipv4::checksum_at, net::internet_checksum(net::Bytes{packet}.first(20)));
  }

  Arrival some_arrival(bool offloads) {
    const Family family = some_family();
    net::Buffer packet = some_packet(family);
    if (family == Family::ipv4 && one_in(10)) {
      net::store_u16(packet, net::ipv4::fragment_at, one_of<std::uint16_t>({0x2000, 0x2001, 1, 2}));
      set_checksum(packet);
    }
    if (one_in(6)) {
      packet[below(8)] ^= 1 << below(8);
      if (family == Family::ipv4 && !one_in(3)) set_checksum(packet);
    }
    const bool checksum_good = family == Family::ipv6 || net::internet_checksum(net::Bytes{packet}.first(20)) == 0;

    Arrival arrival{{}, offloads && checksum_good};
    arrival.chained = one_in(300);
    if (offloads && !one_in(50)) arrival.hash = random_();
    net::WireWriter writer{arrival.frame};
    writer.mac(one_in(40) ? net::broadcast_mac : mac_of_port(one_in(30) ? net::PortId{1} : port_))
        .mac({{2, 5, 5, 5, 5, 5}});
    if (one_in(3)) writer.u16(net::ether_type::vlan).u16(one_of<std::uint16_t>({0, 7, 7, 0xe007, 8, 9, 10, 4095}));
    writer.u16(net::ether_type::of(one_in(30) && !arrival.checksum_good ? some_family() : family))
        .bytes(packet)
        .zeros(one_in(4) ? below(20) : 0);
    if (one_in(20)) arrival.frame[below(14)] ^= 1 << below(8);
    if (one_in(20)) arrival.frame.resize(one_in(2) ? arrival.frame.size() - 1 : below(60));
    return arrival;
  }

  std::vector<Arrival> some_burst(std::size_t size) {
    const bool offloads = one_in(2);
    const bool all_good = offloads && one_in(2);
    std::vector<Arrival> arrivals;
    while (arrivals.size() < size) {
      Arrival arrival = some_arrival(offloads);
      if (!all_good || arrival.checksum_good) arrivals.push_back(std::move(arrival));
    }
    return arrivals;
  }

  void switch_ipv6(auto is_on) {
    fib::InterfaceView view = fib_.interfaces();
    for (fib::InterfaceEntry& interface : view.interfaces) interface.ipv6 = is_on();
    fib_.publish(std::move(view));
  }

  void set_reverse_path(std::size_t interface, fib::ReversePathCheck check) {
    fib::InterfaceView view = fib_.interfaces();
    view.interfaces[interface].reverse_path = check;
    fib_.publish(std::move(view));
  }

  /// Each has the MAC of port 1 on a macvlan device.
  void mirror_some_interfaces() {
    fib::InterfaceView view = fib_.interfaces();
    const fib::MirrorEntry mirror{.macs = {mac_of_port(net::PortId{1})}, .awaits_address = one_in(2)};
    view.mirrored_addresses.clear();
    const bool any = one_in(2);
    for (fib::InterfaceEntry& interface : view.interfaces) {
      interface.mirror = any && one_in(2) ? std::make_shared<fib::MirrorEntry>(mirror) : nullptr;
      if (interface.mirror) view.mirrored_addresses.emplace_back(interface.source_address);
    }
    fib_.publish(std::move(view));
  }

  TraceFilter some_trace() {
    TraceFilter filter{.dropped_only = one_in(2)};
    if (one_in(3)) filter.interface = net::InterfaceId{below(attachments.size())};
    if (one_in(3)) filter.source = test::twin(some_family(), {some_address(), one_of<std::uint8_t>({0, 8, 16, 32})});
    if (one_in(3))
      filter.destination = test::twin(some_family(), {some_address(), one_of<std::uint8_t>({0, 8, 16, 32})});
    if (one_in(3)) filter.protocol = one_of<std::uint8_t>({1, 17});
    return filter;
  }

  /// Rates are spent or out of reach, as frames that take the rare path ask for their tokens later than the others.
  void make_some_filters() {
    test::RandomFilters make{random_, [this](Family family) { return test::twin(family, some_address()); }};
    filters_.lists.clear();
    for (const char* name : {"a", "b"}) {
      filter::List& list = filters_.lists.emplace_back(make.list(one_of({0, 1, 5, 12, 70}), one_of({2, 10})));
      list.name = name;
      for (filter::Rule& rule : list.rules) {
        if (rule.action != filter::Action::drop && one_in(4)) rule.rate = one_of({spent_rate, filter::max_rate});
        rule.log = one_in(6);
      }
    }
    filter::compile(filters_);
  }

  void switch_some_filters_on() {
    if (filters_.lists.empty() || one_in(60)) make_some_filters();
    const unsigned share = one_of({0, 0, 1, 4, 8}), clamped = one_of({0, 0, 4});
    const auto some = [&] { return below(8) < share ? one_of({"a", "a", "b"}) : ""; };
    fib::InterfaceView view = fib_.interfaces();
    for (std::size_t i = 0; i < attachments.size(); ++i) {
      filter_names_[i] = {some(), some()};
      view.interfaces[i].mss_clamp = below(8) < clamped;
    }
    fib_.publish(std::move(view));
  }

  /// With counters at zero.
  std::vector<std::shared_ptr<filter::RuleState>> install_filters() {
    filter::Filters filters{log_, 1};
    filters.configure(filters_);
    std::vector<std::shared_ptr<filter::RuleState>> states;
    for (const auto& [name, filter] : filters.all()) {
      states.insert(states.end(), filter->states.begin(), filter->states.end());
      for (std::size_t i = 0; i < filter->list().rules.size(); ++i) {
        if (filter->list().rules[i].rate == spent_rate) filter->states[i]->rate->take(rig_.time, 1);
        if (filter->states[i]->log_rate && i % 2 == 0) filter->states[i]->log_rate->take(rig_.time, 100);
      }
    }
    fib::InterfaceView view = fib_.interfaces();
    for (const auto& [i, names] : filter_names_) {
      const auto named = [&](const std::string& name) { return name.empty() ? nullptr : filters.all().at(name); };
      view.interfaces[i].filters = {named(names.in), named(names.out)};
    }
    fib_.publish(std::move(view));
    fib_.reclaim();
    return states;
  }

  static std::vector<std::array<std::uint64_t, 3>> counts_of(
      std::span<const std::shared_ptr<filter::RuleState>> states) {
    std::vector<std::array<std::uint64_t, 3>> counts;
    for (const auto& state : states) {
      const auto [packets, bytes, over_rate] = state->totals();
      counts.push_back({packets, bytes, over_rate});
    }
    return counts;
  }

  void use_some_members() {
    std::vector distributing{net::PortId{4}, net::PortId{5}, net::PortId{6}};
    distributing.resize(1 + below(3));
    fib::InterfaceView view = fib_.interfaces();
    view.bonds[0] = bond_using(distributing);
    fib_.publish(std::move(view));
  }

  void switch_some_features_on() {
    using enum fib::ReversePathCheck;
    port_ = net::PortId{one_of<std::uint16_t>({0, 0, 3})};
    ipv6_eighths_ = one_of({0, 0, 1, 4, 8, 8});
    const unsigned with_ipv6 = one_of({0, 6, 8, 8});
    switch_ipv6([&] { return below(8) < with_ipv6; });
    mirror_some_interfaces();
    const bool checks = one_in(2);
    for (const std::size_t i : {0, 1, 5, 6, 9, 20}) set_reverse_path(i, checks ? one_of({none, loose, strict}) : none);
    fib_.set_options({.redirects = one_in(2), .hash_seed = static_cast<std::uint32_t>(random_())});
    rig_.beyond_icmp_rate = one_of<unsigned>({0, ~0U, static_cast<unsigned>(random_())});
    rig_.traces.resize(one_in(2) ? 0 : below(3));
    std::ranges::generate(rig_.traces, [this] { return some_trace(); });
    switch_some_filters_on();
    use_some_members();
  }

  /// Runs the burst, and fails the test where the rare path would do anything else with it.
  test::BurstOutcome run(std::span<const Arrival> arrivals) {
    const auto expected_rules = install_filters();
    const test::BurstOutcome expected = rig_.run_rare_path(port_, arrivals);
    const auto rules = install_filters();
    test::BurstOutcome outcome = rig_.run(port_, arrivals, GetParam());
    EXPECT_EQ(counts_of(rules), counts_of(expected_rules));
    EXPECT_EQ(outcome.drops, expected.drops);
    EXPECT_EQ(outcome.received, expected.received);
    EXPECT_EQ(outcome.sent, expected.sent);
    EXPECT_EQ(outcome.traced, expected.traced);
    EXPECT_TRUE(outcome == expected);
    return outcome;
  }

  Arrival untagged(const net::Buffer& packet) const {
    Arrival arrival;
    net::WireWriter{arrival.frame}
        .mac(mac_of_port(port_))
        .zeros(6)
        .u16(net::ether_type::of(net::IpPacket::family_of(packet)))
        .bytes(packet);
    return arrival;
  }

  static constexpr std::uint32_t spent_rate = 1;

  net::PortId port_{0};
  unsigned ipv6_eighths_ = 0;
  test::RecordingLogger log_;
  filter::Settings filters_;
  /// By interface.
  std::map<std::size_t, filter::PerDirection<std::string>> filter_names_;
  fib::Fib fib_;
  test::BurstRig rig_{fib_};
  std::mt19937 random_{1};
};

}  // namespace hopd::dataplane
