#include <algorithm>

#include "hopd/forward/flow_hash.hpp"
#include "hopd/link/interfaces.hpp"
#include "hopd/sim/forwarding.hpp"
#include "sim/network.hpp"

namespace hopd::sim {
namespace {

/// Takes the packet one hop on from the last router of its path. False if the walk has ended.
bool advance(Walk& walk, const Hop& hop, const Fabric& fabric) {
  const Link* link = walk.path.back()->link_of(hop.out);
  if (link != nullptr) walk.links.push_back(link);
  const bool seen = std::ranges::count(walk.path, hop.next, &Node::index) != 0;
  if (hop.next != no_router) walk.path.push_back(static_cast<const Node*>(fabric.machines()[hop.next]));

  if (seen) {
    walk.outcome = Walk::Outcome::looped;
  } else if (hop.fate == Fate::dropped || hop.fate == Fate::filtered) {
    walk.outcome = Walk::Outcome::dropped;
    walk.reason = hop.reason;
  } else if (walk.path.back()->takes_home(hop)) {
    walk.outcome = Walk::Outcome::arrived;
  }
  return !seen && hop.fate == Fate::forwarded;
}

}  // namespace

const Link* Node::link_of(net::InterfaceId interface) const {
  const link::Interface* found = router().interfaces().find(interface);
  if (found == nullptr || !found->port || net::index(*found->port) >= ends_.size()) return nullptr;
  return ends_[net::index(*found->port)].link;
}

bool Node::takes_home(const Hop& hop) const {
  return (hop.fate == Fate::delivered || hop.fate == Fate::left) && link_of(hop.out) == nullptr;
}

std::string Walk::text() const {
  std::string line;
  for (const Node* node : path) line += (line.empty() ? "" : " ") + node->name();
  if (arrived()) return line;
  if (outcome == Outcome::dropped) return fmt::format("{}: {}", line, name(reason));
  return line + (outcome == Outcome::lost ? ": lost" : ": looped");
}

Walk Network::walk(const Node& from, net::IpAddress destination, std::uint16_t flow, std::uint8_t tos) const {
  const net::IpAddress first = destination.is_ipv4() ? net::IpAddress{net::Ipv4Address{198, 18, 0, 0}}
                                                     : net::Ipv6Address{0x2001'0002'0000'0000, 0};
  const net::IpAddress source = first.with_value(first.value() + flow);
  Forwarding forwarding{*this};
  Walk walk{.path = {&from}};
  for (bool under_way = from.running(); under_way;) {
    const fib::Fib& fib = walk.path.back()->router().fib();
    const std::uint32_t hash = forward::flow_hash(source, destination, fib.hash_seed());
    under_way = advance(
        walk, forwarding.take(walk.path.back()->index(), fib.lookup(destination, tos, hash), {destination, tos}),
        *this);
  }
  return walk;
}

}  // namespace hopd::sim
