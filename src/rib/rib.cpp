#include "hopd/rib/rib.hpp"

#include <algorithm>

#include "rib/connected_routes.hpp"
#include "rib/feed.hpp"
#include "rib/inspector.hpp"
#include "rib/static_loader.hpp"

namespace hopd::rib {

struct Rib::Parts {
  Parts(net::Scheduler& timers, net::Logger& log, fib::Fib& fib, link::Interfaces& interfaces,
        link::Neighbors& neighbors)
      : scheduler(timers),
        hops(interfaces, neighbors, [this] { commit(); }),
        table(log, fib, neighbors, hops),
        connected(table),
        loader(log, interfaces, table),
        inspector(fib, interfaces, table),
        slice_timer(scheduler, [this] { run_slice(); }),
        default_timer(scheduler, [this] { default_changed.emit(); }),
        default_changes(table.default_changed.subscribe([this] { default_timer.start_within(0s); })),
        interface_changes(interfaces.subscribe([this](const link::InterfaceEvent& event) { on_interface(event); })) {
    for (const link::Interface* interface : interfaces.all()) connected.update(*interface);
    commit();
  }

  bool settled() const { return loader.done() && !table.has_stale(); }

  void commit() {
    table.commit();
    if (!settled() && !slice_timer.running()) slice_timer.start(0s);
  }

  void run_slice() {
    if (table.has_stale()) {
      table.refresh_stale();
    } else {
      loader.run_slice();
    }
    if (settled()) return became_settled.emit();
    slice_timer.start(0s);
  }

  void on_interface(const link::InterfaceEvent& event) {
    const link::Interface& now = event.interface;
    // What a tentative interface reaches depends on its settings.
    if (now.usable() != event.before.usable() || now.ipv6_state != event.before.ipv6_state ||
        now.ipv6_state == link::Ipv6State::tentative) {
      hops.interface_changed(now.id);
    }
    connected.update(event.interface);
    table.endpoints().reconsider();
    commit();
  }

  net::Scheduler& scheduler;
  NextHops hops;
  Table table;
  ConnectedRoutes connected;
  StaticLoader loader;
  Inspector inspector;
  net::Signal<> became_settled;
  net::Signal<> default_changed;
  net::Timer slice_timer;
  net::Timer default_timer;
  net::Subscription default_changes;
  net::Subscription interface_changes;
};

Rib::Rib(net::Scheduler& scheduler, net::Logger& log, fib::Fib& fib, link::Interfaces& interfaces,
         link::Neighbors& neighbors)
    : parts_(std::make_unique<Parts>(scheduler, log, fib, interfaces, neighbors)) {}

Rib::~Rib() = default;

void Rib::set_liveness(link::Liveness* liveness) {
  parts_->hops.set_liveness(liveness);
  parts_->commit();
}

void Rib::configure(const Settings& settings) {
  parts_->table.configure(settings);
  parts_->loader.start(settings.routes);
  parts_->loader.run_slice();
  parts_->commit();
}

bool Rib::settled() const { return parts_->settled(); }

net::Subscription Rib::on_settled(std::function<void()> listener) {
  return parts_->became_settled.subscribe(std::move(listener));
}

bool Rib::update(net::IpPrefix prefix, const Route& route) {
  if (!has_family(route.source, prefix.family()))
    return parts_->table.refuse(prefix, "its source has the other family");
  const bool accepted = parts_->table.set_routes(prefix, route.source, {parts_->table.store(route)});
  parts_->commit();
  return accepted;
}

void Rib::withdraw(net::IpPrefix prefix, Source source) {
  parts_->table.set_routes(prefix, source, {});
  parts_->commit();
}

void Rib::gateway_failed(Source source, net::InterfaceId interface, net::IpAddress gateway) {
  parts_->hops.set_failed({interface, gateway, source}, true);
  parts_->commit();
}

void Rib::gateway_restored(Source source, net::InterfaceId interface, net::IpAddress gateway) {
  parts_->hops.set_failed({interface, gateway, source}, false);
  parts_->commit();
}

EndpointRoutes Rib::set_endpoints(const std::set<EndpointKey>& endpoints) {
  EndpointRoutes routes = parts_->table.endpoints().set(endpoints);
  parts_->commit();
  return routes;
}

net::Subscription Rib::on_endpoint_change(std::function<void()> listener) {
  return parts_->table.endpoints().changed.subscribe(std::move(listener));
}

std::unique_ptr<Redistribution> Rib::redistribute(Source into, Redistribution::Listener listener) {
  return std::make_unique<Feed>(parts_->scheduler, parts_->table, parts_->inspector, into, std::move(listener));
}

bool Rib::has_default_route(Source asking) const {
  const Record* record = parts_->table.records().find(net::default_prefix(family_of(asking)));
  if (record == nullptr || record->announced == no_option) return false;
  const Route& route = record->entry->key.route_of(record->announced)->key;
  return route.source != asking && route.tos == 0;
}

net::Subscription Rib::on_default_route_change(std::function<void()> listener) {
  return parts_->default_changed.subscribe(std::move(listener));
}

std::vector<RouteStatus> Rib::routes(net::IpPrefix prefix) const {
  std::vector<RouteStatus> statuses;
  const Record* record = parts_->table.records().find(prefix);
  if (record != nullptr && record->entry) parts_->inspector.describe(*record, statuses);
  return statuses;
}

std::vector<RouteStatus> Rib::list(RouteCursor& cursor, std::size_t prefix_count) const {
  std::vector<RouteStatus> statuses;
  for (std::size_t listed = 0; !cursor.done;) {
    const Record* record = parts_->table.records().next(cursor.within, cursor.after);
    cursor.done = record == nullptr;
    if (cursor.done || listed == prefix_count) break;
    cursor.after = record->prefix();
    const std::size_t size_before = statuses.size();
    if (record->entry) parts_->inspector.describe(*record, statuses);
    if (statuses.size() != size_before) ++listed;
  }
  return statuses;
}

Explanation Rib::explain(net::IpAddress address, std::uint8_t tos, net::InterfaceId zone) const {
  return parts_->inspector.explain(address, tos, zone);
}

std::size_t Rib::active_prefixes() const { return parts_->table.statistics().active_prefixes; }

Statistics Rib::statistics() const {
  Statistics statistics = parts_->table.statistics();
  statistics.recursive_gateways = parts_->hops.recursive_count();
  return statistics;
}

net::Subscription Rib::on_route_change(std::function<void(const RouteEvent&)> listener) {
  return parts_->table.route_changed.subscribe(std::move(listener));
}

}  // namespace hopd::rib
