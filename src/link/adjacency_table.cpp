#include "link/adjacency_table.hpp"

#include <algorithm>

#include "hopd/fib/fib.hpp"

namespace hopd::link {

AdjacencyLease AdjacencyTable::lease(const NeighborKey& key, std::function<void()> released) {
  Record& leased = record(key);
  net::Subscription hold = leased.lease.lock();
  if (!hold) {
    hold = net::make_subscription([this, key, released = std::move(released)] {
      update(key);
      released();
    });
    leased.lease = hold;
  }
  return {leased.id, std::move(hold)};
}

bool AdjacencyTable::is_leased(const NeighborKey& key) const {
  const auto found = records_.find(key);
  return found != records_.end() && !found->second.lease.expired();
}

std::vector<NeighborKey> AdjacencyTable::leased(net::InterfaceId interface) const {
  std::vector<NeighborKey> keys = keys_on(interface, records_);
  std::erase_if(keys, [this](const NeighborKey& key) { return !is_leased(key); });
  return keys;
}

void AdjacencyTable::update(const NeighborKey& key) {
  const fib::Adjacency contents = describe(key);
  const bool is_known_host =
      contents.has_header() && interfaces_[key.interface].type() != InterfaceType::point_to_point;
  if (!is_known_host && !records_.contains(key)) return;

  Record& current = record(key);
  if (current.in_neighbor_table && !is_known_host) fib_.erase_neighbor(key.interface, key.address);
  if (!is_known_host && current.lease.expired()) {
    fib_.release_adjacency(current.id);
    records_.erase(key);
    return;
  }
  if (current.contents != contents) {
    current.contents = contents;
    fib_.replace_adjacency(current.id, contents);
  }
  if (is_known_host && !current.in_neighbor_table) fib_.set_neighbor(key.interface, key.address, current.id);
  current.in_neighbor_table = is_known_host;
}

void AdjacencyTable::update_interface(net::InterfaceId interface) {
  for (const NeighborKey& key : keys_on(interface, records_)) update(key);
}

bool AdjacencyTable::take_used(const NeighborKey& key) { return fib_.take_used(key.interface, key.address); }

AdjacencyTable::Record& AdjacencyTable::record(const NeighborKey& key) {
  const auto [found, is_new] = records_.try_emplace(key);
  if (is_new) {
    found->second.contents = describe(key);
    found->second.id = fib_.create_adjacency(found->second.contents);
  }
  return found->second;
}

fib::Adjacency AdjacencyTable::describe(const NeighborKey& key) const {
  fib::Adjacency adjacency{.disposition = fib::Disposition::host_unreachable, .next_hop = key.address};
  const Interface* interface = interfaces_.find(key.interface);
  if (interface == nullptr || !interface->usable() || !interface->has_link()) return adjacency;
  adjacency.port = interface->port.value_or(net::PortId{});
  adjacency.interface = interface->id;

  if (const auto to = find_(key)) {
    adjacency.set_header(to->mac, interface->mac, to->vlan);
    const TunnelEndpoint* endpoint = interface->endpoint_of(to->mac);
    adjacency.disposition = endpoint != nullptr ? fib::Disposition::encapsulate : fib::Disposition::rewrite;
    adjacency.mtu = endpoint != nullptr ? 0 : interface->mtu;
    if (endpoint != nullptr) adjacency.endpoint = endpoint->id;
  } else {
    adjacency.disposition = key.address.is_unspecified() ? fib::Disposition::on_link : fib::Disposition::unresolved;
  }
  return adjacency;
}

}  // namespace hopd::link
