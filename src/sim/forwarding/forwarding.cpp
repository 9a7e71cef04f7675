#include "hopd/sim/forwarding.hpp"

#include <algorithm>

#include "hopd/forward/rules.hpp"
#include "hopd/link/interfaces.hpp"
#include "sim/forwarding/crossing.hpp"
#include "sim/forwarding/filtering.hpp"

namespace hopd::sim {
namespace {

using forward::DropReason;

/// True if it stops the packet.
bool apply_filter(const std::shared_ptr<const filter::Filter>& filter, Hop& hop, const Packet& packet) {
  const auto rule = filter ? stopping_rule(*filter, packet) : std::nullopt;
  if (!rule) return false;
  hop.fate = Fate::filtered;
  const bool silently = filter->list().action_of(*rule) == filter::Action::drop;
  hop.reason = silently ? DropReason::filter_drop : DropReason::filter_reject;
  return true;
}

/// RFC 4443 3.1, as the rare path has it.
bool would_bounce(const fib::Fib& fib, net::InterfaceId in, const Packet& packet) {
  const auto holds = [&](const net::InterfaceAddress& own) { return own.network().contains(packet.destination); };
  if (packet.destination.is_ipv4() || std::ranges::none_of(fib.interfaces()[in].addresses, holds)) return false;
  const fib::Adjacency& way = fib.lookup(packet.destination, packet.tos, 0);
  return way.interface == in && forward::leads_to_any_peer(way);
}

}  // namespace

bool is_on_own_link(const Fabric& fabric, const std::vector<std::size_t>& loop, net::IpAddress destination) {
  return loop.size() == 2 && std::ranges::all_of(loop, [&](std::size_t index) {
           const router::Router& router = fabric.machines()[index]->router();
           const fib::Adjacency& way = router.fib().lookup(destination, 0, 0);
           return forward::leads_to_any_peer(way) && router.interfaces()[way.interface].is_on_link(destination);
         });
}

Forwarding::Forwarding(const Fabric& fabric) : fabric_(fabric), routers_(fabric.machines().size()) {
  for (const Machine* machine : fabric.machines()) {
    if (machine->running()) routers_[machine->index()].fib = &machine->router().fib();
  }
}

std::span<const Hop> Forwarding::hops(std::size_t router) const {
  return std::span{hops_}.subspan(routers_[router].first_hop, routers_[router].hop_count);
}

void Forwarding::follow(const Packet& packet) {
  packet_ = packet;
  hops_.clear();
  order_.clear();
  servers_.clear();
  loops_.clear();
  depends_on_tos_ = false;
  for (std::size_t router = 0; router < routers_.size(); ++router) {
    RouterState& state = routers_[router];
    state.first_hop = static_cast<std::uint32_t>(hops_.size());
    if (state.fib != nullptr) add_hops(router, state.fib->step(state.fib->match(packet.destination)), 1, packet, hops_);
    state.hop_count = static_cast<std::uint32_t>(hops_.size()) - state.first_hop;
    state.fates = {};
    state.visit = Visit::not_yet;
    if (std::ranges::count(hops(router), Fate::delivered, &Hop::fate) != 0) servers_.push_back(router);
  }
  for (std::size_t router = 0; router < routers_.size(); ++router) {
    if (routers_[router].fib != nullptr && routers_[router].visit == Visit::not_yet) visit(router);
  }
  if (!loops_.empty()) spread_fates_through_loops();
}

void Forwarding::add_hops(std::size_t router, fib::Step step, double share, const Packet& packet,
                          std::vector<Hop>& hops) {
  if (!step.is_final()) {
    const fib::Fork& fork = step.fork();
    if (fork.kind == fib::Fork::Kind::by_tos) {
      depends_on_tos_ = true;
      return add_hops(router, fork.take(packet.tos, 0), share, packet, hops);
    }
    double total = 0;
    for (const fib::Fork::Branch& branch : fork.branches) total += branch.weight;
    for (const fib::Fork::Branch& branch : fork.branches)
      add_hops(router, branch.step, share * branch.weight / total, packet, hops);
    return;
  }

  std::vector<Hop>& known = routers_[router].crossings;
  const std::size_t id = step.adjacency_index();
  if (id < known.size() && known[id].fate == Fate::forwarded) {
    hops.push_back(known[id]);
  } else {
    const fib::Fib& fib = *routers_[router].fib;
    const fib::Adjacency& way = fib.adjacency(step);
    if (way.interface != net::no_interface && fib.interfaces()[way.interface].tunnel) {
      return add_tunnel_hops(router, way, share, packet, hops);
    }
    hops.push_back(cross(*fabric_.machines()[router], way, packet.destination));
    if (hops.back().fate == Fate::forwarded && way.disposition != fib::Disposition::on_link) {
      if (known.size() <= id) known.resize(id + 1);
      known[id] = hops.back();
    }
  }
  hops.back().share = share;
  apply_checks(router, hops.back(), packet);
}

Hop Forwarding::take(std::size_t router, const fib::Adjacency& way, const Packet& packet) const {
  Hop hop = cross(*fabric_.machines()[router], way, packet.destination);
  apply_checks(router, hop, packet);
  return hop;
}

void Forwarding::apply_checks(std::size_t router, Hop& hop, const Packet& packet) const {
  if (hop.out == net::no_interface) return;
  if (router != packet.sender && apply_filter(routers_[router].fib->interfaces()[hop.out].filters.out, hop, packet)) {
    hop.next = no_router;
    return;
  }
  if (hop.fate == Fate::forwarded) arrive(hop, packet);
}

void Forwarding::arrive(Hop& hop, const Packet& packet) const {
  const auto drop = [&hop](DropReason reason) {
    hop.fate = Fate::dropped;
    hop.reason = reason;
  };
  if (hop.in == net::no_interface) return drop(DropReason::unknown_vlan);
  const fib::Fib& fib = *routers_[hop.next].fib;
  const fib::InterfaceEntry& in = fib.interfaces()[hop.in];
  if (!in.usable) return drop(DropReason::interface_down);
  if (packet.destination.is_ipv6() && !in.ipv6) return drop(DropReason::not_ip);
  if (apply_filter(in.filters.in, hop, packet)) return;
  if (packet.key && !fib.passes_reverse_path(in.reverse_path, packet.key->source, hop.in)) {
    const bool is_local = fib.lookup(packet.destination, 0, 0).disposition == fib::Disposition::local;
    if (!is_local || !forward::is_heard_without_route(in, packet.key->source)) return drop(DropReason::reverse_path);
  }
  if (would_bounce(fib, hop.in, packet)) drop(DropReason::unreachable);
}

void Forwarding::visit(std::size_t router) {
  RouterState& state = routers_[router];
  state.visit = Visit::under_way;
  trail_.push_back(router);
  for (const Hop& hop : hops(router)) {
    if (hop.fate != Fate::forwarded) {
      state.fates |= hop.fate;
      continue;
    }
    if (routers_[hop.next].visit == Visit::not_yet) visit(hop.next);
    if (routers_[hop.next].visit == Visit::under_way) {
      state.fates |= Fate::looped;
      loops_.emplace_back(std::ranges::find(trail_, hop.next), trail_.end());
    }
    state.fates |= routers_[hop.next].fates;
  }
  trail_.pop_back();
  state.visit = Visit::done;
  order_.push_back(router);
}

/// A router in a loop was done before the one that it leads back to.
void Forwarding::spread_fates_through_loops() {
  for (bool grown = true; std::exchange(grown, false);) {
    for (const std::size_t router : order_) {
      const Fates before = routers_[router].fates;
      for (const Hop& hop : hops(router)) {
        if (hop.fate == Fate::forwarded) routers_[router].fates |= routers_[hop.next].fates;
      }
      grown |= routers_[router].fates != before;
    }
  }
}

}  // namespace hopd::sim
