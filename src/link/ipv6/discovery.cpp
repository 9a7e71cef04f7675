#include "link/ipv6/discovery.hpp"

#include "link/ipv6/addresses.hpp"

namespace hopd::link {
namespace {

/// Unsolicited, until the caller says otherwise. It comes from its target, as ndisc6 takes no other.
NeighborMessage advertisement_of(const Interface& interface, net::Ipv6Address target) {
  return {.is_solicitation = false,
          .source = target,
          .destination = net::all_nodes,
          .target = target,
          .mac = interface.link_address(),
          .router = true,
          .overrides = true};
}

}  // namespace

void DiscoverySpeaker::receive(const Interface& interface, const LinkAddress& from, const NeighborMessage& message) {
  if (!interface.usable(net::Family::ipv6)) return;
  if (interface.has_address(message.subject())) {
    const net::MacAddress station = message.mac.value_or(from.mac);
    if (station != interface.link_address()) context_.report_conflict(interface, message.subject(), station);
  } else if (message.is_solicitation) {
    receive_solicitation(interface, from, message);
  } else {
    receive_advertisement(interface, message);
  }
}

/// RFC 4861 7.2.3 and 7.2.4.
void DiscoverySpeaker::receive_solicitation(const Interface& interface, const LinkAddress& from,
                                            const NeighborMessage& message) {
  const bool is_own = resolver_.answers_for(interface, message.target);
  if (!is_own && std::ranges::count(interface.anycast_addresses(), net::IpAddress{message.target}) == 0) return;
  NeighborMessage answer = advertisement_of(interface, message.target);
  answer.overrides = is_own;
  context_.counters.ipv6.add(NeighborEvent::replies_sent);
  if (message.is_probe()) return context_.transmitter.send_to_all(interface, net::all_nodes, answer.encode());

  answer.destination = message.source;
  answer.solicited = true;
  context_.transmitter.send_ip(interface, {message.mac.value_or(from.mac), from.vlan}, answer.encode());
  if (message.mac) resolver_.learn(interface, message.source, {*message.mac, /*confirms=*/false, /*creates=*/true});
}

/// RFC 4861 7.2.5.
void DiscoverySpeaker::receive_advertisement(const Interface& interface, const NeighborMessage& message) {
  const NeighborKey key{interface.id, message.target};
  const auto known = resolver_.cache().find(key);
  const auto mac = message.mac ? message.mac : known;
  if (!mac) return;
  if (known && mac != known && !message.overrides) return resolver_.cache().doubt(key);
  resolver_.learn(interface, message.target, {.mac = *mac, .confirms = message.solicited});
}

void DiscoverySpeaker::request(const Interface& interface, net::Ipv6Address target, std::optional<net::MacAddress> to) {
  const net::InterfaceAddress* own = interface.subnet_of(target);
  const NeighborMessage message{.source = own != nullptr ? own->address.ipv6() : *interface.link_local,
                                .destination = to ? target : solicited_node(target),
                                .target = target,
                                .mac = interface.mac};
  context_.counters.ipv6.add(NeighborEvent::requests_sent);
  const net::MacAddress mac = to.value_or(net::MacAddress::of_group(message.destination));
  context_.transmitter.send_ip(interface, {mac, vlan_of(interface)}, message.encode());
}

/// RFC 4861 7.2.6.
void DiscoverySpeaker::announce(const Interface& interface, const Interface& before) {
  if (!resolves(interface) || !interface.usable(net::Family::ipv6)) return;
  const bool all_new = is_new_on_link(interface, before);
  for (const auto& [own, state] : interface.ipv6_addresses) {
    if (!interface.has_address(own.address) || (!all_new && before.has_address(own.address))) continue;
    if (interface.adopted.has(own.address)) continue;
    context_.counters.ipv6.add(NeighborEvent::announcements_sent);
    context_.transmitter.send_to_all(interface, net::all_nodes,
                                     advertisement_of(interface, own.address.ipv6()).encode());
  }
}

}  // namespace hopd::link
