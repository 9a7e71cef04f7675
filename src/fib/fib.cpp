#include "hopd/fib/fib.hpp"

#include <algorithm>
#include <bit>
#include <deque>
#include <memory_resource>
#include <utility>

#include "fib/fork_pool.hpp"
#include "fib/ipv4_table.hpp"
#include "fib/ipv6_table.hpp"
#include "fib/neighbor_table.hpp"
#include "hopd/fib/tunnel_table.hpp"

namespace hopd::fib {
namespace {

constexpr std::size_t fixed_adjacencies = static_cast<std::size_t>(Disposition::blackhole) + 1;

template <typename Address>
using PrefixTable = std::conditional_t<Address::family() == net::Family::ipv4, Ipv4Table, Ipv6Table>;

void note_members(InterfaceView& view) {
  view.bond_of = {};
  view.has_bonds = std::ranges::any_of(view.bonds, [](const auto& entry) { return entry != nullptr; });
  for (std::size_t bond = net::max_ports; bond < view.by_port.size(); ++bond) {
    const auto& entry = view.bonds[bond - net::max_ports];
    if (!entry) continue;
    for (const net::PortId member : entry->members) view.bond_of[index(member)] = static_cast<net::PortId>(bond);
    for (const net::PortId member : entry->collecting) view.by_port[index(member)] = view.by_port[bond];
  }
}

void note_filters(InterfaceView& view) {
  view.filtered = {};
  for (std::size_t i = 0; i < view.interfaces.size(); ++i) {
    if (view.interfaces[i].filters.in) view.filtered.in.push_back(static_cast<net::InterfaceId>(i));
    if (view.interfaces[i].filters.out) view.filtered.out.push_back(static_cast<net::InterfaceId>(i));
  }
  for (std::size_t port = 0; port < net::max_ports; ++port) {
    view.filtered_ports[port] = std::ranges::any_of(
        view.by_port[port], [&](net::InterfaceId id) { return id != net::no_interface && view[id].filters.in; });
  }
  view.clamps_mss = std::ranges::any_of(view.interfaces, &InterfaceEntry::mss_clamp);
}

}  // namespace

struct Fib::Parts {
  Parts() = default;
  Parts(const Parts&) = delete;
  Parts& operator=(const Parts&) = delete;
  ~Parts() {
    decisions.clear();
    periods.release_all();
  }

  const Adjacency* copy(const Adjacency& contents) { return allocator.new_object<Adjacency>(contents); }
  void free(const Adjacency* adjacency) { allocator.delete_object(const_cast<Adjacency*>(adjacency)); }

  /// Calls `use` with the prefix's table, and the prefix in that table's own type.
  auto with_table(net::IpPrefix prefix, auto use) {
    return prefix.visit([&](auto own) { return use(tables[own.address()], own); });
  }
  void set_default_step(net::Family family, Step step) {
    steps.store(static_cast<std::size_t>(default_group(family)), step);
  }

  /// Side by side, adjacencies take few entries of the TLB.
  std::pmr::unsynchronized_pool_resource adjacency_memory;
  std::pmr::polymorphic_allocator<> allocator{&adjacency_memory};

  GracePeriods periods;
  net::FamilyTables<PrefixTable> tables{Ipv4Table{periods}, Ipv6Table{periods}};
  net::FamilyTables<NeighborTable> neighbors{NeighborTable<net::Ipv4Address>{periods},
                                             NeighborTable<net::Ipv6Address>{periods}};
  ForkPool forks{periods};

  IdPool adjacency_ids{periods, max_adjacencies};
  /// By AdjacencyId. That of a released id stays until the id is used again.
  LazyArray<const Adjacency*> adjacencies{max_adjacencies};

  IdPool group_ids{periods, max_groups};
  LazyArray<Step> steps{max_groups};
  /// By GroupId.
  std::deque<Decision> decisions;
  /// The groups of 0.0.0.0/0 and ::/0, which the default groups mirror.
  net::PerFamily<std::optional<GroupId>> default_routes;

  std::shared_ptr<const InterfaceView> view;
  std::shared_ptr<const TunnelTable> tunnels;
  Statistics counts;
  std::function<void()> changed = [] {};
};

Fib::Fib() : parts_(std::make_unique<Parts>()), steps_(parts_->steps.data()), adjacencies_(parts_->adjacencies.data()) {
  for (std::size_t id = 0; id < fixed_adjacencies; ++id) {
    create_adjacency({.disposition = static_cast<Disposition>(id)});
  }
  for (std::size_t id = 0; id < net::families.size(); ++id) create_group(Disposition::no_route);
  publish({});
  publish_tunnels(std::make_shared<TunnelTable>());
}

Fib::~Fib() = default;

Reader Fib::register_reader() const { return Reader{parts_->periods}; }

GroupId Fib::match(net::IpAddress destination) const noexcept {
  return destination.is_ipv4() ? parts_->tables.ipv4.match(destination.ipv4().value())
                               : parts_->tables.ipv6.match(destination.ipv6());
}

Prefetcher Fib::prefetcher() const noexcept { return parts_->tables.ipv4.prefetcher(); }

bool Fib::match(std::span<const std::uint32_t> addresses, Step* steps) const noexcept {
  const std::atomic<Step>* by_group = steps_;
  std::uintptr_t any = 0;
  parts_->tables.ipv4.match(addresses, [&](std::size_t i, GroupId group) {
    const Step step = steps[i] = by_group[static_cast<std::size_t>(group)].load(std::memory_order_acquire);
    any |= std::bit_cast<std::uintptr_t>(step);
  });
  return !std::bit_cast<Step>(any).is_final();
}

bool Fib::match(const Ipv6Burst& addresses, Step* steps) const noexcept {
  return parts_->tables.ipv6.match(addresses, steps_, steps);
}

const Adjacency* Fib::neighbor(net::InterfaceId interface, net::IpAddress address) const noexcept {
  const auto id = address.visit([&](auto own) { return parts_->neighbors[own].use(interface, own); });
  return id ? &adjacency(*id) : nullptr;
}

template <typename Address>
[[gnu::flatten]] void Fib::find_neighbors(std::span<NeighborQuery<Address>> queries) const noexcept {
  const NeighborTable<Address>& table = parts_->neighbors[Address{}];
  for (const auto& query : queries) table.prefetch(query.interface, Address{query.address});
  for (auto& query : queries) {
    const auto id = table.use(query.interface, Address{query.address});
    query.found = id ? &adjacency(*id) : nullptr;
    prefetch_line(query.found);
  }
}

template void Fib::find_neighbors(std::span<NeighborQuery<net::Ipv4Address>>) const noexcept;
template void Fib::find_neighbors(std::span<NeighborQuery<net::Ipv6Address>>) const noexcept;

bool Fib::passes_reverse_path(ReversePathCheck check, Step way, net::InterfaceId arrival) const noexcept {
  const auto leads_back = [&](AdjacencyId id) { return passes(check, arrival, adjacency(id).interface); };
  if (way.is_final()) return leads_back(way.adjacency());
  return std::any_of(way.fork().leaves.begin(), way.fork().leaves.end(), leads_back);
}

void Fib::use_huge_pages() {
  parts_->tables.ipv4.use_huge_pages();
  parts_->tables.ipv6.use_huge_pages();
}

void Fib::set_options(const Options& options) {
  source_route_ = options.source_route;
  redirects_ = options.redirects;
  hash_seed_ = options.hash_seed;
}

void Fib::publish(InterfaceView view) {
  note_members(view);
  note_filters(view);
  for (std::size_t port = 0; port < net::max_ports; ++port) {
    view.ipv6_ports[port] = std::ranges::any_of(
        view.by_port[port], [&](net::InterfaceId id) { return id != net::no_interface && view[id].ipv6; });
    view.dhcp_ports[port] = std::ranges::any_of(view.by_port[port], [&](net::InterfaceId id) {
      return id != net::no_interface && view[id].mirror && view[id].mirror->awaits_address;
    });
  }
  if (parts_->view) parts_->periods.defer([kept = parts_->view] {});
  parts_->view = std::make_shared<const InterfaceView>(std::move(view));
  view_ = parts_->view.get();
  parts_->changed();
}

void Fib::publish_tunnels(std::shared_ptr<const TunnelTable> tunnels) {
  tunnels_ = tunnels.get();
  if (parts_->tunnels) parts_->periods.defer([kept = parts_->tunnels] {});
  parts_->tunnels = std::move(tunnels);
}

AdjacencyId Fib::create_adjacency(const Adjacency& contents) {
  const auto id = parts_->adjacency_ids.take();
  if (!id) {
    ++parts_->counts.refused;
    return fixed_adjacency(Disposition::host_unreachable);
  }
  if (const Adjacency* released = parts_->adjacencies.load(*id)) parts_->free(released);
  parts_->adjacencies.store(*id, parts_->copy(contents));
  return AdjacencyId{*id};
}

void Fib::replace_adjacency(AdjacencyId id, const Adjacency& contents) {
  const auto index = static_cast<std::uint32_t>(id);
  if (index < fixed_adjacencies) return;
  const Adjacency* old = parts_->adjacencies.load(index);
  parts_->adjacencies.store(index, parts_->copy(contents));
  parts_->periods.defer([parts = parts_.get(), old] { parts->free(old); });
  parts_->changed();
}

void Fib::release_adjacency(AdjacencyId id) {
  const auto index = static_cast<std::uint32_t>(id);
  if (index >= fixed_adjacencies) parts_->adjacency_ids.release(index);
}

void Fib::set_neighbor(net::InterfaceId interface, net::IpAddress address, AdjacencyId adjacency) {
  address.visit([&](auto own) { parts_->neighbors[own].set(interface, own, adjacency); });
}

void Fib::erase_neighbor(net::InterfaceId interface, net::IpAddress address) {
  address.visit([&](auto own) { parts_->neighbors[own].erase(interface, own); });
}

bool Fib::take_used(net::InterfaceId interface, net::IpAddress address) {
  return address.visit([&](auto own) { return parts_->neighbors[own].take_used(interface, own); });
}

Decision Fib::split(std::span<const Share> shares) {
  return shares.size() == 1 ? shares.front().decision : parts_->forks.split(shares);
}

Decision Fib::by_tos(std::span<const Decision, tos_classes> decisions) { return parts_->forks.by_tos(decisions); }

std::optional<GroupId> Fib::create_group(const Decision& decision) {
  const auto id = parts_->group_ids.take();
  if (!id) {
    ++parts_->counts.refused;
    return std::nullopt;
  }
  if (*id == parts_->decisions.size()) parts_->decisions.emplace_back();
  parts_->decisions[*id] = decision;
  parts_->steps.store(*id, decision.step());
  return GroupId{*id};
}

void Fib::set_group(GroupId group, const Decision& decision) {
  const auto index = static_cast<std::uint32_t>(group);
  if (step(group) == decision.step()) return;
  parts_->steps.store(index, decision.step());
  for (const net::Family family : net::families) {
    if (parts_->default_routes[family] == group) parts_->set_default_step(family, decision.step());
  }
  parts_->decisions[index] = decision;
  ++parts_->counts.group_updates;
  parts_->changed();
}

void Fib::release_group(GroupId group) {
  // The step stays, for a reader that has just matched the group. Its fork waits for the same grace period.
  parts_->decisions[static_cast<std::uint32_t>(group)] = {};
  parts_->group_ids.release(static_cast<std::uint32_t>(group));
}

void Fib::expect_change(net::IpPrefix prefix) const {
  parts_->with_table(prefix, [](const auto& table, auto own) { table.expect_change(own); });
}

bool Fib::set_prefix(net::IpPrefix prefix, GroupId group) {
  if (prefix.is_default()) {
    parts_->default_routes[prefix.family()] = group;
    parts_->set_default_step(prefix.family(), step(group));
  } else if (!parts_->with_table(prefix, [group](auto& table, auto own) { return table.set(own, group); })) {
    ++parts_->counts.refused;
    return false;
  }
  ++parts_->counts.prefix_updates;
  parts_->changed();
  return true;
}

void Fib::erase_prefix(net::IpPrefix prefix) {
  if (prefix.is_default()) {
    if (!std::exchange(parts_->default_routes[prefix.family()], std::nullopt)) return;
    parts_->set_default_step(prefix.family(), Decision{Disposition::no_route}.step());
  } else if (!parts_->with_table(prefix, [](auto& table, auto own) { return table.erase(own); })) {
    return;
  }
  ++parts_->counts.prefix_updates;
  parts_->changed();
}

std::optional<GroupId> Fib::find_prefix(net::IpPrefix prefix) const {
  if (prefix.is_default()) return parts_->default_routes[prefix.family()];
  return parts_->with_table(prefix, [](const auto& table, auto own) { return table.find(own); });
}

std::size_t Fib::prefix_count() const {
  const auto& [ipv4_default, ipv6_default] = parts_->default_routes;
  return parts_->tables.ipv4.size() + parts_->tables.ipv6.size() + (ipv4_default ? 1 : 0) + (ipv6_default ? 1 : 0);
}

void Fib::for_each_prefix(const std::function<void(net::IpPrefix)>& visit) const {
  const auto visit_all = [&](const auto& prefixes) {
    for (auto item = prefixes.next({}); item; item = prefixes.next({}, item->prefix)) visit(item->prefix);
  };
  visit_all(parts_->tables.ipv4.prefixes());
  visit_all(parts_->tables.ipv6.prefixes());
}

void Fib::on_change(std::function<void()> listener) { parts_->changed = std::move(listener); }

void Fib::reclaim() { parts_->periods.reclaim(); }

Statistics Fib::statistics() const {
  Statistics statistics = parts_->counts;
  statistics.prefixes = prefix_count();
  statistics.groups = parts_->group_ids.in_use() - net::families.size();
  statistics.forks = parts_->forks.size();
  statistics.adjacencies = parts_->adjacency_ids.in_use() - fixed_adjacencies;
  statistics.neighbors = parts_->neighbors.ipv4.size() + parts_->neighbors.ipv6.size();
  statistics.long_prefix_nodes = parts_->tables.ipv4.nodes();
  statistics.ipv6_nodes = parts_->tables.ipv6.nodes();
  statistics.ipv6_shortcuts = parts_->tables.ipv6.shortcuts();
  statistics.awaiting_reclaim = parts_->periods.waiting();
  return statistics;
}

}  // namespace hopd::fib
