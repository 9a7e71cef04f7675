#include <algorithm>
#include <stdexcept>

#include "sim/network.hpp"

namespace hopd::sim {

net::Bytes Transmission::ip_packet() const {
  net::WireReader reader{frame};
  reader.skip(12);
  std::uint16_t type = reader.u16();
  if (type == 0x8100) {
    reader.skip(2);
    type = reader.u16();
  }
  return type == 0x0800 || type == 0x86dd ? reader.rest() : net::Bytes{};
}

Link::Link(const LinkOptions& options) : options_(options) { conditions = options.conditions; }

net::IpPrefix Link::subnet(net::Family family) const {
  return family == net::Family::ipv4 ? net::IpPrefix{*options_.subnet} : *options_.ipv6_subnet;
}

bool Link::has_subnet(net::Family family) const {
  return has(*options_.stack, family) && !options_.unnumbered &&
         (family == net::Family::ipv4 || !options_.link_local_only);
}

void Link::fill_maps() {
  for (const End* end : ends_) {
    auto& map = end->node->interface(end->interface).map;
    for (const End* other : ends_) {
      if (other == end) continue;
      if (has(*options_.stack, net::Family::ipv4)) map[other->address] = {other->mac};
      if (has(*options_.stack, net::Family::ipv6)) map[other->link_local()] = {other->mac};
      if (has_subnet(net::Family::ipv6)) map[other->ipv6_address] = {other->mac};
    }
  }
}

const End& Link::end(const Node& node) const {
  for (const End* end : ends_) {
    if (end->node == &node) return *end;
  }
  throw std::out_of_range{node.name() + " is not on this link"};
}

const End& Link::other(const Node& node) const { return &end(node) == ends_.front() ? *ends_.back() : *ends_.front(); }

void Link::set_carrier(bool carrier) {
  for (const End* end : ends_) end->node->set_carrier(end->port, carrier);
}

void Link::set_carrier(const Node& node, bool carrier) const {
  const End& cable = end(node);
  cable.node->set_carrier(cable.port, carrier);
}

bool Link::passes(const Attachment& from, const Attachment& to, net::Bytes frame) const {
  return !filter || filter({end_of(from), frame}, end_of(to));
}

}  // namespace hopd::sim
