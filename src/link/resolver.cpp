#include "link/resolver.hpp"

#include <algorithm>
#include <utility>

namespace hopd::link {
namespace {

bool is_broadcast_on(const Interface& interface, net::IpAddress address) {
  return address.is_limited_broadcast() || std::ranges::any_of(interface.addresses(), [&](net::InterfaceAddress own) {
           return own.network().has_broadcast() && own.network().last() == address;
         });
}

/// Whether what was learned on the interface may be wrong now. A peer that gains or loses IPv6 is still the same.
bool has_other_stations(const Interface& now, const Interface& before) {
  const auto& peer = now.settings.peer;
  const auto& old = before.settings.peer;
  return now.is_other_link_than(before) || peer.ipv4 != old.ipv4 || (peer.ipv6 && old.ipv6 && peer.ipv6 != old.ipv6);
}

/// Routing protocols name a router by its link-local address. One that is made from the MAC needs no entry of its own.
const MapEntry* find_in_map(const InterfaceSettings& settings, net::IpAddress address) {
  if (const auto entry = settings.map.find(address); entry != settings.map.end()) return &entry->second;
  if (!address.is_link_local()) return nullptr;
  for (const auto& [mapped, entry] : settings.map) {
    if (net::link_local_of(entry.mac) == address.ipv6()) return &entry;
  }
  return nullptr;
}

}  // namespace

bool resolves(const Interface& interface) {
  if (interface.bare) return false;
  if (interface.type() == InterfaceType::point_to_point) return interface.usable() && !interface.settings.peer_mac;
  return interface.usable() && interface.type() == InterfaceType::broadcast;
}

bool is_new_on_link(const Interface& now, const Interface& before) {
  return !before.usable() || before.mac != now.mac || has_other_stations(now, before);
}

Resolver::Resolver(Context& context, fib::Fib& fib, Requester requester)
    : context_(context),
      interfaces_(context.interfaces),
      requester_(std::move(requester)),
      cache_(context.scheduler, *this, context.counters, context.random),
      adjacencies_(fib, interfaces_, [this](const NeighborKey& key) { return find(key); }) {}

void Resolver::configure(const ArpSettings& settings) {
  on_miss_ = settings.on_miss;
  cache_.configure(settings);
}

void Resolver::review(const Interface& interface, const Interface& before) {
  const bool start_over = !resolves(interface) || has_other_stations(interface, before);
  if (start_over) peers_.erase(interface.id);
  adjacencies_.update_interface(interface.id);
  for (const NeighborKey& key : cache_.keys(interface.id)) {
    const bool left_behind = before.is_on_link(key.address) && !interface.is_on_link(key.address);
    if (start_over || left_behind || !is_learnable(interface, key.address)) {
      cache_.erase(key);
    } else {
      update_pin(key);
    }
  }
}

void Resolver::populate(const Interface& interface) {
  if (!interface.usable()) return;
  for (const auto& [address, mac] : interface.settings.neighbors) adjacencies_.update({interface.id, address});
  for (const auto& [address, entry] : interface.settings.map) adjacencies_.update({interface.id, address});
  for (const NeighborKey& key : adjacencies_.leased(interface.id)) update_pin(key);
  for (const net::Family family : net::families) {
    if (const auto peer = interface.peer_address(family)) update_pin({interface.id, *peer});
  }
}

std::optional<LinkAddress> Resolver::find(const NeighborKey& key) const {
  const Interface* interface = interfaces_.find(key.interface);
  if (interface == nullptr || !interface->reaches(key.address)) return std::nullopt;
  const InterfaceSettings& settings = interface->settings;
  std::optional<net::MacAddress> mac;
  if (settings.type == InterfaceType::multipoint) {
    if (const MapEntry* entry = find_in_map(settings, key.address)) return circuit_of(*interface, *entry);
  } else if (interface->bare) {
    mac = placeholder_mac;
  } else if (settings.type == InterfaceType::point_to_point) {
    const auto peer = peers_.find(key.interface);
    mac = peer != peers_.end() ? peer->second.mac : settings.peer_mac;
  } else {
    const auto fixed = settings.neighbors.find(key.address);
    mac = fixed != settings.neighbors.end() ? fixed->second : cache_.find(key);
  }
  return mac ? std::optional{LinkAddress{*mac, vlan_of(*interface)}} : std::nullopt;
}

AdjacencyLease Resolver::lease(const NeighborKey& key) {
  AdjacencyLease held = adjacencies_.lease(key, [this, key] { update_pin(key); });
  update_pin(key);
  return held;
}

void Resolver::send(const NeighborKey& key, net::Bytes packet, net::InterfaceId in) {
  const Interface* interface = interfaces_.find(key.interface);
  const net::Family family = key.address.family();
  if (interface == nullptr || !interface->usable(family) || !interface->has_link()) return failures_.emit(packet, in);
  if (key.address.is_multicast() || is_broadcast_on(*interface, key.address)) {
    return context_.transmitter.send_to_all(*interface, key.address, packet);
  }
  if (const auto to = find(key)) {
    cache_.note_use(key);
    return context_.transmitter.send_ip(*interface, *to, packet);
  }
  if (is_learnable(*interface, key.address)) {
    cache_.resolve(key);
    if (on_miss_ == ArpMissPolicy::queue) return cache_.hold(key, packet, in);
  }
  context_.counters[family].add(NeighborEvent::encapsulation_failures);
  context_.log.warning("encapsulation failed: no link address for {} on {}", key.address, interface->name());
  failures_.emit(packet, in);
}

bool Resolver::is_credible(const NeighborKey& key, net::MacAddress mac) const {
  if (!mac.is_multicast()) return true;
  const auto known = find(key);
  return known && known->mac == mac;
}

bool Resolver::answers_for(const Interface& interface, net::IpAddress target) const {
  // A point-to-point peer may know this router by any of its addresses.
  return interface.has_address(target) ||
         (interface.type() == InterfaceType::point_to_point && interfaces_.is_local(target));
}

void Resolver::learn(const Interface& interface, net::IpAddress address, Observation seen) {
  const bool is_point_to_point = interface.type() == InterfaceType::point_to_point;
  seen.creates &= is_point_to_point ? !interface.peer_address(address.family()) : interface.is_on_link(address);
  const NeighborKey key{interface.id, address};
  if (!is_learnable(interface, address) || !cache_.learn(key, seen)) return;
  if (is_point_to_point) return set_peer(interface, {address, seen.mac});
  adjacencies_.update(key);
  release_held(interface, key, seen.mac);
}

void Resolver::note_peer(const Interface& interface, net::IpAddress peer) {
  if (interface.type() != InterfaceType::point_to_point) return;
  if (is_learnable(interface, peer)) cache_.resolve({interface.id, peer});
}

bool Resolver::is_learnable(const Interface& interface, net::IpAddress address) const {
  if (!resolves(interface) || !interface.usable(address.family()) || !address.is_unicast()) return false;
  return !is_broadcast_on(interface, address) && !interface.has_address(address) &&
         !interface.settings.neighbors.contains(address);
}

void Resolver::update_pin(const NeighborKey& key) {
  const Interface* interface = interfaces_.find(key.interface);
  if (interface == nullptr || !is_learnable(*interface, key.address)) return;
  const auto peer = peers_.find(key.interface);
  cache_.set_pinned(key, adjacencies_.is_leased(key) || interface->peer_address(key.address.family()) == key.address ||
                             (peer != peers_.end() && peer->second.address == key.address));
}

void Resolver::set_peer(const Interface& interface, const Peer& peer) {
  const auto [known, is_new] = peers_.try_emplace(interface.id, peer);
  const Peer before = std::exchange(known->second, peer);
  update_pin({interface.id, peer.address});
  update_pin({interface.id, before.address});
  if (!is_new && before.mac == peer.mac) return;
  adjacencies_.update_interface(interface.id);
  for (const NeighborKey& key : cache_.keys(interface.id)) release_held(interface, key, peer.mac);
}

void Resolver::release_held(const Interface& interface, const NeighborKey& key, net::MacAddress mac) {
  for (const HeldPacket& packet : cache_.take_held(key)) {
    context_.transmitter.send_ip(interface, {mac, vlan_of(interface)}, packet.bytes);
  }
}

void Resolver::request(const NeighborKey& key, std::optional<net::MacAddress> to) {
  const Interface* interface = interfaces_.find(key.interface);
  if (interface == nullptr || !resolves(*interface) || !interface->usable(key.address.family())) return;
  requester_(*interface, key.address, to);
}

void Resolver::lost(const NeighborKey& key) {
  const auto peer = peers_.find(key.interface);
  if (peer == peers_.end() || peer->second.address != key.address) return adjacencies_.update(key);
  peers_.erase(peer);
  // The peer may still answer for another of its addresses.
  for (const NeighborKey& other : cache_.keys(key.interface)) {
    if (const auto mac = cache_.find(other)) peers_[key.interface] = {other.address, *mac};
  }
  adjacencies_.update_interface(key.interface);
  update_pin(key);
  if (peers_.contains(key.interface)) update_pin({key.interface, peers_[key.interface].address});
}

void Resolver::undeliverable(const NeighborKey& key, std::span<const HeldPacket> packets) {
  context_.log.debug("no {} from {} on {}", key.address.is_ipv4() ? "ARP reply" : "neighbour advertisement",
                     key.address, interfaces_[key.interface].name());
  for (const HeldPacket& packet : packets) failures_.emit(packet.bytes, packet.in);
}

}  // namespace hopd::link
