#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <map>

#include "hopd/fib/fib.hpp"
#include "hopd/net/tunnel.hpp"

namespace hopd::fib {

/// One remote end of a tunnel, as workers see it.
struct Endpoint {
  net::OuterHeader header;
  /// Where the outer packets go. It never leads into the same tunnel, as a match of the address might.
  GroupId way{};
  net::InterfaceId interface = net::no_interface;
  /// For inner packets: the interface's, or less on a narrow path. 0 while nothing may be sent.
  std::uint16_t mtu = 0;
  /// For outer packets, as far as ICMP has told.
  std::uint16_t path_mtu = UINT16_MAX;
  /// The sender that GRE's frames get.
  net::MacAddress mac;
  net::TunnelId id;
  /// On a multipoint tunnel: the link addresses behind it.
  std::vector<net::MacAddress> stations;

  bool takes(net::MacAddress station) const { return stations.empty() || std::ranges::count(stations, station) != 0; }
};

/// The endpoints, by id. A loop keeps this in registers.
class Endpoints {
 public:
  explicit Endpoints(std::span<const Endpoint> all) : all_(all) {}

  /// Null where the id is newer or older than the table.
  const Endpoint* of(net::InterfaceId tunnel, EndpointId id) const {
    const auto place = static_cast<std::size_t>(id);
    return place < all_.size() && all_[place].interface == tunnel ? &all_[place] : nullptr;
  }

 private:
  std::span<const Endpoint> all_;
};

/// The endpoints of all tunnels. It is replaced whole, never changed.
class TunnelTable {
 public:
  TunnelTable() = default;
  explicit TunnelTable(const std::map<EndpointId, Endpoint>& endpoints);
  TunnelTable(const TunnelTable&) = delete;
  TunnelTable& operator=(const TunnelTable&) = delete;

  bool empty() const { return endpoints_.empty(); }

  Endpoints endpoints() const { return Endpoints{endpoints_}; }
  const Endpoint* of(net::InterfaceId tunnel, EndpointId id) const { return endpoints().of(tunnel, id); }
  /// For one whose disposition is `encapsulate`.
  const Endpoint* of(const Adjacency& adjacency) const { return of(adjacency.interface, adjacency.endpoint); }
  /// The sender of a packet, or null.
  const Endpoint* find(const net::TunnelId& id) const {
    const auto found = by_id_.find(id);
    return found != by_id_.end() ? found->second : nullptr;
  }
  std::span<const Endpoint* const> on(net::InterfaceId tunnel) const;

  /// Some tunnel has the packet's destination, protocol and port, whoever sent it. A later fragment tells no port.
  bool terminates(const net::IpPacket& packet) const;
  /// Some VXLAN tunnel has it.
  bool has_port(std::uint16_t port) const;
  /// The tunnels' own addresses, each once.
  const std::vector<net::IpAddress>& sources(net::Family family) const { return sources_[family]; }

 private:
  /// The address, the protocol and the port.
  using Socket = std::tuple<net::IpAddress, std::uint8_t, std::uint16_t>;

  /// By EndpointId.
  std::vector<Endpoint> endpoints_;
  boost::unordered_flat_map<net::TunnelId, const Endpoint*> by_id_;
  std::map<net::InterfaceId, std::vector<const Endpoint*>> by_interface_;
  // These are sorted.
  std::vector<Socket> sockets_;
  std::vector<std::uint16_t> ports_;
  net::PerFamily<std::vector<net::IpAddress>> sources_;
};

}  // namespace hopd::fib
