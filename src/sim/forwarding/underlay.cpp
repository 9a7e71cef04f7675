// Follows a tunnel's outer packets, to tell what becomes of the inner ones.

#include "hopd/link/interfaces.hpp"
#include "hopd/sim/forwarding.hpp"
#include "sim/forwarding/crossing.hpp"

namespace hopd::sim {
namespace {

/// Outer packets that are still under way after so many routers are in a loop.
constexpr int longest_way = 64;

filter::Key key_of(const net::TunnelId& id, std::uint8_t tos) {
  constexpr std::uint16_t first_dynamic_port = 49152;
  return {.source = id.local(),
          .destination = id.remote(),
          .protocol = id.protocol(),
          .source_port = first_dynamic_port,
          .destination_port = id.port(),
          .dscp = static_cast<std::uint8_t>(tos >> 2)};
}

}  // namespace

void Forwarding::add_tunnel_hops(std::size_t router, const fib::Adjacency& way, double share, const Packet& packet,
                                 std::vector<Hop>& hops) {
  const fib::Fib& fib = *routers_[router].fib;
  const link::Interface& out = fabric_.machines()[router]->router().interfaces()[way.interface];
  const net::IpAddress target = way.next_hop_to(packet.destination);
  const fib::Adjacency* resolved = way.disposition == fib::Disposition::on_link ? fib.neighbor(out.id, target) : &way;
  if (resolved != nullptr && !resolved->has_header()) resolved = nullptr;
  const bool multipoint = out.type() == link::InterfaceType::multipoint;
  const fib::Endpoint* endpoint = resolved != nullptr ? fib.tunnels().of(*resolved) : nullptr;
  if (endpoint == nullptr && !multipoint && !fib.tunnels().on(out.id).empty())
    endpoint = fib.tunnels().on(out.id).front();

  const auto add = [&](Hop hop) {
    hop.out = out.id;
    hop.next_hop = way.next_hop;
    hop.share *= share;
    apply_checks(router, hop, packet);
    hops.push_back(hop);
  };
  if (endpoint == nullptr) return add({.fate = Fate::lost, .loss = Loss::no_map_entry});
  const Underlay& underlay = underlay_of(router, *endpoint, packet);
  // It is still being followed, so the tunnel leads through itself.
  if (underlay.results.empty()) return add({.reason = forward::DropReason::tunnel_too_deep});
  for (Hop hop : underlay.results) {
    hop.underlay = &underlay;
    if (hop.fate == Fate::left && target == packet.destination && out.is_on_link(target)) hop.fate = Fate::delivered;
    if (hop.fate == Fate::forwarded && !out.bare) {
      const router::Router& far = fabric_.machines()[hop.next]->router();
      const bool takes = resolved != nullptr ? far.interfaces()[hop.in].mac == resolved->destination_mac()
                                             : answers_for(far, hop.in, target);
      const Loss loss = resolved != nullptr ? Loss::wrong_link_address : Loss::no_answer;
      if (!takes) hop = {.fate = Fate::lost, .loss = loss, .share = hop.share, .underlay = &underlay};
    }
    add(hop);
  }
}

const Underlay& Forwarding::underlay_of(std::size_t router, const fib::Endpoint& endpoint, const Packet& inner) {
  const bool own = inner.sender == router;
  const auto [entry, is_new] = underlays_.try_emplace({&endpoint, inner.tos, own});
  Underlay& underlay = entry->second;
  depends_on_tos_ |= underlay.depends_on_tos;
  if (!is_new) return underlay;

  const bool inner_depends_on_tos = std::exchange(depends_on_tos_, false);
  const Packet& outer =
      underlay.outer = {endpoint.id.remote(), inner.tos, key_of(endpoint.id, inner.tos), own ? router : no_router};
  std::vector<Hop> results;
  std::map<std::size_t, double> under_way{{router, 1}};
  for (int distance = 0; distance < longest_way; ++distance) {
    for (const auto& [at, share] : std::exchange(under_way, {})) {
      const fib::Fib& fib = *routers_[at].fib;
      std::vector<Hop> hops;
      add_hops(at, fib.step(distance == 0 ? endpoint.way : fib.match(outer.destination)), share, outer, hops);
      for (Hop& hop : hops) {
        const bool leaves = hop.fate == Fate::left || (hop.fate == Fate::delivered && hop.out != net::no_interface);
        if (const Attachment* entrance = leaves ? fabric_.entrance_for(outer.destination) : nullptr) {
          hop.fate = Fate::forwarded;
          hop.next = entrance->machine->index();
          hop.in = interface_at(*entrance, 0);
          arrive(hop, outer);
        }
        underlay.hops.emplace_back(at, hop);
        if (hop.fate == Fate::forwarded) {
          under_way[hop.next] += hop.share;
        } else {
          results.push_back(inner_result(at, hop, endpoint));
        }
      }
    }
  }
  for (const auto& [at, share] : under_way)
    results.push_back({.fate = Fate::lost, .loss = Loss::in_tunnel, .share = share});

  for (const Hop& result : results) {
    const auto same = std::ranges::find_if(
        underlay.results, [&](const Hop& one) { return one.fate == result.fate && one.next == result.next; });
    if (same == underlay.results.end()) {
      underlay.results.push_back(result);
    } else {
      same->share += result.share;
    }
  }
  underlay.depends_on_tos = depends_on_tos_;
  depends_on_tos_ |= inner_depends_on_tos;
  return underlay;
}

Hop Forwarding::inner_result(std::size_t router, const Hop& last, const fib::Endpoint& endpoint) const {
  const Hop lost{.fate = Fate::lost, .loss = Loss::in_tunnel, .share = last.share};
  if (last.fate != Fate::delivered && last.fate != Fate::left) return lost;
  if (last.out != net::no_interface) {
    const auto has_it = [&](const Machine* machine) { return has_address(machine->settings, endpoint.id.remote()); };
    return std::ranges::any_of(fabric_.machines(), has_it) ? lost : Hop{.fate = Fate::left, .share = last.share};
  }
  const fib::Endpoint* receiver = routers_[router].fib->tunnels().find(endpoint.id.reversed());
  return receiver == nullptr
             ? lost
             : Hop{.fate = Fate::forwarded, .in = receiver->interface, .next = router, .share = last.share};
}

}  // namespace hopd::sim
