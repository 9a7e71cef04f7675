#include "rib/table.hpp"

#include <algorithm>

namespace hopd::rib {
namespace {

constexpr std::size_t stale_per_slice = 4096;

Contents contents_of(const Record* record) {
  return record != nullptr && record->entry ? record->entry->key : Contents{};
}

bool has_connected_route(const Contents& contents) {
  return std::ranges::any_of(contents.routes, [](const auto& route) { return route->key.source == Source::connected; });
}

std::string_view why_unroutable(net::IpPrefix prefix, const RouteRefs& routes) {
  net::IpAddress ipv4_gateway;
  for (const auto& route : routes) {
    for (const auto* paths : {&route->key.paths, &route->key.backups}) {
      for (const Path& path : *paths) {
        if (path.gateway.is_ipv4()) ipv4_gateway = std::max(ipv4_gateway, path.gateway);
      }
    }
  }
  return routes.empty() ? "" : rib::why_unroutable(prefix, ipv4_gateway);
}

std::array<RouteCounts*, 2> counts_of(Statistics& statistics, net::Family family) {
  return {&statistics, &statistics.families[family]};
}

}  // namespace

Table::Table(net::Logger& log, fib::Fib& fib, link::Neighbors& neighbors, NextHops& hops)
    : log_(log),
      fib_(fib),
      hops_(hops),
      entries_(fib, hops),
      resolver_(fib, neighbors, records_, hops),
      endpoints_(fib, hops.interfaces(), neighbors, records_) {}

void Table::configure(const Settings& settings) {
  prefix_limit_ = std::min(settings.prefix_limit, max_prefixes);
  resolver_.set_uses_default(settings.resolve_via_default);
  endpoints_.reconsider();

  for (const net::Family family : net::families) {
    DefaultCandidates& candidates = candidates_[family];
    std::set<net::IpPrefix> networks{settings.default_networks.begin(), settings.default_networks.end()};
    std::erase_if(networks, [&](net::IpPrefix network) { return network.family() != family; });
    std::set<net::IpPrefix> touched = candidates.networks;
    touched.insert(networks.begin(), networks.end());
    for (const net::IpPrefix prefix : touched) candidates.remove(prefix, contents_of(records_.find(prefix)).routes);
    candidates.networks = std::move(networks);
    for (const net::IpPrefix prefix : touched) candidates.add(prefix, contents_of(records_.find(prefix)).routes);
  }
}

bool Table::set_routes(const net::IpPrefix& prefix, Source source, const RouteRefs& routes) {
  if (routes.size() > max_routes_per_prefix) return refuse(prefix, "it has too many routes");
  if (prefix.family() == net::Family::ipv6) {
    if (const std::string_view reason = why_unroutable(prefix, routes); !reason.empty()) return refuse(prefix, reason);
  }
  fib_.expect_change(prefix);
  Record* record = records_.find(prefix);
  if (record != nullptr) record->expect_unlink();
  Contents contents = contents_of(record);
  const RouteRefs before = std::exchange(contents.routes, routes);
  for (const auto& route : before) {
    if (route->key.source != source) contents.routes.push_back(route);
  }
  contents.sort_routes();
  if (contents.routes == before) return true;
  if (before.empty() && is_full() && source != Source::connected) return refuse(prefix, "the routing table is full");
  if (!assign(prefix, record, contents)) return refuse(prefix, "the forwarding table has no path group left");

  candidates_[prefix.family()].remove(prefix, before);
  candidates_[prefix.family()].add(prefix, contents.routes);
  for (RouteCounts* counts : counts_of(statistics_, prefix.family())) {
    counts->routes[index(source)] += contents.routes.size() - before.size();
    if (before.empty()) ++counts->prefixes;
    if (contents.routes.empty()) --counts->prefixes;
  }
  ++statistics_.changes;
  if (source == Source::connected) recheck_connected(prefix);
  return true;
}

void Table::set_own(net::IpPrefix prefix, std::optional<fib::Disposition> own) {
  Record* record = records_.find(prefix);
  Contents contents = contents_of(record);
  if (std::exchange(contents.own, own) != own) assign(prefix, record, contents);
}

bool Table::refuse(net::IpPrefix prefix, std::string_view reason) {
  ++statistics_.refused;
  log_.warning("route to {} refused: {}", prefix, reason);
  return false;
}

/// `record` is null if the prefix has none.
bool Table::assign(const net::IpPrefix& prefix, Record* record, Contents& contents) {
  derive_from_prefix(prefix, contents);
  Ref<Entry> entry = contents.empty() ? nullptr : entries_.entry(contents);
  // A withdrawal cannot be refused. What remains of the prefix then stays out of the FIB.
  if (entry && !entry->plan->group && contents.routes.size() >= contents_of(record).routes.size()) return false;
  if (record == nullptr && !entry) return true;
  replace_entry(record != nullptr ? *record : records_.add(prefix), std::move(entry));
  hops_.prefix_changed(prefix);
  endpoints_.prefix_changed(prefix);
  return true;
}

void Table::replace_entry(Record& record, Ref<Entry> entry) {
  if (!record.awaits_commit) changes_.push_back({&record, std::move(record.entry)});
  record.awaits_commit = true;
  record.entry = std::move(entry);
  record.unlink();
}

void Table::derive_from_prefix(const net::IpPrefix& prefix, Contents& contents) {
  contents.family = prefix.family();

  // A loop through this prefix has a gateway inside it, so the resolver will look again.
  contents.looped.clear();

  contents.network_gateway = {};
  const auto names_network = [&](const Path& path) { return path.gateway == prefix.address() && !path.is_recursive(); };
  for (const auto& route : contents.routes) {
    if (prefix.has_broadcast() && std::ranges::any_of(route->key.paths, names_network)) {
      contents.network_gateway = prefix.address().ipv4();
    }
  }

  contents.on_connected_network = false;
  if (contents.routes.empty() || contents.routes.back()->key.tos == 0) {
    if (!tos_prefixes_.empty()) tos_prefixes_.erase(prefix);
    return;
  }
  tos_prefixes_.insert(prefix);
  for (const Record* cover = records_.longest_match(prefix); cover != nullptr; cover = records_.shorter_match(*cover)) {
    if (cover->length < prefix.length()) contents.on_connected_network |= has_connected_route(cover->entry->key);
  }
}

void Table::recheck_connected(net::IpPrefix subnet) {
  for (auto inner = tos_prefixes_.upper_bound(subnet); inner != tos_prefixes_.end() && subnet.contains(*inner);) {
    const net::IpPrefix prefix = *inner++;
    Record* record = records_.find(prefix);
    Contents contents = contents_of(record);
    assign(prefix, record, contents);
  }
}

/// Workers see no gap: a group is filled before a prefix names it, and one that becomes unusable keeps its last
/// decision while its prefixes leave.
void Table::commit() {
  for (const net::Family family : net::families) {
    if (candidates_[family].has_changed()) lend_candidates(family);
  }
  if (hops_.has_changed()) resolve_gateways();

  const bool had_stale = has_stale();
  for (const Ref<Plan>& plan : entries_.take_plans_to_evaluate()) {
    const std::uint16_t first_winner = plan->first_winner();
    const Exit first_exit = plan->first_exit;
    const fib::Decision decision = plan->decision;
    plan->evaluate();
    if (plan->is_usable()) plan->publish();
    const bool is_exportable = tells_of_every_exit_ && !plan->winners.empty() &&
                               plan->key.options[plan->first_winner()].source != Source::kernel;
    const bool exit_matters = (plan->first_exit != first_exit && route_or_exit_changed.has_listeners()) ||
                              (is_exportable && plan->decision != decision);
    // At the front, so that prefixes which were refreshed for a state that has passed are put right first.
    if (plan->first_winner() != first_winner || exit_matters) stale_.splice(stale_.begin(), plan->members);
  }
  for (const Change& change : changes_) publish(*change.record, change.before.get());
  changes_.clear();
  endpoints_.resolve(resolver_.uses_default());
  if (!had_stale) refresh_stale();
}

void Table::lend_candidates(net::Family family) {
  Record* record = records_.find(net::default_prefix(family));
  Contents contents = contents_of(record);
  std::vector<Ref<StoredRoute>> best = candidates_[family].take_best();
  if (contents.lent == best) return;
  contents.lent = std::move(best);
  assign(net::default_prefix(family), record, contents);
}

void Table::resolve_gateways() {
  const Resolver::Result result = resolver_.run();
  endpoints_.reconsider();
  for (const net::IpPrefix prefix : result.loop_prefixes) {
    Record* record = records_.find(prefix);
    if (record != nullptr && record->entry) note_loops(*record);
  }
  for (const Ref<NextHop>& hop : result.hops) {
    for (Plan* plan : hop->plans) entries_.evaluate_later(*plan);
  }
}

/// A prefix with a looped path gets a plan of its own, as the same path is sound for other prefixes.
void Table::note_loops(Record& record) {
  Contents contents = record.entry->key;
  contents.looped.clear();
  for (const Option& option : record.entry->plan->key.options) {
    for (const Leg& leg : option.paths) {
      if (leg.hop->loops_at.contains(record.prefix())) contents.looped.push_back(leg.hop->key.gateway);
    }
  }
  if (contents.looped != record.entry->key.looped) replace_entry(record, entries_.entry(contents));
}

void Table::refresh_stale() {
  for (std::size_t done = 0; done < stale_per_slice && has_stale(); ++done) {
    auto& record = static_cast<Record&>(stale_.front());
    record.unlink();
    publish(record, record.entry.get());
  }
  if (!has_stale()) hops_.release_retired();
}

void Table::publish(Record& record, const Entry* before) {
  record.awaits_commit = false;
  const net::IpPrefix prefix = record.prefix();
  Plan* plan = record.entry ? record.entry->plan.get() : nullptr;
  if (plan == nullptr || !plan->is_usable()) {
    if (record.in_fib) fib_.erase_prefix(prefix);
    record.in_fib = false;
  } else if (!record.in_fib || before->plan != plan) {
    record.in_fib =
        fib_.set_prefix(prefix, *plan->group) || refuse(prefix, "the forwarding table has no room for long prefixes");
  }
  announce(record, before);
  if (plan != nullptr) {
    plan->members.push_back(record);
  } else {
    records_.remove(record);
  }
}

void Table::announce(Record& record, const Entry* before) {
  // The same route may stand on the default route both as its own and as a lent one.
  const auto identity = [&](const Entry* entry) -> std::pair<const Route*, bool> {
    if (record.announced == no_option) return {nullptr, false};
    return {&entry->key.route_of(record.announced)->key, record.announced >= entry->key.routes.size()};
  };
  const auto old_route = identity(before);
  record.announced = record.in_fib ? record.entry->plan->first_winner() : no_option;
  const auto new_route = identity(record.entry.get());
  if (route_or_exit_changed.has_listeners()) route_or_exit_changed.emit({record.prefix(), new_route.first});
  if (new_route == old_route) return;
  for (RouteCounts* counts : counts_of(statistics_, record.family())) {
    if (old_route.first == nullptr) ++counts->active_prefixes;
    if (new_route.first == nullptr) --counts->active_prefixes;
  }
  if (route_changed.has_listeners()) route_changed.emit({record.prefix(), new_route.first});
  if (record.length == 0) default_changed.emit();
}

}  // namespace hopd::rib
