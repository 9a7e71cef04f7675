#include "sim/forwarding/crossing.hpp"

#include <algorithm>

#include "hopd/forward/rules.hpp"
#include "hopd/link/interfaces.hpp"

namespace hopd::sim {
namespace {

bool is_on(const link::InterfaceSettings& interface, net::IpAddress address) {
  return std::ranges::count(interface.addresses, address, &net::InterfaceAddress::address) != 0;
}

/// Whatever its state.
bool is_configured_at(const Attachment& far, net::IpAddress address) {
  if (!address.is_link_local()) return has_address(far.machine->settings, address);
  return address == net::link_local_of(far.machine->state(far.port).mac) ||
         std::ranges::any_of(far.machine->settings.interfaces, [&](const link::InterfaceSettings& interface) {
           return interface.port && far.machine->find(*interface.port) == far.port && is_on(interface, address);
         });
}

Hop ended(Hop hop, Fate fate) {
  hop.fate = fate;
  return hop;
}

Hop lost(Hop hop, Loss loss) {
  hop.loss = loss;
  return ended(hop, Fate::lost);
}

}  // namespace

bool has_address(const router::Settings& settings, net::IpAddress address) {
  return std::ranges::any_of(settings.interfaces, [&](const auto& interface) { return is_on(interface, address); });
}

net::InterfaceId interface_at(const Attachment& far, std::uint16_t sent_with) {
  return far.machine->router().fib().interfaces().find(far.machine->way_in(far.port), far.vlan.value_or(sent_with));
}

bool answers_for(const router::Router& router, net::InterfaceId interface, net::IpAddress target) {
  const link::Interface* in = router.interfaces().find(interface);
  if (in == nullptr || !in->usable(target.family())) return false;
  if (in->has_address(target) || std::ranges::count(in->anycast_addresses(), target) != 0) return true;
  if (in->type() == link::InterfaceType::point_to_point && router.interfaces().is_local(target)) return true;
  return in->settings.proxy_arp && target.is_ipv4() && router::reaches_elsewhere(router.fib(), in->id, target);
}

Hop cross(const Machine& machine, const fib::Adjacency& way, net::IpAddress destination) {
  if (way.disposition == fib::Disposition::local) return {.fate = Fate::delivered};
  if (way.interface == net::no_interface) return {.reason = forward::refusal_for(way.disposition).reason};

  const router::Router& router = machine.router();
  const link::Interface& out = router.interfaces()[way.interface];
  const net::IpAddress target = way.next_hop_to(destination);
  const fib::Adjacency* resolved = way.disposition == fib::Disposition::rewrite ? &way : nullptr;
  if (way.disposition == fib::Disposition::on_link) resolved = router.fib().neighbor(way.interface, target);

  Hop hop{.out = way.interface, .next_hop = way.next_hop};
  if (resolved == nullptr && out.type() == link::InterfaceType::multipoint) return lost(hop, Loss::no_map_entry);
  const std::uint16_t vlan = resolved != nullptr ? resolved->vlan() : out.settings.vlan.value_or(0);
  const Attachment* near = machine.attachment(
      fib::is_bond(way.port) ? machine.find(*out.settings.port).value_or(net::PortId{}) : way.port, vlan);
  if (near != nullptr) {
    if (!near->carries()) return lost(hop, Loss::link_failed);
    const Attachment* owner = nullptr;
    for (const Attachment& far : near->segment->attachments()) {
      if (&far == near) continue;
      const bool takes = resolved != nullptr ? far.machine->state(far.port).mac == resolved->destination_mac()
                                             : far.machine->running() &&
                                                   answers_for(far.machine->router(), interface_at(far, vlan), target);
      if (takes && far.carries() && far.machine->running()) {
        hop.next = far.machine->index();
        hop.in = interface_at(far, vlan);
        return ended(hop, Fate::forwarded);
      }
      if (takes) return lost(hop, Loss::link_failed);
      if (is_configured_at(far, target)) owner = &far;
    }
    if (owner != nullptr && !owner->carries()) return lost(hop, Loss::link_failed);
    if (owner != nullptr || out.type() == link::InterfaceType::point_to_point) {
      return lost(hop, resolved != nullptr ? Loss::wrong_link_address : Loss::no_answer);
    }
  }
  if (target != destination) return ended(hop, Fate::left);
  if (out.is_on_link(destination) || out.settings.has_peer(destination)) return ended(hop, Fate::delivered);
  return near != nullptr && resolved == nullptr ? lost(hop, Loss::no_answer) : ended(hop, Fate::left);
}

}  // namespace hopd::sim
