#include "hopd/router/router.hpp"

#include <algorithm>

#include "hopd/bfd/bfd.hpp"
#include "hopd/bond/bonds.hpp"
#include "hopd/fib/fib.hpp"
#include "hopd/filter/filters.hpp"
#include "hopd/host/host.hpp"
#include "hopd/host/protocol_context.hpp"
#include "hopd/link/neighbors.hpp"
#include "hopd/ospf/ospf.hpp"
#include "hopd/rib/rib.hpp"
#include "hopd/rip/rip.hpp"
#include "hopd/router/settings.hpp"
#include "hopd/tunnel/tunnels.hpp"
#include "router/reservations.hpp"

namespace hopd::router {
namespace {

constexpr net::Duration reclaim_soon = 10ms;
/// An idle router should hardly wake up.
constexpr net::Duration reclaim_when_idle = 1s;
constexpr net::Duration stop_check_interval = 10ms;

}  // namespace

net::Ipv4Address default_router_id(const std::vector<link::InterfaceSettings>& interfaces) {
  std::pair<bool, net::Ipv4Address> best;
  for (const auto& interface : interfaces) {
    for (const auto& own : interface.addresses) {
      if (own.address.is_ipv6()) continue;
      best = std::max(best, {interface.type == link::InterfaceType::loopback, own.address.ipv4()});
    }
  }
  return best.second;
}

bool reaches_elsewhere(const fib::Fib& fib, net::InterfaceId in, net::IpAddress target) {
  const fib::Adjacency& way = fib.lookup(target, 0, 0);
  if (way.disposition == fib::Disposition::local) return true;
  return way.interface != net::no_interface && !fib.passes_reverse_path(fib::ReversePathCheck::strict, target, in);
}

/// Each part uses only those before it.
struct Router::Parts {
  Parts(Router& router, net::Scheduler& scheduler, net::Logger& log, link::Devices& devices, const Options& options)
      : filters(log, options.workers + 1),
        bonds(scheduler, log, devices,
              {[this](const fib::BondEntries& entries) { interfaces.set_bonds(entries); },
               [this](net::PortId port, const link::PortState& state) { interfaces.set_port_state(port, state); },
               [this](net::PortId port) { neighbors.announce_move(port); }}),
        interfaces(scheduler, log, bonds, fib),
        neighbors(scheduler, log, bonds, fib, interfaces, options.seed),
        rib(scheduler, log, fib, interfaces, neighbors),
        host(scheduler, fib, interfaces, neighbors, options.seed),
        tunnels({scheduler, log, bonds, fib, interfaces, neighbors, rib, host,
                 std::bind_front(&Router::receive, &router), options.workers}),
        context{scheduler, log, interfaces, host, options.seed, options.started_at},
        bfd(context),
        rip{{net::Family::ipv4, context, rib, bfd}, {net::Family::ipv6, context, rib, bfd}},
        ospf{{net::Family::ipv4, context, rib, bfd}, {net::Family::ipv6, context, rib, bfd}},
        reclaim_timer(scheduler, [this] { reclaim(); }),
        stop_timer(scheduler, [this] { continue_stop(); }),
        machine_id(options.machine_id) {}

  /// BFD goes last: its word would end the adjacencies over which the others take their leave.
  void continue_stop() {
    const auto has_stopped = [this](net::Family family) { return rip[family].stopped() && ospf[family].stopped(); };
    if (!std::ranges::all_of(net::families, has_stopped)) return stop_timer.start(stop_check_interval);
    bfd.stop();
    bonds.stop();
    stopped = true;
  }

  void reclaim() {
    const bool busy = fib.statistics().awaiting_reclaim != 0 || !rib.settled();
    fib.reclaim();
    reclaim_timer.start(busy ? reclaim_soon : reclaim_when_idle);
  }

  fib::Fib fib;
  filter::Filters filters;
  bond::Bonds bonds;
  link::Interfaces interfaces;
  link::Neighbors neighbors;
  rib::Rib rib;
  host::Host host;
  tunnel::Tunnels tunnels;
  host::ProtocolContext context;
  bfd::Bfd bfd;
  net::PerFamily<rip::Rip> rip;
  net::PerFamily<ospf::Ospf> ospf;
  std::vector<net::Subscription> reservations;
  net::Timer reclaim_timer;
  net::Timer stop_timer;
  std::string machine_id;
  bool stopped = false;
  net::Ipv4Address router_id;
  bool router_id_is_configured = false;
};

Router::Router(net::Scheduler& scheduler, net::Logger& log, link::Devices& devices, const Options& options)
    : parts_(std::make_unique<Parts>(*this, scheduler, log, devices, options)) {
  neighbors().set_proxy_check(
      [this](net::InterfaceId in, net::IpAddress target) { return reaches_elsewhere(fib(), in, target); });
  rib().set_liveness(&bfd());
}

Router::~Router() { rib().set_liveness(nullptr); }

void Router::configure(const Settings& settings) {
  if (settings.router_id || parts_->router_id_is_configured || parts_->router_id.is_unspecified()) {
    parts_->router_id = settings.router_id.value_or(default_router_id(settings.interfaces));
  }
  parts_->router_id_is_configured = settings.router_id.has_value();

  host().configure(settings.host);
  neighbors().configure(settings.arp);
  interfaces().set_identity(fmt::format("{} {}", parts_->machine_id, router_id()));
  filters().configure(settings.filters);
  bonds().configure(settings.bonds);
  interfaces().configure(settings.interfaces, settings.dampening, filters().all());
  bonds().update();
  parts_->reservations = reserve_protocols(interfaces(), settings);
  bfd().configure(settings.bfd, settings.dampening);
  rib().configure(settings.rib);
  tunnels().configure();
  for (const net::Family family : net::families) {
    rip(family).configure(settings.rip[family]);
    ospf(family).configure(settings.ospf[family], router_id());
  }
  parts_->reclaim_timer.start_within(reclaim_soon);
}

bool Router::settled() const { return rib().settled(); }

void Router::receive(const forward::Punt& punt, net::Bytes packet) {
  if (punt.punt_class == forward::PuntClass::arp) {
    neighbors().receive_arp(punt.in, punt.vlan, packet);
  } else if (punt.punt_class == forward::PuntClass::lacp) {
    bonds().receive(punt.member, packet);
  } else if (punt.punt_class == forward::PuntClass::nd) {
    neighbors().receive_discovery(punt.in, punt.sender, punt.vlan, packet);
  } else if (punt.punt_class == forward::PuntClass::filter_log) {
    const bool inward = punt.out == net::no_interface;
    const link::Interface* interface = interfaces().find(inward ? punt.in : punt.out);
    if (interface == nullptr) return;
    filters().log(punt.rule, inward ? filter::Direction::in : filter::Direction::out, interface->name(), packet);
  } else {
    host().receive(punt, packet);
  }
}

void Router::set_port_state(net::PortId port, const link::PortState& state) { bonds().set_port_state(port, state); }

void Router::begin_stop() {
  neighbors().stop_advertising();
  for (const net::Family family : net::families) {
    rip(family).begin_stop();
    ospf(family).begin_stop();
  }
  parts_->continue_stop();
}

bool Router::stopped() const { return parts_->stopped; }

net::Ipv4Address Router::router_id() const { return parts_->router_id; }

void Router::clear_counters() {
  filters().clear_counters();
  bonds().clear_counters();
  neighbors().clear_counters();
  host().clear_counters();
  tunnels().clear_counters();
  bfd().clear_counters();
  for (const net::Family family : net::families) {
    rip(family).clear_counters();
    ospf(family).clear_counters();
  }
}

fib::Fib& Router::fib() const { return parts_->fib; }
filter::Filters& Router::filters() const { return parts_->filters; }
bond::Bonds& Router::bonds() const { return parts_->bonds; }
link::Interfaces& Router::interfaces() const { return parts_->interfaces; }
link::Neighbors& Router::neighbors() const { return parts_->neighbors; }
rib::Rib& Router::rib() const { return parts_->rib; }
host::Host& Router::host() const { return parts_->host; }
tunnel::Tunnels& Router::tunnels() const { return parts_->tunnels; }
bfd::Bfd& Router::bfd() const { return parts_->bfd; }
rip::Rip& Router::rip(net::Family family) const { return parts_->rip[family]; }
ospf::Ospf& Router::ospf(net::Family family) const { return parts_->ospf[family]; }

}  // namespace hopd::router
