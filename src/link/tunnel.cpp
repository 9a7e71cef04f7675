#include "link/tunnel.hpp"

#include "hopd/net/authentication.hpp"

namespace hopd::link {
namespace {

/// 02:74 and an IPv4 address. Of an IPv6 one, 02 and a hash. So each end knows the other's.
net::MacAddress mac_of_endpoint(net::IpAddress address) {
  net::Buffer own, bytes;
  net::WireWriter{own}.address(address);
  net::WireWriter writer{bytes};
  address.is_ipv4() ? writer.u16(0x0274).bytes(own) : writer.u8(0x02).bytes(net::sha1(own));
  return net::WireReader{bytes}.mac();
}

}  // namespace

net::TunnelId TunnelSettings::id_of(net::IpAddress endpoint) const {
  if (type == net::TunnelType::gre) return {type, source, endpoint, 0, key};
  return {type, source, endpoint, port.value_or(net::vxlan::port), vni};
}

net::OuterHeader TunnelSettings::header_to(net::IpAddress endpoint) const {
  return {id_of(endpoint), ttl, checksum.value_or(type == net::TunnelType::vxlan && source.is_ipv6())};
}

const TunnelEndpoint* Interface::endpoint_of(net::MacAddress station) const {
  const auto found = type() == InterfaceType::multipoint ? endpoints.find(station) : endpoints.begin();
  return found != endpoints.end() ? &found->second : nullptr;
}

PortState state_of_tunnel(const InterfaceSettings& settings, const Underlay& underlay) {
  constexpr int least = net::ipv4::min_mtu, most = 9216;
  const TunnelSettings& tunnel = *settings.tunnel;
  const auto overhead = static_cast<int>(tunnel.header_to(tunnel.source).overhead());
  const int mtu = underlay.mtu != 0 ? underlay.mtu - overhead : settings.mtu.value_or(PortState{}.mtu - overhead);
  PortState state{.mac = tunnel.mac.value_or(mac_of_endpoint(tunnel.source)),
                  .carrier = underlay.state == InterfaceState::up,
                  .mtu = static_cast<std::uint16_t>(std::clamp(mtu, least, most)),
                  .speed = underlay.bandwidth};
  state.bare = tunnel.type == net::TunnelType::gre;
  return state;
}

void derive_endpoints(Interface& interface) {
  const TunnelSettings& tunnel = *interface.settings.tunnel;
  if (tunnel.destination) interface.endpoints[placeholder_mac] = {*tunnel.destination};
  for (auto& [address, entry] : interface.settings.map) {
    if (!entry.endpoint) continue;
    if (interface.bare) entry.mac = mac_of_endpoint(*entry.endpoint);
    interface.endpoints[entry.mac] = {*entry.endpoint};
  }
  // So that the map needs no entries for link-local addresses, as on Ethernet.
  if (interface.bare && interface.type() == InterfaceType::multipoint) {
    interface.automatic_link_local = net::link_local_of(mac_of_endpoint(tunnel.source));
  }
}

}  // namespace hopd::link
