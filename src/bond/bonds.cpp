#include <algorithm>
#include <utility>

#include "bond/bond.hpp"

namespace hopd::bond {

struct Bonds::Parts {
  Bond* find_if(const auto& wanted) {
    const auto found = std::ranges::find_if(bonds, wanted);
    return found != bonds.end() ? &*found : nullptr;
  }
  Bond* with_id(net::PortId id) {
    return find_if([&](const Bond& bond) { return bond.id() == id; });
  }
  Bond* with_member(net::PortId port) {
    return find_if([&](const Bond& bond) { return bond.member_name(port) != nullptr; });
  }
  /// For the router's own frames.
  std::optional<net::PortId> device_for(net::PortId port) {
    if (!fib::is_bond(port)) return port;
    const Bond* bond = with_id(port);
    return bond != nullptr ? bond->own_member() : std::nullopt;
  }

  Shared shared;
  std::list<Bond> bonds;
};

Bonds::Bonds(net::Scheduler& scheduler, net::Logger& log, link::Devices& devices, Listener listener)
    : parts_(std::make_unique<Parts>(Parts{{scheduler, log, devices, std::move(listener)}})) {}

Bonds::~Bonds() = default;

void Bonds::configure(std::span<const link::BondSettings> settings) {
  std::list<Bond> before = std::exchange(parts_->bonds, {});
  std::set<net::PortId> taken;
  for (const Bond& bond : before) taken.insert(bond.id());
  for (const link::BondSettings& wanted : settings) {
    if (const auto known = std::ranges::find(before, wanted.name, &Bond::name); known != before.end()) {
      parts_->bonds.splice(parts_->bonds.end(), before, known);
    } else {
      auto id = static_cast<net::PortId>(net::max_ports);
      while (!taken.insert(id).second) id = static_cast<net::PortId>(index(id) + 1);
      parts_->bonds.emplace_back(parts_->shared, id);
    }
    parts_->bonds.back().configure(wanted);
  }
  for (Bond& gone : before) {
    gone.configure({.name = gone.name()});
    parts_->shared.entries[fib::bond_index(gone.id())] = nullptr;
  }
}

void Bonds::update() {
  for (Bond& bond : parts_->bonds) bond.update();
  parts_->shared.listener.members(parts_->shared.entries);
}

void Bonds::stop() {
  parts_->shared.stopped = true;
  for (Bond& bond : parts_->bonds) bond.stop();
}

void Bonds::set_port_state(net::PortId port, const link::PortState& state) {
  Bond* bond = parts_->with_member(port);
  bond != nullptr ? bond->set_port_state(port, state) : parts_->shared.listener.port_state(port, state);
}

void Bonds::receive(net::PortId member, net::Bytes pdu) {
  if (Bond* bond = parts_->with_member(member)) bond->receive(member, pdu);
}

std::vector<BondStatus> Bonds::status() const {
  std::vector<BondStatus> all;
  for (const Bond& bond : parts_->bonds) all.push_back(bond.status());
  return all;
}

const link::PortName* Bonds::member_name(net::PortId port) const {
  const Bond* bond = parts_->with_member(port);
  return bond != nullptr ? bond->member_name(port) : nullptr;
}

net::Subscription Bonds::on_change(std::function<void(const MemberChange&)> listener) {
  return parts_->shared.changes.subscribe(std::move(listener));
}

void Bonds::clear_counters() {
  for (Bond& bond : parts_->bonds) bond.clear_counters();
}

std::optional<net::PortId> Bonds::find(const link::PortName& port) const {
  if (port.kind != link::PortKind::bond) return parts_->shared.devices.find(port);
  const Bond* found = parts_->find_if([&](const Bond& bond) { return bond.name() == port.device; });
  return found != nullptr ? std::optional{found->id()} : std::nullopt;
}

link::PortState Bonds::state(net::PortId port) const {
  if (!fib::is_bond(port)) return parts_->shared.devices.state(port);
  const Bond* bond = parts_->with_id(port);
  return bond != nullptr ? bond->state() : link::PortState{};
}

void Bonds::set_groups(net::PortId port, const std::set<net::MacAddress>& groups) {
  if (!fib::is_bond(port)) return parts_->shared.devices.set_groups(port, groups);
  if (Bond* bond = parts_->with_id(port)) bond->set_groups(groups);
}

void Bonds::transmit(net::PortId port, net::InterfaceId interface, net::Bytes frame) {
  if (const auto device = parts_->device_for(port)) parts_->shared.devices.transmit(*device, interface, frame);
}

net::Subscription Bonds::keep_alive(net::PortId port, net::InterfaceId interface, link::Keepalive&& keepalive) {
  const auto device = parts_->device_for(port);
  return device ? parts_->shared.devices.keep_alive(*device, interface, std::move(keepalive)) : nullptr;
}

bool Bonds::give_to_mirror(net::InterfaceId in, net::Bytes frame) {
  return parts_->shared.devices.give_to_mirror(in, frame);
}

link::Traffic Bonds::traffic(net::InterfaceId interface) const { return parts_->shared.devices.traffic(interface); }

}  // namespace hopd::bond
