#include "config/sections/sections.hpp"
#include "hopd/forward/rules.hpp"

namespace hopd::config {
namespace {

using net::TunnelType;

void check_tunnel_keys(const link::InterfaceSettings& interface, const Place& place) {
  const link::TunnelSettings& tunnel = *interface.tunnel;
  const bool gre = tunnel.type == TunnelType::gre;
  const auto refuse = [&](const Place& key, std::string_view word, bool is_wrong) {
    if (is_wrong && key.given())
      key.key_error("'{}' does not apply to a {} tunnel; remove it", word, name(tunnel.type));
  };
  for (const char* word : {"port", "vlan"}) refuse(place[word], word, true);
  refuse(place["peer_mac"], "peer_mac", gre);
  refuse(place["tunnel"]["key"], "key", !gre);
  for (const char* word : {"vni", "port", "mac"}) refuse(place["tunnel"][word], word, gre);
  if (!gre && !tunnel.vni)
    place["tunnel"].error("a vxlan tunnel needs its network's number; add one such as 'vni: 42'");
  if (!gre && (tunnel.port == forward::bfd_port || tunnel.port == forward::rip_ports[tunnel.source.family()])) {
    place["tunnel"]["port"].error("{} is the port of {}, whose packets the tunnel would take; choose another",
                                  *tunnel.port, tunnel.port == forward::bfd_port ? "BFD" : "RIP");
  }
  if (tunnel.mac && (tunnel.mac->is_multicast() || tunnel.mac == net::MacAddress{})) {
    place["tunnel"]["mac"].error("{} is no station's address; expected one such as 02:00:00:00:00:01", *tunnel.mac);
  }

  if (interface.type == link::InterfaceType::point_to_point) {
    if (!tunnel.destination)
      place["tunnel"].error("a point-to-point tunnel needs its other end; add 'destination: ADDRESS'");
  } else if (interface.type != link::InterfaceType::multipoint) {
    place["type"].error("a tunnel cannot be {}; set 'type: point-to-point' or 'type: multipoint'",
                        name(interface.type));
  } else if (tunnel.destination) {
    place["tunnel"]["destination"].key_error(
        "a multipoint tunnel has its endpoints in 'map'; remove 'destination', or set 'type: point-to-point'");
  }
}

void check_tunnel_source(const link::InterfaceSettings& interface, const InterfaceIndex& index, const Place& place) {
  const net::IpAddress source = interface.tunnel->source;
  const link::InterfaceSettings* owner = index.owner_of(source);
  const auto is_mirrored = [](const link::InterfaceSettings& other) { return other.kernel.has_value(); };
  if (source.is_link_local()) {
    place.error("{} is link-local, and outer packets follow the routes; expected an address outside fe80::/10", source);
  } else if (owner == &interface) {
    place.error("{} is the tunnel's own inner address; expected one of another interface", source);
  } else if (owner == nullptr && std::ranges::none_of(index.all(), is_mirrored)) {
    place.error("{} is not an address of this router; expected one of a loopback, or of the way out", source);
  } else if (owner == nullptr) {
    place.warn(fmt::format("no interface has {}, so the tunnel is down until Linux adds it to a mirror", source));
  }
}

/// The endpoints of all tunnels, each of which must be told from the others by its packets.
class EndpointClaims {
 public:
  explicit EndpointClaims(const InterfaceIndex& index) : index_(index) {}

  void claim(const link::InterfaceSettings& interface, net::IpAddress endpoint, const Place& place) {
    const link::TunnelSettings& tunnel = *interface.tunnel;
    if (endpoint.family() != tunnel.source.family()) {
      return place.error("{} is not an {} address, as the source is; use one family outside", endpoint,
                         title(tunnel.source.family()));
    }
    if (endpoint.is_link_local() || index_.owner_of(endpoint) != nullptr || endpoint == tunnel.source) {
      return place.error("{} is {}; expected the address that the other end has as its source", endpoint,
                         endpoint.is_link_local() ? "link-local" : "this router's own");
    }
    const net::TunnelId id = tunnel.id_of(endpoint);
    const auto [owner, is_new] = owners_.try_emplace({tunnel.source, endpoint, id.port(), id.key()}, interface.name);
    if (owner->second != interface.name) {
      place.error("interface {} has the same tunnel to {}; give one of them another {}", quote(owner->second), endpoint,
                  tunnel.type == TunnelType::gre ? "key" : "vni");
    } else if (is_new && owners_.size() == link::max_endpoints + 1) {
      place.error("too many endpoints; the limit is {} for all tunnels together", link::max_endpoints);
    }
  }

 private:
  using Ends = std::tuple<net::IpAddress, net::IpAddress, std::uint16_t, std::optional<std::uint32_t>>;

  const InterfaceIndex& index_;
  std::map<Ends, std::string_view> owners_;
};

void check_map_entries(const link::InterfaceSettings& interface, EndpointClaims& claims, const Place& map) {
  const bool gre = interface.tunnel && interface.tunnel->type == TunnelType::gre;
  std::map<net::MacAddress, net::IpAddress> endpoints;
  for (const auto& [address, entry] : interface.map) {
    if (map.gave_up()) return;
    if (!interface.tunnel && !entry.endpoint && entry.mac != net::MacAddress{}) continue;
    const auto is_this = [wanted = address](std::string_view key) {
      return net::IpAddress::parse(net::split_zone(key).first) == wanted;
    };
    const Place as_printed = map[to_string(address)];
    const Place place = as_printed.given() ? as_printed : map.find(is_this);
    if (!place.ok()) continue;
    if (!gre && !place["mac"].given())
      place.error("the entry for {} has no 'mac'; add the next hop's MAC address", address);
    if (!interface.tunnel) {
      if (entry.endpoint) place["endpoint"].key_error("'endpoint' applies only to a tunnel; remove it");
      continue;
    }
    if (gre && place["mac"].given()) place["mac"].key_error("GRE has no MAC addresses; remove 'mac'");
    if (entry.vlan) place["vlan"].key_error("a tunnel has no VLANs; remove 'vlan'");
    if (!entry.endpoint) {
      place.error("the entry for {} has no 'endpoint'; add the outer address of that next hop", address);
      continue;
    }
    claims.claim(interface, *entry.endpoint, place["endpoint"]);
    const net::IpAddress first = endpoints.try_emplace(entry.mac, *entry.endpoint).first->second;
    if (place["mac"].given() && first != entry.endpoint) {
      place["mac"].error("{} is also behind endpoint {}; a station is behind one", entry.mac, first);
    }
  }
}

}  // namespace

Format<link::TunnelSettings> tunnel_section() {
  using S = link::TunnelSettings;
  const auto type = keyword<TunnelType>({{"gre", TunnelType::gre}, {"vxlan", TunnelType::vxlan}});
  return section<S>(
      {
          field("type", &S::type, type, "The encapsulation."),
          field("source", &S::source, host_address(), "This router's outer address."),
          field("destination", &S::destination, optional(host_address()), "Point-to-point: the other end's."),
          field("key", &S::key, optional(number<std::uint32_t>(0)),
                "GRE: what tells tunnels between the same ends apart."),
          field("vni", &S::vni, optional(number<std::uint32_t>(0, 0xffffff)), "VXLAN: the network identifier."),
          field("port", &S::port, optional(number<std::uint16_t>(1)),
                "VXLAN: the UDP port of both ends. Default: 4789."),
          field("mac", &S::mac, optional(mac()), "VXLAN: this end's MAC address. Default: made from the source."),
          field("ttl", &S::ttl, number<std::uint8_t>(1), "Of the outer packets."),
          field("checksum", &S::checksum, optional(boolean()),
                "Whether outer packets get one. Default: only VXLAN over IPv6."),
      },
      2);
}

void check_tunnels(const InterfaceIndex& interfaces, const Place& place) {
  EndpointClaims claims{interfaces};
  for (const link::InterfaceSettings& interface : interfaces.all()) {
    if (!interface.tunnel && interface.map.empty()) continue;
    const Place here = place[interface.name];
    const Place tunnel = here["tunnel"];
    if (interface.tunnel && !tunnel.ok()) continue;
    check_map_entries(interface, claims, here["map"]);
    if (!interface.tunnel) continue;
    check_tunnel_keys(interface, here);
    check_tunnel_source(interface, interfaces, tunnel["source"]);
    if (const auto& destination = interface.tunnel->destination)
      claims.claim(interface, *destination, tunnel["destination"]);
  }
}

}  // namespace hopd::config
