#include "hopd/fib/tunnel_table.hpp"

#include <algorithm>

namespace hopd::fib {
namespace {

template <typename Value>
void insert_sorted(std::vector<Value>& values, const Value& value) {
  const auto place = std::ranges::lower_bound(values, value);
  if (place == values.end() || *place != value) values.insert(place, value);
}

}  // namespace

TunnelTable::TunnelTable(const std::map<EndpointId, Endpoint>& endpoints) {
  if (!endpoints.empty()) endpoints_.resize(static_cast<std::size_t>(endpoints.rbegin()->first) + 1);
  for (const auto& [number, endpoint] : endpoints) {
    const Endpoint* kept = &(endpoints_[static_cast<std::size_t>(number)] = endpoint);
    const net::TunnelId& id = endpoint.id;
    by_id_.emplace(id, kept);
    by_interface_[endpoint.interface].push_back(kept);
    insert_sorted(sockets_, Socket{id.local(), id.protocol(), id.port()});
    insert_sorted(sources_[id.family()], id.local());
    if (id.type() == net::TunnelType::vxlan) insert_sorted(ports_, id.port());
  }
}

std::span<const Endpoint* const> TunnelTable::on(net::InterfaceId tunnel) const {
  const auto found = by_interface_.find(tunnel);
  return found != by_interface_.end() ? std::span{found->second} : std::span<const Endpoint* const>{};
}

bool TunnelTable::terminates(const net::IpPacket& packet) const {
  if (empty()) return false;
  const std::uint8_t protocol = packet.protocol();
  const bool tells_port = protocol == net::ip_protocol::udp && packet.fragment_offset() == 0;
  if (tells_port && packet.payload().size() < 4) return false;
  const Socket lowest{packet.destination(), protocol, tells_port ? net::load_u16(packet.payload(), 2) : 0};
  const Socket highest = tells_port ? lowest : Socket{packet.destination(), protocol, UINT16_MAX};
  const auto found = std::ranges::lower_bound(sockets_, lowest);
  return found != sockets_.end() && *found <= highest;
}

bool TunnelTable::has_port(std::uint16_t port) const { return std::ranges::binary_search(ports_, port); }

}  // namespace hopd::fib
