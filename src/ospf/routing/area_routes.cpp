#include "ospf/routing/area_routes.hpp"

#include <utility>

namespace hopd::ospf {

AreaRoutes::AreaRoutes(const AreaView& area, RouterId self, const VirtualHops& virtual_hops, HopPool& pool)
    : graph_(*area.database), tree_(graph_, self, area, virtual_hops, pool) {
  if (tree_.root() == no_vertex) return;
  // Exact for one loopback to a router and one subnet to a link.
  const std::size_t expected = graph_.size() + graph_.edge_count() / 2;
  networks_.reserve(expected);
  places_.reserve(expected);
  first_origin_.reserve(expected);
  origins_.reserve(graph_.size() + graph_.edge_count());

  add_own_stubs(area, pool);
  for (Vertex vertex = 0; vertex < graph_.size(); ++vertex) {
    if (!tree_.reaches(vertex)) continue;
    const LsaKey& key = graph_.key(vertex);
    if (graph_.is_network(vertex)) {
      const auto prefix = advertised_prefix(key.id, graph_.network(vertex).mask);
      if (prefix) add(*prefix, {vertex}, key.router, tree_.hops(vertex), pool);
      continue;
    }
    carries_transit_ |= graph_.router(vertex).virtual_endpoint && area.id != backbone;
    if (vertex == tree_.root()) continue;
    for (const RouterLink& link : graph_.router(vertex).links) {
      if (link.type != LinkType::stub) continue;
      const auto prefix = advertised_prefix(link.id, link.data);
      if (prefix) add(*prefix, {vertex, link.metric}, key.router, tree_.hops(vertex), pool);
    }
  }
}

void AreaRoutes::add_own_stubs(const AreaView& area, HopPool& pool) {
  std::map<net::Prefix, NextHop> own;
  for (const InterfaceView& interface : area.interfaces) {
    for (const net::InterfaceAddress& address : interface.addresses) {
      own[address.network()] = own[{address.address, 32}] = {interface.id};
    }
    // A point-to-point link may be advertised as a host route to its far end (RFC 2328 12.4.1.1).
    for (const NeighborView& neighbor : interface.neighbors) {
      own.try_emplace({neighbor.address, 32}, NextHop{interface.id, neighbor.address, neighbor.id});
    }
  }
  const Vertex root = tree_.root();
  for (const RouterLink& link : graph_.router(root).links) {
    const auto prefix = link.type == LinkType::stub ? advertised_prefix(link.id, link.data) : std::nullopt;
    const auto found = prefix ? own.find(*prefix) : own.end();
    if (found != own.end()) add(*prefix, {root, link.metric}, graph_.key(root).id, pool.make({found->second}), pool);
  }
}

void AreaRoutes::add(net::Prefix prefix, Origin origin, RouterId advertiser, const Hops& hops, HopPool& pool) {
  if (hops.empty()) return;
  const auto [entry, is_new] = places_.try_emplace(prefix, networks_.size());
  if (is_new) {
    networks_.push_back({prefix});
    first_origin_.push_back(no_origin);
  }
  origins_.push_back({origin, std::exchange(first_origin_[entry->second], origins_.size())});

  Network& network = networks_[entry->second];
  const std::uint32_t cost = tree_.distance(origin.vertex) + origin.cost;
  if (cost == network.cost) {
    pool.merge(network.hops, hops);
  } else if (cost < network.cost) {
    network.cost = cost;
    network.advertiser = advertiser;
    network.hops = hops;
  }
}

bool AreaRoutes::protect_step() {
  if (!alternates_) alternates_.emplace(graph_, tree_);
  if (!alternates_->ready()) {
    alternates_->measure_next_neighbor();
    return false;
  }
  std::vector<Origin> origins;
  for (Network& network : networks_) {
    list_origins(network, origins);
    network.backup = backup(network.hops, network.cost, origins);
  }
  return true;
}

Vertex AreaRoutes::reachable_router(RouterId id) const {
  const Vertex vertex = graph_.find_router(id);
  return tree_.reaches(vertex) && !tree_.hops(vertex).empty() ? vertex : no_vertex;
}

const AreaRoutes::Network* AreaRoutes::find(net::Prefix prefix) const {
  const auto found = places_.find(prefix);
  return found == places_.end() ? nullptr : &networks_[found->second];
}

void AreaRoutes::list_origins(const Network& network, std::vector<Origin>& origins) const {
  origins.clear();
  for (std::uint32_t i = first_origin_[&network - networks_.data()]; i != no_origin; i = origins_[i].next) {
    origins.push_back(origins_[i].origin);
  }
}

}  // namespace hopd::ospf
