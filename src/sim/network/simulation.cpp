#include "hopd/sim/simulation.hpp"

#include <algorithm>

#include "hopd/fib/fib.hpp"
#include "hopd/link/interfaces.hpp"
#include "hopd/rib/rib.hpp"
#include "sim/network/timing.hpp"

namespace hopd::sim {
namespace {

/// RIP's count to infinity takes 16 updates. A network that changes for twice as long is taken to go on for ever.
constexpr int most_quiet_times = 32;
/// A router that is busy for so much longer, with no change, is stuck, and its routes are final.
constexpr net::Duration longest_hold = 10min;

/// The ports and interfaces that failures have taken out.
struct Damage {
  std::set<std::pair<std::size_t, net::PortId>> without_carrier;
  std::set<std::pair<std::size_t, std::string>> shut_down;

  void take_out(const Description& description, std::size_t router, const std::string& interface) {
    const Description::Router& owner = description.routers[router];
    const auto port = owner.port_of(interface);
    if (port && owner.ports[index(*port)].users == 1) {
      without_carrier.emplace(router, *port);
      for (const net::PortId member : owner.ports[index(*port)].members) without_carrier.emplace(router, member);
    } else {
      shut_down.emplace(router, interface);
    }
  }
};

bool takes(const Failure& failure, std::size_t router, std::string_view interface) {
  return failure.router == router && (failure.interface.empty() || failure.interface == interface);
}

Damage damage_of(const Description& description, const std::set<Failure>& failures) {
  Damage damage;
  for (const Failure& failure : failures) {
    if (const auto member = description.routers[failure.router].find_member(failure.interface)) {
      damage.without_carrier.emplace(failure.router, *member);
    }
    for (const auto& [name, interface] : description.routers[failure.router].interfaces) {
      if (!takes(failure, failure.router, name)) continue;
      const bool has_wire = !interface.links.empty() && !description.links[interface.links.front()].tunnel;
      if (failure.silent && has_wire) continue;
      damage.take_out(description, failure.router, name);
      for (const std::size_t link : interface.links) {
        if (!description.links[link].cable) continue;
        for (const auto& end : description.links[link].ends) damage.take_out(description, end.router, end.interface);
      }
    }
  }
  return damage;
}

}  // namespace

Simulation::Simulation(const Description& description)
    : description_(description), route_watches_(description.routers.size()) {
  for (const Description::Router& router : description.routers) {
    Machine& machine = machines_.emplace_back(fabric_, router.name, logger_);
    machine.settings = router.settings;
    for (std::size_t id = 0; id < router.ports.size(); ++id) {
      machine.add_port(static_cast<net::PortId>(id), router.ports[id].name, router.ports[id].state);
      machine.bundle(static_cast<net::PortId>(id), router.ports[id].members);
    }
  }
  for (const Description::Link& link : description.links) {
    Segment& segment = segments_.emplace_back();
    segment.conditions.delay = link.delay;
    if (link.tunnel) continue;
    for (const Description::End& end : link.ends) {
      segment.attach(machines_[end.router], *description.routers[end.router].port_of(end.interface), end.vlan);
    }
  }
  for (const auto& [address, ends] : description.entrances) {
    for (const Description::End& end : ends) {
      fabric_.add_entrance(address, machines_[end.router], *description.routers[end.router].port_of(end.interface),
                           end.vlan);
    }
  }
  for (Machine& machine : machines_) start(machine);
}

// The routers' listeners use the members that would go before them.
Simulation::~Simulation() {
  for (Machine& machine : machines_) machine.kill();
}

void Simulation::start(Machine& machine) {
  machine.apply();
  machine.router().fib().on_change([this] {
    fib_changed_ = true;
    last_change_ = fabric_.now();
  });
  // A metric that counts to infinity changes no FIB until it gets there.
  route_watches_[machine.index()] =
      machine.router().rib().on_route_change([this, router = machine.index()](const rib::RouteEvent& event) {
        last_change_ = fabric_.now();
        if (route_changes_) ++(*route_changes_)[{router, event.prefix}];
      });
  fib_changed_ = true;
  wait_at_least(meeting_time(machine.settings));
}

void Simulation::fail(const Failure& failure) {
  failures_.insert(failure);
  apply_failures();
  for (const auto& [name, interface] : description_.routers[failure.router].interfaces) {
    if (!takes(failure, failure.router, name)) continue;
    for (const std::size_t link : interface.links) {
      for (const Description::End& end : description_.links[link].ends) {
        const Machine& machine = machines_[end.router];
        if (!machine.running() || !machine.router().interfaces().find(end.interface)->usable()) continue;
        wait_at_least(detection_time(machine, end.interface));
      }
    }
  }
  // A bond that is left with too few members falls silent.
  if (description_.routers[failure.router].find_member(failure.interface)) wait_for_any_neighbor();
  for (const Machine& machine : machines_) wait_at_least(remote_detection_time(machine));
}

void Simulation::restore(const Failure& failure) {
  failures_.erase(failure);
  apply_failures();
  for (const Machine& machine : machines_) wait_at_least(meeting_time(machine.settings));
}

bool Simulation::has_failed(const Description::End& end) const {
  return std::ranges::any_of(failures_, [&](const Failure& one) { return takes(one, end.router, end.interface); });
}

bool Simulation::works(std::size_t link, std::size_t end) const {
  const Description::Link& described = description_.links[link];
  return described.tunnel ? !has_failed(described.ends[end]) : segments_[link].attachments()[end].carries();
}

void Simulation::apply_failures() {
  // First the wires, so that no router's farewell gets out.
  for (std::size_t link = 0; link < segments_.size(); ++link) {
    std::size_t end = 0;
    for (Attachment& one : segments_[link].attachments()) one.cut = has_failed(description_.links[link].ends[end++]);
  }
  const Damage damage = damage_of(description_, failures_);
  for (Machine& machine : machines_) {
    const std::size_t router = machine.index();
    const bool powered = !failures_.contains({router, "", false}) && !failures_.contains({router, "", true});
    if (!powered) machine.kill();
    for (std::size_t id = 0; id < description_.routers[router].ports.size(); ++id) {
      const auto port = static_cast<net::PortId>(id);
      const bool carrier = !damage.without_carrier.contains({router, port});
      if (machine.state(port).carrier != carrier) machine.set_carrier(port, carrier);
    }
    if (!powered) continue;
    if (!machine.running()) start(machine);
    for (const link::Interface* interface : machine.router().interfaces().all()) {
      const bool enabled = interface->settings.enabled && !damage.shut_down.contains({router, interface->name()});
      if (interface->enabled != enabled) machine.router().interfaces().set_enabled(interface->id, enabled);
    }
  }
}

void Simulation::wait_for_any_neighbor() {
  for (const Description::Link& link : description_.links) {
    for (const Description::End& end : link.ends) {
      if (machines_[end.router].running()) wait_at_least(detection_time(machines_[end.router], end.interface));
    }
  }
}

void Simulation::wait_at_least(net::Duration duration) {
  noticed_by_ = std::max(noticed_by_, fabric_.now() + duration);
}

Settling Simulation::settle(const std::function<void()>& changed) {
  const net::TimePoint begin = fabric_.now();
  net::Duration quiet = 0s;
  for (const Machine& machine : machines_) quiet = std::max(quiet, quiet_time(machine.settings));
  wait_at_least(0s);
  last_change_ = begin;
  const net::TimePoint suspect_from = noticed_by_ + quiet * (most_quiet_times / 2);
  const net::TimePoint limit = noticed_by_ + quiet * most_quiet_times;

  net::TimePoint last_busy = noticed_by_;
  const auto at_rest_by = [&] { return std::max(last_change_, last_busy) + quiet; };
  while (true) {
    if (std::exchange(fib_changed_, false) && changed) changed();
    if (fabric_.now() >= at_rest_by()) {
      if (std::ranges::none_of(machines_, is_busy)) break;
      last_busy = fabric_.now();
    }
    if (last_change_ >= limit || fabric_.now() >= limit + longest_hold) break;
    if (fabric_.now() >= suspect_from && !route_changes_) route_changes_.emplace();
    fabric_.run_instant(at_rest_by());
  }

  settling_ = {.settled = fabric_.now() >= last_change_ + quiet, .time = last_change_ - begin};
  if (!settling_.settled && route_changes_ && !route_changes_->empty()) {
    const auto most = std::ranges::max_element(*route_changes_, {}, [](const auto& entry) { return entry.second; });
    std::tie(settling_.restless_router, settling_.restless_prefix) = most->first;
  }
  route_changes_.reset();
  return settling_;
}

}  // namespace hopd::sim
