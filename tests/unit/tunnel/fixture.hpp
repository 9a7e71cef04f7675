#pragma once

#include <gmock/gmock.h>

#include "hopd/tunnel/tunnels.hpp"
#include "sim/network.hpp"
#include "support/literals.hpp"
#include "support/twins.hpp"

namespace hopd::tunnel {

using host::ProbeOutcome;
using link::InterfaceState;
using link::InterfaceType;
using net::Family;
using net::TunnelType;
using sim::Node;

/// Each test runs for both encapsulations, over both families.
class Tunnelled : public testing::TestWithParam<std::tuple<TunnelType, Family>> {
 protected:
  static TunnelType type() { return std::get<0>(GetParam()); }
  static Family outside() { return std::get<1>(GetParam()); }
  static std::uint16_t overhead() {
    return (outside() == Family::ipv4 ? 20 : 40) + (type() == TunnelType::gre ? 8 : 30);
  }

  /// The router's address on the tunnel that has this number.
  static net::IpAddress inner(const Node& node, Family family = Family::ipv4, std::uint8_t number = 0) {
    return test::twin(family, net::Ipv4Address{172, 16, number, static_cast<std::uint8_t>(1 + node.index())});
  }
  static net::IpAddress outer(const Node& node) { return node.loopback(outside()); }
  static net::MacAddress mac_of(const Node& node) { return {{2, 9, 0, 0, 0, static_cast<std::uint8_t>(node.index())}}; }

  /// "tN", multipoint and with an empty map.
  static link::InterfaceSettings& add_tunnel(Node& node, net::IpAddress source, std::uint8_t number = 0) {
    link::TunnelSettings tunnel{.type = type(), .source = source};
    (type() == TunnelType::gre ? tunnel.key : tunnel.vni) = number;
    if (type() == TunnelType::vxlan) tunnel.mac = mac_of(node);
    link::InterfaceSettings& interface = node.settings.interfaces.emplace_back();
    interface = {.name = fmt::format("t{}", number), .type = InterfaceType::multipoint};
    interface.addresses = {{inner(node, Family::ipv4, number), 24}, {inner(node, Family::ipv6, number), 40}};
    interface.tunnel = tunnel;
    return interface;
  }

  static void join(Node& one, net::IpAddress here, Node& other, net::IpAddress there, std::uint8_t number = 0) {
    for (const auto& [node, source, destination] : {std::tuple{&one, here, there}, {&other, there, here}}) {
      link::InterfaceSettings& interface = add_tunnel(*node, source, number);
      interface.type = InterfaceType::point_to_point;
      interface.tunnel->destination = destination;
    }
  }

  static void map(Node& node, const Node& peer) {
    for (const Family family : net::families) {
      node.interface("t0").map[inner(peer, family)] = {
          .mac = type() == TunnelType::vxlan ? mac_of(peer) : net::MacAddress{}, .endpoint = outer(peer)};
    }
  }

  void add_route(Node& node, net::IpPrefix prefix, const rib::StaticRoute& route) {
    routes_[&node].emplace_back(prefix, route);
    rib::StaticRoutes::Builder builder;
    for (const auto& [known, description] : routes_[&node]) builder.add(known, description);
    node.settings.rib.routes = builder.build();
  }

  /// The router has a default route to the core, which has one to its loopback.
  sim::Link& attach(Node& node, const sim::LinkOptions& options = {}) {
    sim::Link& wire = network.connect(node, core, options);
    const auto path = [&](const Node& from, const Node& to) {
      return rib::StaticRoute{.paths = {{wire.end(from).interface, wire.end(to).address_in(outside())}}};
    };
    add_route(node, net::default_prefix(outside()), path(node, core));
    add_route(core, net::IpPrefix::host(outer(node)), path(core, node));
    return wire;
  }

  static void run_ospf(Node& node, const std::string& interface, bool bfd = false) {
    for (const Family family : net::families) {
      ospf::InterfaceSettings& settings = node.settings.ospf[family].areas[{}].interfaces[interface];
      settings.timers.hello = 1s;
      settings.bfd = bfd;
    }
  }

  static net::IpAddress behind(const Node& node, Family family) {
    return test::twin(family, net::Ipv4Address{20, static_cast<std::uint8_t>(node.index()), 0, 1});
  }
  static std::string add_stub(Node& node) {
    return node.add_stub({behind(node, Family::ipv4), 24}, net::InterfaceAddress{behind(node, Family::ipv6), 64});
  }

  void start() {
    network.start();
    network.run_for(8s);
  }

  host::ProbeResult ping(Node& from, host::Probe probe) {
    std::optional<host::ProbeResult> result;
    const auto running = from.router().host().probe(probe, [&](const host::ProbeResult& answer) { result = answer; });
    EXPECT_TRUE(network.run_until([&] { return result.has_value(); }, 5s, 20ms));
    return result.value_or(host::ProbeResult{});
  }
  bool reaches(Node& from, net::IpAddress to, std::uint16_t size = 56) {
    return ping(from, {.destination = to, .size = size}).outcome == ProbeOutcome::reply;
  }

  static const link::Interface& tunnel_of(const Node& node, std::string_view name = "t0") {
    return *node.router().interfaces().find(name);
  }
  static EndpointStatus endpoint_of(const Node& node, std::size_t number = 0) {
    return node.router().tunnels().endpoints(tunnel_of(node).id).at(number);
  }
  static std::uint64_t count(const Node& node, TunnelEvent event) { return node.router().tunnels().counters()[event]; }

  sim::Network network{1, sim::Stack::dual};
  Node& a = network.add_router("a");
  Node& b = network.add_router("b");
  Node& core = network.add_router("core");

 private:
  std::map<const Node*, std::vector<std::pair<net::IpPrefix, rib::StaticRoute>>> routes_;
};

}  // namespace hopd::tunnel
