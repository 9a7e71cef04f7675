#include "sim/forwarding/crossing.hpp"

#include <algorithm>

#include "hopd/forward/rules.hpp"
#include "hopd/link/interfaces.hpp"

namespace hopd::sim {
namespace {

/// Whatever its state.
bool is_configured_at(const Attachment& far, net::IpAddress address) {
  if (address == net::link_local_of(far.machine->state(far.port).mac)) return true;
  return std::ranges::any_of(far.machine->settings.interfaces, [&](const link::InterfaceSettings& interface) {
    if (address.is_link_local() && (!interface.port || far.machine->find(*interface.port) != far.port)) return false;
    return std::ranges::count(interface.addresses, address, &net::InterfaceAddress::address) != 0;
  });
}

net::InterfaceId interface_at(const Attachment& far, std::uint16_t sent_with) {
  return far.machine->router().fib().interfaces().find(far.port, far.vlan.value_or(sent_with));
}

/// Whether it would answer ARP or a neighbour solicitation.
bool answers_for(const Attachment& far, std::uint16_t vlan, net::IpAddress target) {
  if (!far.machine->running()) return false;
  const router::Router& router = far.machine->router();
  const link::Interface* in = router.interfaces().find(interface_at(far, vlan));
  if (in == nullptr || !in->usable(target.family())) return false;
  if (in->has_address(target) || std::ranges::count(in->anycast_addresses(), target) != 0) return true;
  if (in->type() == link::InterfaceType::point_to_point && router.interfaces().is_local(target)) return true;
  return in->settings.proxy_arp && target.is_ipv4() && router::reaches_elsewhere(router.fib(), in->id, target);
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
  const Attachment* near = machine.attachment(way.port, vlan);
  if (near != nullptr) {
    if (!near->carries()) return lost(hop, Loss::link_failed);
    const Attachment* owner = nullptr;
    for (const Attachment& far : near->segment->attachments()) {
      if (&far == near) continue;
      const bool takes = resolved != nullptr ? far.machine->state(far.port).mac == resolved->destination_mac()
                                             : answers_for(far, vlan, target);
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
