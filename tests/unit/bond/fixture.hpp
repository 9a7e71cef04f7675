#pragma once

#include <gmock/gmock.h>

#include "bond/pdu.hpp"
#include "hopd/bond/bonds.hpp"
#include "hopd/fib/fib.hpp"
#include "hopd/forward/rare_path.hpp"
#include "hopd/link/interfaces.hpp"
#include "hopd/net/ethernet.hpp"
#include "hopd/net/ipv4.hpp"
#include "hopd/sim/machine.hpp"
#include "support/literals.hpp"
#include "support/recording_logger.hpp"
#include "support/seeds.hpp"

namespace hopd::bond {

inline constexpr std::uint64_t gigabit = 1'000'000'000;
inline constexpr net::PortId lan_port{7};

inline link::PortName port_named(std::uint16_t port) { return {link::PortKind::kernel, fmt::format("eth{}", port)}; }

/// It has the ports eth0 to eth7. The interface "core" is 10.0.0.N/24 on the bond "up" of the first three, and "lan" is
/// 10.N.0.1/24 on the last.
class Box final : public sim::Machine {
 public:
  Box(sim::Fabric& fabric, std::uint8_t number, net::Logger& log) : Machine(fabric, std::to_string(number), log) {
    for (std::uint16_t port = 0; port <= static_cast<std::uint16_t>(lan_port); ++port) {
      add_port(net::PortId{port}, port_named(port), {default_mac(net::PortId{port}), true, 1500, gigabit});
    }
    settings.dampening.enabled = false;
    settings.bonds = {{.name = "up", .members = {port_named(0), port_named(1), port_named(2)}}};
    settings.interfaces = {
        {.name = "core", .port = bond().port(), .addresses = {{net::Ipv4Address{10, 0, 0, number}, 24}}},
        {.name = "lan", .port = port_named(7), .addresses = {{net::Ipv4Address{10, number, 0, 1}, 24}}}};
  }
  ~Box() override { kill(); }

  link::BondSettings& bond() { return settings.bonds.at(0); }
  const link::Interface& core() const { return router().interfaces()[interface_id("core")]; }
  MemberStatus member(std::size_t place) const { return router().bonds().status().at(0).members.at(place); }
  /// Such as "active active no-carrier".
  std::string states() const {
    std::string text;
    const auto bonds = router().bonds().status();
    for (const MemberStatus& each : bonds.at(0).members) {
      text += fmt::format("{}{}", text.empty() ? "" : " ", bond::name(each.state));
    }
    return text;
  }
  std::uint64_t count(Event event) const {
    std::uint64_t total = 0;
    const auto bonds = router().bonds().status();
    for (const MemberStatus& each : bonds.at(0).members) total += each.counters[event];
    return total;
  }

  /// What would become of a packet of the flow. Nothing is sent.
  forward::Verdict fate(net::PortId in, net::MacAddress to, net::Ipv4Address destination, std::uint16_t flow) const {
    struct Nowhere final : forward::Sink {
      void transmit(const fib::Adjacency&, net::Bytes, net::Bytes) override {}
      void punt(const forward::Punt&, net::Bytes) override {}
      net::TimePoint now() override { return {}; }
    } nowhere;
    net::Buffer udp, frame;
    net::WireWriter{udp}.u16(flow).u16(9).u16(8).u16(0);
    net::write_ethernet_header(frame, to, {{2, 9}}, 0, net::ether_type::ipv4);
    net::WireWriter{frame}.bytes(net::build_ipv4({{192, 0, 2, 1}, destination, net::ip_protocol::udp}, udp));
    return forward::process(router().fib(), {.port = in, .bytes = frame}, nowhere);
  }

  void hear(std::uint16_t port, net::Bytes pdu) {
    test::keep_seed("lacp", pdu);
    net::Buffer frame;
    net::write_ethernet_header(frame, slow_protocols_group, {{2, 9}}, 0, fib::slow_protocols::ether_type);
    net::WireWriter{frame}.bytes(pdu);
    inject(net::PortId{port}, frame);
  }

  std::uint64_t backlog_count = 0;

 private:
  std::uint64_t backlogs(net::PortId) const override { return backlog_count; }
};

class Bonded : public testing::Test {
 protected:
  struct Sent {
    net::TimePoint time;
    std::size_t port;
    net::Buffer frame;

    net::Bytes pdu() const { return net::Bytes{frame}.subspan(14); }
  };

  sim::Segment& wire(Box& one, std::uint16_t port, Box& other, std::uint16_t other_port) {
    sim::Segment& made = wires_.emplace_back();
    made.attach(one, net::PortId{port});
    made.attach(other, net::PortId{other_port});
    return made;
  }

  /// Wires the first four ports of a to those of b.
  void start_pair() {
    for (std::uint16_t port = 0; port < 4; ++port) wire(a_, port, b_, port);
    a_.apply();
    b_.apply();
    run_for(4500ms);
  }

  void set_carrier(std::uint16_t port, bool carrier) {
    for (Box* box : {&a_, &b_}) box->set_carrier(net::PortId{port}, carrier);
  }
  void run_for(net::Duration duration) { fabric_.run_for(duration); }

  /// For each of 1,200 flows from a's lan, the member that it takes.
  std::vector<std::size_t> members_of_flows(net::Ipv4Address destination = {10, 0, 0, 9}) {
    std::vector<std::size_t> members;
    for (std::uint16_t flow = 0; flow < 1200; ++flow) {
      members.push_back(index(a_.fate(lan_port, a_.default_mac(lan_port), destination, flow).member.value()));
    }
    return members;
  }

  void SetUp() override { a_.settings.interfaces[0].neighbors[net::Ipv4Address{10, 0, 0, 9}] = {{2, 9}}; }

  sim::Fabric fabric_{1};
  test::RecordingLogger log_;
  std::deque<sim::Segment> wires_;
  Box a_{fabric_, 1, log_};
  Box b_{fabric_, 2, log_};
  /// By a.
  std::vector<Sent> sent_;
  net::Subscription tap_ = fabric_.on_frame([this](const sim::Attachment& from, net::Bytes frame) {
    if (from.machine == &a_) sent_.push_back({fabric_.now(), index(from.port), {frame.begin(), frame.end()}});
  });
};

}  // namespace hopd::bond
