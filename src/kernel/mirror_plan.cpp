#include "kernel/mirror_plan.hpp"

#include "hopd/net/ipv6.hpp"

namespace hopd::kernel {
namespace {

constexpr std::uint32_t largest_tap_mtu = 65521;

void add_borrowed_and_peer(const link::Interface& source, net::Family family,
                           std::vector<netlink::Address>& addresses) {
  const std::optional<net::IpAddress>& first = source.first_address[family];
  const auto own = std::ranges::find(addresses, first, [](const netlink::Address& each) { return each.own.address; });
  if (!first || (own == addresses.end() && !source.unnumbered())) return;
  const auto peer = source.peer_network(family);
  const netlink::Address alone{.own = {*first}, .peer = peer ? peer->address() : net::IpAddress{}};
  if (own != addresses.end() && own->own.network().is_host()) {
    *own = alone;
  } else if (own == addresses.end() || (peer && family == net::Family::ipv4)) {
    // Only IPv4 lets an interface have an address twice.
    addresses.push_back(alone);
  }
}

}  // namespace

MirrorPlan::MirrorPlan(const link::Interface& source)
    : name(source.settings.mirror_name()),
      interface(source.id),
      port(source.has_link() ? std::optional{source.port.value_or(net::PortId{})} : std::nullopt),
      mac(port ? std::optional{source.mac} : std::nullopt),
      resolves(source.link_address().has_value()),
      mtu(std::min<std::uint32_t>(source.mtu, largest_tap_mtu)),
      carrier(source.usable()),
      ipv6(source.settings.has_ipv6() && source.mtu >= net::ipv6::min_mtu),
      neighbors(source.settings.neighbors) {
  const link::InterfaceSettings& settings = source.settings;
  net::IpAddress link_local = source.automatic_link_local;
  for (const net::InterfaceAddress& own : settings.addresses) {
    if (source.adopted.has(own.address)) continue;
    if (own.address.is_link_local()) {
      link_local = own.address;
    } else if (ipv6 || own.address.is_ipv4()) {
      addresses.push_back({.own = own});
    }
  }
  add_borrowed_and_peer(source, net::Family::ipv4, addresses);
  if (ipv6) add_borrowed_and_peer(source, net::Family::ipv6, addresses);
  if (ipv6 && port) addresses.push_back({.own = {link_local, 64}});
  std::erase_if(addresses, [&](const netlink::Address& address) {
    return std::ranges::count(source.ipv6_addresses, link::AddressStatus{address.own, link::AddressState::duplicate}) !=
           0;
  });

  for (const auto& [address, entry] : settings.map) {
    neighbors[address] = entry.mac;
    neighbors.emplace(net::link_local_of(entry.mac), entry.mac);
  }
  for (const net::Family family : net::families) {
    const auto peer = source.peer_address(family);
    if (peer && settings.peer_mac) neighbors[*peer] = *settings.peer_mac;
  }
}

}  // namespace hopd::kernel
