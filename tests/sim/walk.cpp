#include <algorithm>

#include "hopd/fib/fib.hpp"
#include "hopd/forward/flow_hash.hpp"
#include "hopd/link/interfaces.hpp"
#include "sim/network.hpp"

namespace hopd::sim {
namespace {

forward::DropReason drop_reason_of(fib::Disposition disposition) {
  switch (disposition) {
    case fib::Disposition::directed_broadcast:
      return forward::DropReason::directed_broadcast;
    case fib::Disposition::no_route:
      return forward::DropReason::no_route;
    case fib::Disposition::network_unreachable_for_tos:
    case fib::Disposition::host_unreachable_for_tos:
      return forward::DropReason::no_route_for_tos;
    case fib::Disposition::prohibit:
      return forward::DropReason::prohibited;
    case fib::Disposition::blackhole:
      return forward::DropReason::blackhole;
    default:
      return forward::DropReason::unreachable;
  }
}

/// The end that takes the packet: the one with the adjacency's link address, else the one that would answer ARP.
const End* receiver(const End& from, const link::Interface& out, const fib::Adjacency& way, net::Ipv4Address next_hop) {
  if (!from.link->carries(from)) return nullptr;
  for (const End* to : from.link->ends()) {
    if (to == &from || !to->node->running() || !from.link->carries(*to)) continue;
    if (way.disposition == fib::Disposition::rewrite) {
      if (net::WireReader{net::Bytes{way.header}.last(way.header_length)}.mac() == to->mac) return to;
    } else if (out.type() == link::InterfaceType::multipoint) {
      if (const auto entry = out.settings.map.find(next_hop); entry != out.settings.map.end()) {
        if (entry->second.mac == to->mac) return to;
      }
    } else if (const link::Interface* owner = to->node->router().interfaces().owner_of(next_hop)) {
      if (owner->port == to->port || out.type() == link::InterfaceType::point_to_point) return to;
    }
  }
  return nullptr;
}

}  // namespace

std::string Walk::text() const {
  std::string line;
  for (const Node* node : path) line += (line.empty() ? "" : " ") + node->name();
  if (arrived()) return line;
  if (outcome == Outcome::dropped) return fmt::format("{}: {}", line, name(reason));
  return line + (outcome == Outcome::lost ? ": lost" : ": looped");
}

Walk Network::walk(const Node& from, net::Ipv4Address destination, std::uint16_t flow, std::uint8_t tos) const {
  const net::Ipv4Address source{net::Ipv4Address{198, 18, 0, 0}.value() + flow};
  Walk walk{.path = {&from}};
  const auto ending = [&walk](Walk::Outcome outcome, forward::DropReason reason = forward::DropReason::no_route) {
    walk.outcome = outcome;
    walk.reason = reason;
    return std::move(walk);
  };

  for (const Node* node = &from; node->running();) {
    const fib::Fib& fib = node->router().fib();
    const fib::Adjacency& way = fib.lookup(destination, tos, forward::flow_hash(source, destination, fib.hash_seed()));
    if (way.disposition == fib::Disposition::local) return ending(Walk::Outcome::arrived);
    if (way.interface == net::no_interface) return ending(Walk::Outcome::dropped, drop_reason_of(way.disposition));
    if (index(way.port) >= node->ends().size()) return ending(Walk::Outcome::arrived);  // On a stub network.

    const End& out = node->ends()[index(way.port)];
    walk.links.push_back(out.link);
    const End* in = receiver(out, node->router().interfaces()[way.interface], way,
                             way.next_hop.is_unspecified() ? destination : way.next_hop);
    if (in == nullptr) break;
    node = in->node;
    const bool seen = std::ranges::find(walk.path, node) != walk.path.end();
    walk.path.push_back(node);
    if (seen) return ending(Walk::Outcome::looped);
    const link::Interface* arrival = node->router().interfaces().find(in->interface);
    if (arrival == nullptr || !arrival->usable()) {
      return ending(Walk::Outcome::dropped, forward::DropReason::interface_down);
    }
  }
  return ending(Walk::Outcome::lost);
}

}  // namespace hopd::sim
