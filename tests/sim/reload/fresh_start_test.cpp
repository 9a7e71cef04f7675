#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "hopd/bfd/bfd.hpp"
#include "hopd/bond/bonds.hpp"
#include "hopd/config/difference.hpp"
#include "hopd/fib/fib.hpp"
#include "hopd/filter/filters.hpp"
#include "hopd/filter/names.hpp"
#include "hopd/link/neighbors.hpp"
#include "hopd/ospf/ospf.hpp"
#include "hopd/rib/rib.hpp"
#include "hopd/rip/rip.hpp"
#include "sim/network.hpp"
#include "sim/reload/random_config.hpp"
#include "support/literals.hpp"
#include "support/twins.hpp"

namespace hopd::sim {
namespace {

/// What can be observed, one line for each fact. It has names in place of ids, which depend on history.
using Facts = std::set<std::string>;

std::string name_of(const router::Router& router, net::InterfaceId id) {
  return id == net::no_interface ? "-" : router.interfaces()[id].name();
}

std::string joined(const Facts& parts) {
  std::string text;
  for (const std::string& part : parts) text += " [" + part + ']';
  return text;
}

void add_routes(const Node& node, Facts& facts) {
  const router::Router& router = node.router();
  const auto describe = [&](const std::vector<rib::PathStatus>& paths) {
    Facts lines;
    for (const auto& [path, state, exits] : paths) {
      lines.insert(
          fmt::format("{} {} x{} {}", path.gateway, name_of(router, path.interface), path.weight, name(state)));
    }
    return joined(lines);
  };
  for (rib::RouteCursor cursor; !cursor.done;) {
    for (const rib::RouteStatus& status : router.rib().list(cursor, 100)) {
      const rib::Route& route = status.route;
      facts.insert(fmt::format("{} route {} {} {}/{} tos {} tag {} {} active {}{} backups{}", node.name(),
                               status.prefix, name(route.source), route.distance, route.metric, route.tos, route.tag,
                               name(route.action), status.active, describe(status.paths), describe(status.backups)));
    }
  }
}

void add_forwarding(const router::Router& router, Facts& facts) {
  const fib::Fib& fib = router.fib();
  facts.insert(fmt::format("fib: {} prefixes, source routes {}, redirects {}", fib.prefix_count(), fib.source_route(),
                           fib.redirects()));
  std::vector addresses{"8.8.8.8"_ip,    "10.0.0.1"_ip,   "10.0.0.7"_ip,    "10.0.0.255"_ip,
                        "10.0.1.127"_ip, "10.0.1.200"_ip, "10.0.2.2"_ip,    "10.1.9.9"_ip,
                        "10.2.0.1"_ip,   "10.3.0.2"_ip,   "10.9.0.1"_ip,    "10.254.0.1"_ip,
                        "10.255.0.1"_ip, "10.255.0.2"_ip, "192.168.1.9"_ip, "192.168.2.9"_ip};
  for (std::uint8_t i = 0; i <= 10; ++i) addresses.emplace_back(172, 16, i, 1);
  std::vector<net::IpAddress> of_both_families{test::twin(net::Family::ipv6, "10.0.0.0"_ip)};
  for (const net::Ipv4Address address : addresses) {
    for (const net::Family family : net::families) of_both_families.push_back(test::twin(family, address));
  }
  for (const net::IpAddress address : of_both_families) {
    for (const std::uint8_t tos : {0x00, 0x10}) {
      std::set<const fib::Adjacency*> adjacencies;
      net::Random hashes{1};
      for (int i = 0; i < 200; ++i)
        adjacencies.insert(&fib.lookup(address, tos, static_cast<std::uint32_t>(hashes.next())));
      Facts ways;
      for (const fib::Adjacency* way : adjacencies) {
        std::string line = fmt::format("{} {} {} mtu {} ", static_cast<int>(way->disposition),
                                       name_of(router, way->interface), way->next_hop, way->mtu);
        for (const std::uint8_t byte : way->header(address.family())) line += fmt::format("{:02x}", byte);
        ways.insert(line);
      }
      facts.insert(fmt::format("lookup {} tos {}{}", address, tos, joined(ways)));
    }
  }
}

void add_interfaces(const router::Router& router, Facts& facts) {
  const fib::InterfaceView& view = router.fib().interfaces();
  for (const link::Interface* interface : router.interfaces().all()) {
    const fib::InterfaceEntry& entry = view[interface->id];
    Facts addresses;
    for (const auto& address : entry.addresses) addresses.insert(to_string(address));
    for (const auto& group : entry.groups) addresses.insert(to_string(group));
    if (interface->state == link::InterfaceState::no_carrier) {
      // An IPv6 address that has passed the check for duplicates outlasts the carrier, and without one none can pass.
      std::erase_if(addresses, [](const std::string& address) { return address.find(':') != address.npos; });
    }
    facts.insert(fmt::format("interface {} {} {} mtu {} check {} {}{}", interface->name(), name(interface->state),
                             entry.usable, entry.mtu, static_cast<int>(entry.reverse_path), entry.source_address,
                             joined(addresses)));
  }
  for (std::size_t port = 0; port < net::max_ports; ++port) {
    for (std::uint16_t vlan = 0; vlan < 32; ++vlan) {
      const net::InterfaceId id = view.find(static_cast<net::PortId>(port), vlan);
      if (id != net::no_interface) facts.insert(fmt::format("port {} vlan {} is {}", port, vlan, name_of(router, id)));
    }
  }
  for (const link::NeighborStatus& entry : router.neighbors().entries()) {
    if (entry.state != link::NeighborState::permanent) continue;
    facts.insert(fmt::format("static neighbour {} {} {}", name_of(router, entry.interface), entry.address, *entry.mac));
  }
}

void add_bonds(const router::Router& router, Facts& facts) {
  for (const bond::BondStatus& bond : router.bonds().status()) {
    for (const bond::MemberStatus& member : bond.members) {
      facts.insert(fmt::format("bond {} {} has {} {}", bond.settings.name, bond.state.mac, to_string(member.name),
                               name(member.state)));
    }
  }
  for (std::size_t port = 0; port < net::max_ports; ++port) {
    if (router.fib().interfaces().bond_of[port]) facts.insert(fmt::format("port {} is a member", port));
  }
}

/// As the workers have them.
void add_filters(const router::Router& router, Facts& facts) {
  const fib::InterfaceView& view = router.fib().interfaces();
  for (const filter::Direction direction : {filter::Direction::in, filter::Direction::out}) {
    for (const net::InterfaceId id : view.filtered[direction]) {
      const filter::Filter& filter = *view[id].filters[direction];
      for (std::size_t rule = 0; rule < filter.states.size(); ++rule) {
        const filter::RuleState& state = *filter.states[rule];
        const auto known = router.filters().find(state.id);
        facts.insert(fmt::format("{} direction {}: filter {} rule {} {} {} rate {} log {} known {}",
                                 name_of(router, id), static_cast<int>(direction), filter.list().name,
                                 label_of(filter.list(), rule), name(state.action), filter.compiled->conditions(rule),
                                 state.rate != nullptr, state.log_rate != nullptr,
                                 known && known->filter == &filter && known->rule == rule));
      }
    }
  }
  for (const link::Interface* interface : router.interfaces().all()) {
    if (view.clamps_mss && view[interface->id].mss_clamp) facts.insert(interface->name() + " clamps the MSS");
  }
}

void add_protocols(const router::Router& router, net::Family family, Facts& facts) {
  const std::string_view ospf = name(rib::ospf_source(family));
  for (const ospf::InterfaceStatus& interface : router.ospf(family).interfaces()) {
    facts.insert(
        fmt::format("{} interface {} area {} cost {}", ospf, interface.name, interface.area, interface.cost.cost));
  }
  for (const ospf::NeighborStatus& neighbor : router.ospf(family).neighbors()) {
    if (neighbor.state != ospf::NeighborState::full) continue;
    facts.insert(fmt::format("{} neighbour {} {}", ospf, neighbor.interface, neighbor.router_id));
  }
  for (const rip::RouteStatus& route : router.rip(family).routes()) {
    if (route.state != rip::RouteState::valid) continue;
    facts.insert(
        fmt::format("RIP route {} {} metric {} tag {}", route.prefix, name(route.origin), route.metric, route.tag));
  }
}

void add_bfd_sessions(const router::Router& router, Facts& facts) {
  for (const bfd::SessionStatus& session : router.bfd().sessions()) {
    // A point-to-point link has one session, which goes by the first of its gateways that was asked for.
    const bool sole = router.interfaces()[session.interface].type() == link::InterfaceType::point_to_point;
    facts.insert(fmt::format("BFD session {} {} {}", name_of(router, session.interface),
                             sole ? "peer" : to_string(session.peer), name(session.state)));
  }
}

/// The router of `RandomConfig`, with neighbours that run both protocols and never change.
class Surroundings {
 public:
  explicit Surroundings(std::uint64_t seed) : network_(seed, Stack::dual) {
    Node& core = network_.add_router("core");
    Node& branch = network_.add_router("branch");
    for (const net::Ipv4Prefix subnet : {"10.0.0.0/24"_net, "10.0.1.0/24"_net}) {
      network_.connect(subject_, core,
                       {.type = link::InterfaceType::broadcast, .subnet = subnet, .ipv6_subnet = ipv6_twin(subnet)});
    }
    network_.connect(subject_, branch, {.subnet = "10.0.2.0/30"_net, .ipv6_subnet = ipv6_twin("10.0.2.0/30"_net)});
    core.add_stub("192.168.1.1/24"_addr, "2001:c0a8:100::1/40"_addr);
    branch.add_stub("192.168.2.1/24"_addr, "2001:c0a8:200::1/40"_addr);
    start_neighbor(core, "0.0.0.0"_ip, ospf::AreaType::normal);
    start_neighbor(branch, "0.0.0.1"_ip, ospf::AreaType::stub);
  }

  void run(const config::Config& config, net::Duration duration) {
    subject_.settings = config.router;
    subject_.apply();
    network_.run_for(duration);
  }

  Facts facts() {
    Facts facts;
    for (const Node& node : network_.nodes()) add_routes(node, facts);
    add_forwarding(subject_.router(), facts);
    add_interfaces(subject_.router(), facts);
    add_bonds(subject_.router(), facts);
    add_filters(subject_.router(), facts);
    for (const net::Family family : net::families) add_protocols(subject_.router(), family, facts);
    add_bfd_sessions(subject_.router(), facts);
    return facts;
  }

 private:
  static net::Ipv6Prefix ipv6_twin(net::Ipv4Prefix subnet) { return test::twin(net::Family::ipv6, subnet).ipv6(); }

  static void start_neighbor(Node& node, ospf::AreaId id, ospf::AreaType type) {
    node.settings.rip.ipv4.timers = {.update = 2s, .timeout = 9s, .garbage = 4s, .triggered = 1s};
    node.settings.bfd.interval = 500ms;
    ospf::AreaSettings& area = node.settings.ospf.ipv4.areas[id];
    area.type = type;
    for (const link::InterfaceSettings& interface : node.settings.interfaces) {
      node.settings.rip.ipv4.interfaces[interface.name] = {};
      area.interfaces[interface.name] = {.timers = {.hello = 1s}, .ignore_mtu = true};
    }
    node.settings.rip.ipv6 = node.settings.rip.ipv4;
    node.settings.ospf.ipv6 = node.settings.ospf.ipv4;
    node.apply();
  }

  Network network_;
  Node& subject_ = network_.add_router("subject");
};

std::string only_in(const Facts& some, const Facts& others) {
  std::string lines;
  for (const std::string& fact : some) lines += others.contains(fact) ? "" : "  " + fact + '\n';
  return lines;
}

config::Config load_valid(const std::string& text) {
  const config::Loaded loaded = config::load_bytes(text, "random.yaml");
  if (!loaded.config) throw std::logic_error{to_string(loaded.errors[0]) + '\n' + text};
  return *loaded.config;
}

std::uint64_t reload_seeds() {
  const char* wanted = std::getenv("HOPD_RELOAD_SEEDS");
  return wanted == nullptr ? 60 : std::stoull(wanted);
}

class AnyReloads : public testing::TestWithParam<std::uint64_t> {};

TEST_P(AnyReloads, EndInTheStateOfAFreshStart) {
  constexpr net::Duration to_converge = 60s;
  const std::uint64_t seed = GetParam();
  net::Random random{seed};
  RandomConfig file{seed};
  Surroundings reloaded{seed};
  config::Config config = load_valid(file.text());
  std::string history = config::to_yaml(config);
  for (std::uint64_t reloads = 1 + random.below(3); reloads > 0; --reloads) {
    // Some reloads come while the last one is still taking effect.
    const net::Duration wait = random.chance(0.3) ? random.between(0s, 6s) : 20s;
    reloaded.run(config, wait);
    file.mutate(random.chance(0.3) ? 1 : 0.15);
    const config::Config before = std::exchange(config, load_valid(file.text()));
    history += fmt::format("--- after {} ms\n", wait / 1ms);
    const config::Difference difference = config::compare(before, config);
    for (const config::Change& change : difference.changes) history += to_string(change) + '\n';
    EXPECT_EQ(difference.empty(), before.router == config.router);
  }
  reloaded.run(config, to_converge);
  Surroundings fresh{seed};
  fresh.run(config, to_converge);

  const Facts have = reloaded.facts();
  const Facts want = fresh.facts();
  EXPECT_TRUE(have == want) << history << "Only after the reloads:\n"
                            << only_in(have, want) << "Only after a fresh start:\n"
                            << only_in(want, have);
}

INSTANTIATE_TEST_SUITE_P(Seed, AnyReloads, testing::Range<std::uint64_t>(0, reload_seeds()));

}  // namespace
}  // namespace hopd::sim
