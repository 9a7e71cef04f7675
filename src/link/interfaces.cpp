#include "hopd/link/interfaces.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "hopd/fib/fib.hpp"
#include "hopd/net/ipv6.hpp"
#include "link/ipv6/addresses.hpp"
#include "link/mirror_entry.hpp"
#include "link/tunnel.hpp"

namespace hopd::link {
namespace {

constexpr std::uint16_t loopback_mtu = 65535;

void enter_vlan(fib::InterfaceView& view, const Interface& interface, std::uint16_t vlan) {
  auto& row = view.by_port[index(*interface.port)];
  if (row.size() <= vlan) row.resize(vlan + 1, net::no_interface);
  row[vlan] = interface.id;
}

/// For a link without an IPv4 address: another interface's, or the dummy of RFC 7600 4.8.
net::IpAddress spare_ipv4_address(const std::vector<const Interface*>& interfaces) {
  for (const Interface* other : interfaces) {
    if (other->usable() && other->first_address.ipv4) return *other->first_address.ipv4;
  }
  return net::Ipv4Address{192, 0, 0, 8};
}

}  // namespace

struct Interfaces::Slot {
  Interface interface;
  /// What the next `update` applies.
  InterfaceSettings settings;
  bool enabled = true;
  bool announced = false;
  net::TimePoint since;
  Traffic traffic_before;
  Traffic own_traffic;
  Underlay underlay;
  std::map<net::IpAddress, unsigned> memberships;
  /// Kept, as every `join` publishes those of all interfaces.
  std::set<net::IpAddress> discovery_groups;
  Verdicts verdicts;
  Adopted adopted;
  std::multiset<fib::Service> reserved;
};

struct Interfaces::Port {
  Port(Interfaces& owner, const PortState& initial)
      : state(initial), hold(owner.scheduler_, [&owner] { owner.update(); }) {}

  PortState state;
  std::uint64_t losses = 0;
  Dampener dampener;
  /// Runs while a carrier that came back is not yet trusted.
  net::Timer hold;
};

Interfaces::Interfaces(net::Scheduler& scheduler, net::Logger& log, Devices& devices, fib::Fib& fib)
    : scheduler_(scheduler), log_(log), devices_(devices), fib_(fib) {}

Interfaces::~Interfaces() = default;

void Interfaces::configure(const std::vector<InterfaceSettings>& settings, const DampeningSettings& dampening,
                           const Filters& filters) {
  dampening_ = dampening;
  const bool filters_changed = std::exchange(filters_, filters) != filters;
  for (auto& [id, known] : ports_) {
    if (known->hold.running()) known->hold.start_within(known->dampener.delay(dampening_));
  }

  std::set<std::string_view> wanted;
  for (const auto& entry : settings) wanted.insert(entry.name);
  std::vector<Interface> removed;
  for (const Interface* interface : ordered_) {
    if (wanted.contains(interface->name())) continue;
    removed.push_back(*interface);
    if (const auto& filter = fib_.interfaces()[interface->id].filters.out) parting_filters_[interface->id] = filter;
  }
  const auto release_removed = [&] {
    for (const Interface& interface : removed) {
      if (by_name_.erase(interface.name()) != 0) slots_[index(interface.id)].reset();
    }
  };

  // Packets of a removed interface may still be in flight, so its id is not passed on at once unless ids run out.
  if (settings.size() + removed.size() > net::max_interfaces) release_removed();
  ordered_.clear();
  for (const auto& entry : settings) {
    const auto known = by_name_.find(entry.name);
    Slot& slot = known != by_name_.end() ? *slots_[index(known->second)] : add(entry);
    if (entry.enabled != slot.settings.enabled) slot.enabled = entry.enabled;
    slot.settings = entry;
    if (!entry.kernel) slot.adopted = {};
    if (!entry.tunnel) slot.underlay = {};
    ordered_.push_back(&slot.interface);
  }
  release_removed();
  update(removed);
  if (!std::exchange(parting_filters_, {}).empty() || filters_changed) publish();
  // The id of a port that is given back may come again, for another.
  std::erase_if(ports_, [&](const auto& known) {
    return std::ranges::none_of(ordered_, [&](const Interface* interface) { return interface->port == known.first; });
  });
}

Interfaces::Slot& Interfaces::add(const InterfaceSettings& settings) {
  auto place = std::find(slots_.begin(), slots_.end(), nullptr);
  if (place == slots_.end()) place = slots_.emplace(place);
  *place = std::make_shared<Slot>();
  Slot& slot = **place;
  slot.interface.id = static_cast<net::InterfaceId>(place - slots_.begin());
  slot.since = scheduler_.now();
  slot.traffic_before = devices_.traffic(slot.interface.id);
  by_name_.emplace(settings.name, slot.interface.id);
  return slot;
}

Interfaces::Port& Interfaces::port(net::PortId id) {
  auto& known = ports_[id];
  if (!known) known = std::make_unique<Port>(*this, devices_.state(id));
  return *known;
}

void Interfaces::set_port_state(net::PortId id, const PortState& state) {
  Port& changed = port(id);
  if (changed.state == state) return;
  if (changed.state.carrier && !state.carrier) {
    ++changed.losses;
    changed.dampener.note_failure(dampening_, scheduler_.now());
    changed.hold.stop();
  } else if (!changed.state.carrier && state.carrier) {
    const net::Duration delay = changed.dampener.delay(dampening_);
    if (delay > net::Duration{}) changed.hold.start(delay);
  }
  changed.state = state;
  update();
}

void Interfaces::set_bonds(const fib::BondEntries& bonds) {
  if (std::exchange(bonds_, bonds) != bonds) publish();
}

void Interfaces::set_enabled(net::InterfaceId id, bool enabled) {
  Slot& slot = *slots_[index(id)];
  slot.enabled = enabled;
  if (enabled && slot.interface.port) {
    Port& held = port(*slot.interface.port);
    held.dampener.forgive();
    held.hold.stop();
  }
  update();
}

void Interfaces::set_underlays(const std::map<net::InterfaceId, Underlay>& tunnels) {
  bool changed = false;
  for (const auto& [id, underlay] : tunnels)
    changed |= std::exchange(slots_[index(id)]->underlay, underlay) != underlay;
  if (changed) update();
}

void Interfaces::set_address_states(std::span<const AddressVerdict> verdicts) {
  for (const AddressVerdict& verdict : verdicts) {
    slots_[index(verdict.interface)]->verdicts[verdict.address] = verdict.state;
  }
  update();
}

void Interfaces::adopt(net::InterfaceId id, const Adopted& adopted) {
  Slot& slot = *slots_[index(id)];
  if (slot.settings.kernel && std::exchange(slot.adopted, adopted) != adopted) update();
}

Interface Interfaces::derive(Slot& slot) {
  const InterfaceSettings& settings = slot.settings;
  Interface interface { .id = slot.interface.id, .settings = settings, .enabled = slot.enabled };
  interface.port = settings.port ? devices_.find(*settings.port) : std::nullopt;

  PortState state{.carrier = !settings.port, .mtu = settings.port ? PortState{}.mtu : loopback_mtu};
  if (interface.port) state = port(*interface.port).state;
  if (settings.tunnel) state = state_of_tunnel(settings, slot.underlay);
  interface.bare = state.bare;
  interface.mac = state.bare ? placeholder_mac : state.mac;
  interface.automatic_link_local = state.link_local.value_or(automatic_link_local(interface, identity_));
  interface.carrier = state.carrier;
  interface.mtu = std::min(settings.mtu.value_or(state.mtu), state.mtu);
  if (state.longest_frame) interface.mtu = std::min(interface.mtu, mtu_within(*state.longest_frame, settings.tagged()));
  interface.bandwidth = settings.bandwidth.value_or(state.speed);

  if (!interface.enabled) {
    interface.state = InterfaceState::admin_down;
  } else if (!interface.carrier) {
    interface.state = settings.tunnel ? slot.underlay.state : InterfaceState::no_carrier;
  } else if (interface.port && port(*interface.port).hold.running()) {
    interface.state = InterfaceState::dampened;
  } else {
    interface.state = settings.ip ? InterfaceState::up : InterfaceState::ip_disabled;
  }
  if (settings.tunnel) {
    derive_endpoints(interface);
    number_endpoints(interface, slot.interface);
  }
  take_adopted(interface, slot.adopted);
  assign_addresses(interface, slot.interface, slot.verdicts);
  return interface;
}

/// An endpoint keeps its id. Several stations may share one.
void Interfaces::number_endpoints(Interface& interface, const Interface& before) {
  std::map<net::IpAddress, fib::EndpointId> ids;
  for (const auto& [mac, endpoint] : before.endpoints) ids.emplace(endpoint.address, endpoint.id);
  for (auto& [mac, endpoint] : interface.endpoints) {
    const auto [known, is_new] = ids.try_emplace(endpoint.address);
    if (is_new) {
      const auto place = std::find(endpoint_ids_.begin(), endpoint_ids_.end(), false) - endpoint_ids_.begin();
      endpoint_ids_.resize(std::max<std::size_t>(endpoint_ids_.size(), place + 1));
      endpoint_ids_[place] = true;
      known->second = static_cast<fib::EndpointId>(place);
    }
    endpoint.id = known->second;
  }
}

/// IPv4's is lent whatever the lender's state.
void Interfaces::borrow_addresses(Interface& interface) const {
  const auto lender = by_name_.find(interface.settings.unnumbered);
  if (lender == by_name_.end()) return;
  const Interface& owner = (*this)[lender->second];
  interface.first_address.ipv4 = owner.first_address.ipv4;
  if (interface.link_local) interface.first_address.ipv6 = owner.first_address.ipv6;
}

void Interfaces::update(std::span<const Interface> removed) {
  std::map<net::InterfaceId, Interface> replaced;
  // Lenders go first.
  for (const bool borrows : {false, true}) {
    for (const Interface* interface : ordered_) {
      Slot& slot = *slots_[index(interface->id)];
      if (slot.settings.unnumbered.empty() == borrows) continue;
      Interface next = derive(slot);
      if (borrows) borrow_addresses(next);
      if (next == *interface) continue;
      if (next.state != interface->state) slot.since = scheduler_.now();
      replaced.emplace(interface->id, std::exchange(slot.interface, std::move(next)));
      slot.discovery_groups = discovery_groups(*interface);
    }
  }
  by_address_.clear();
  local_addresses_.clear();
  endpoint_ids_.assign(endpoint_ids_.size(), false);
  for (const Interface* interface : ordered_) {
    for (const auto& [mac, endpoint] : interface->endpoints)
      endpoint_ids_[static_cast<std::size_t>(endpoint.id)] = true;
    for (const auto& own : interface->addresses()) {
      by_address_.emplace(own.address, interface);
      if (interface->usable()) local_addresses_.push_back(own.address);
    }
    for (const net::Family family : net::families) {
      const auto& borrowed = interface->first_address[family];
      if (interface->usable() && interface->unnumbered() && borrowed) local_addresses_.push_back(*borrowed);
    }
  }
  std::sort(local_addresses_.begin(), local_addresses_.end());
  if (replaced.empty() && removed.empty()) return;
  publish();

  const auto shut_down = [](Interface interface) {
    interface.state = InterfaceState::admin_down;
    return interface;
  };
  for (const Interface& before : removed) announce({InterfaceEvent::Kind::removed, shut_down(before), before});
  for (const Interface* interface : ordered_) {
    const auto before = replaced.find(interface->id);
    if (before == replaced.end()) continue;
    Slot* slot = slots_[index(interface->id)].get();
    if (std::exchange(slot->announced, true)) {
      announce({InterfaceEvent::Kind::changed, slot->interface, before->second});
    } else {
      announce({InterfaceEvent::Kind::added, slot->interface, shut_down(slot->interface)});
    }
  }
}

void Interfaces::announce(const InterfaceEvent& event) {
  // Routes are repaired first: the log can wait.
  changed_.emit(event);
  const Interface& interface = event.interface;
  if (event.kind == InterfaceEvent::Kind::removed) {
    log_.info("interface {} is removed", interface.name());
  } else if (interface.state == InterfaceState::dampened && event.before.state != interface.state) {
    log_.warning("interface {} is flapping, and is held down for {} ms", interface.name(),
                 carrier_history(interface.id).held_for / 1ms);
  } else if (event.kind == InterfaceEvent::Kind::added || event.before.state != interface.state) {
    log_.info("interface {} is {}{}", interface.name(), interface.usable() ? "" : "down: ", name(interface.state));
  }
  if (interface.ipv6_state == Ipv6State::mtu_too_small &&
      (event.kind == InterfaceEvent::Kind::added || event.before.ipv6_state != interface.ipv6_state)) {
    log_.warning("interface {} carries no IPv6, as its MTU of {} is under {}", interface.name(), interface.mtu,
                 net::ipv6::min_mtu);
  }
  const bool tunnel = interface.settings.tunnel.has_value();
  if (interface.settings.mtu > interface.mtu &&
      (event.kind == InterfaceEvent::Kind::added || event.before.settings.mtu != interface.settings.mtu ||
       (tunnel && event.before.mtu != interface.mtu))) {
    log_.warning("interface {} uses MTU {}, as its {} cannot carry {}", interface.name(), interface.mtu,
                 tunnel ? "way out" : "port", *interface.settings.mtu);
  }
}

void Interfaces::publish() {
  fib::InterfaceView view;
  view.interfaces.resize(slots_.size());
  view.bonds = bonds_;
  for (const auto& [id, filter] : parting_filters_) {
    if (find(id) == nullptr) view.interfaces[index(id)].filters.out = filter;
  }
  std::map<net::PortId, std::set<net::MacAddress>> port_groups;
  const net::IpAddress spare = spare_ipv4_address(ordered_);
  for (const Interface* interface : ordered_) {
    fib::InterfaceEntry& entry = view.interfaces[index(interface->id)];
    entry.usable = interface->usable();
    entry.shared_medium = interface->type() == InterfaceType::broadcast;
    entry.reverse_path = interface->settings.reverse_path;
    if (!interface->settings.filter_in.empty()) entry.filters.in = filters_.at(interface->settings.filter_in);
    if (!interface->settings.filter_out.empty()) entry.filters.out = filters_.at(interface->settings.filter_out);
    entry.mss_clamp = interface->settings.mss_clamp;
    entry.mtu = interface->mtu;
    entry.tunnel = interface->settings.tunnel.has_value();
    entry.mac = interface->mac;
    entry.source_address = interface->first_address.ipv4.value_or(spare).ipv4();
    entry.only_discovery = interface->ipv6_state == Ipv6State::duplicate;
    entry.ipv6 = !entry.only_discovery && (!interface->ipv6_addresses.empty() || interface->usable(net::Family::ipv6));
    entry.addresses = interface->addresses();
    if (interface->link_local) entry.addresses.push_back({*interface->link_local, 64});
    entry.groups = groups(interface->id);
    if (interface->settings.kernel) enter_mirror(view, *interface, slots_[index(interface->id)]->reserved);
    if (!interface->port) continue;
    entry.port = *interface->port;
    for (const net::IpAddress group : entry.groups) port_groups[entry.port].insert(net::MacAddress::of_group(group));
    for (const net::MacAddress mac : interface->adopted.macs) port_groups[entry.port].insert(mac);
    enter_vlan(view, *interface, interface->settings.vlan.value_or(0));
    for (const auto& [address, circuit] : interface->settings.map) {
      if (circuit.vlan) enter_vlan(view, *interface, *circuit.vlan);
    }
  }
  for (const auto& [id, macs] : port_groups) devices_.set_groups(id, macs);
  fib_.publish(std::move(view));
}

const Interface* Interfaces::find(net::InterfaceId id) const {
  return index(id) < slots_.size() && slots_[index(id)] ? &slots_[index(id)]->interface : nullptr;
}

const Interface* Interfaces::find(std::string_view name) const {
  const auto found = by_name_.find(name);
  return found != by_name_.end() ? find(found->second) : nullptr;
}

const Interface* Interfaces::owner_of(net::IpAddress address) const {
  const auto found = by_address_.find(address);
  return found != by_address_.end() ? found->second : nullptr;
}

bool Interfaces::is_local(net::IpAddress address) const {
  return std::binary_search(local_addresses_.begin(), local_addresses_.end(), address);
}

net::Subscription Interfaces::join(net::InterfaceId id, net::IpAddress group) {
  if (find(id) == nullptr) return {};
  if (++slots_[index(id)]->memberships[group] == 1) {
    publish();
    membership_changed_.emit(id);
  }
  return net::make_subscription([this, id, group, weak_slot = std::weak_ptr{slots_[index(id)]}] {
    const auto slot = weak_slot.lock();
    if (!slot || --slot->memberships[group] != 0) return;
    slot->memberships.erase(group);
    publish();
    membership_changed_.emit(id);
  });
}

net::Subscription Interfaces::reserve(net::InterfaceId id, const fib::Service& service) {
  if (find(id) == nullptr) return {};
  const std::shared_ptr<Slot>& slot = slots_[index(id)];
  const auto place = slot->reserved.insert(service);
  if (slot->settings.kernel) publish();
  return net::make_subscription([this, place, weak_slot = std::weak_ptr{slot}] {
    const auto kept = weak_slot.lock();
    if (!kept) return;
    kept->reserved.erase(place);
    if (kept->settings.kernel) publish();
  });
}

bool Interfaces::is_member(net::InterfaceId id, net::IpAddress group) const {
  if (find(id) == nullptr) return false;
  const Slot& slot = *slots_[index(id)];
  return slot.memberships.contains(group) || slot.discovery_groups.contains(group);
}

std::vector<net::IpAddress> Interfaces::groups(net::InterfaceId id) const {
  if (find(id) == nullptr) return {};
  const Slot& slot = *slots_[index(id)];
  std::vector<net::IpAddress> all(slot.discovery_groups.begin(), slot.discovery_groups.end());
  for (const auto& [group, members] : slot.memberships) {
    if (!slot.discovery_groups.contains(group)) all.push_back(group);
  }
  return all;
}

Traffic Interfaces::traffic(net::InterfaceId id) const {
  if (find(id) == nullptr) return {};
  Traffic total = devices_.traffic(id);
  total += slots_[index(id)]->own_traffic;
  const Traffic& before = slots_[index(id)]->traffic_before;
  return {total.rx_packets - before.rx_packets, total.rx_bytes - before.rx_bytes, total.tx_packets - before.tx_packets,
          total.tx_bytes - before.tx_bytes};
}

void Interfaces::add_traffic(net::InterfaceId id, const Traffic& more) {
  if (find(id) != nullptr) slots_[index(id)]->own_traffic += more;
}

CarrierHistory Interfaces::carrier_history(net::InterfaceId id) const {
  const Slot& slot = *slots_[index(id)];
  if (!slot.interface.port) return {.since = slot.since};
  const Port& used = *ports_.at(*slot.interface.port);
  return {.losses = used.losses, .since = slot.since, .held_for = used.hold.remaining()};
}

}  // namespace hopd::link
