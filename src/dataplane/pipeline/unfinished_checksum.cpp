#include "dataplane/pipeline/unfinished_checksum.hpp"

#include "dataplane/pipeline/ethernet.hpp"
#include "hopd/net/checksum.hpp"

namespace hopd::dataplane {
namespace {

/// It may be in transit, so the usual ports count too. Linux's default is older than the RFC's.
bool is_tunnel(const net::TunnelId& id, const fib::TunnelTable& tunnels) {
  constexpr std::uint16_t linux_vxlan_port = 8472;
  return id.type() == net::TunnelType::gre || id.port() == net::vxlan::port || id.port() == linux_vxlan_port ||
         tunnels.has_port(id.port());
}

void finish_packet(std::uint16_t ether_type, net::MutableBytes bytes, const fib::TunnelTable& tunnels, unsigned depth) {
  if (ether_type != net::ether_type::ipv4 && ether_type != net::ether_type::ipv6) return;
  const auto packet = net::IpPacket::parse(bytes);
  if (!packet || packet->is_fragment()) return;
  const std::uint8_t protocol = packet->protocol();
  const net::MutableBytes segment = bytes.first(packet->total_length()).last(packet->payload().size());
  const auto outer = net::TunnelPacket::parse(net::addresses_in(bytes.data(), packet->family()), protocol, segment);
  if (outer && depth < net::max_tunnel_depth && is_tunnel(outer->id, tunnels)) {
    finish_packet(outer->ether_type, segment.subspan(outer->inner_at), tunnels, depth + 1);
  }
  // GRE has no pseudo-header, so its unfinished checksum is 0.
  if (outer && outer->checksummed && net::load_u16(segment, 4) == 0) {
    net::store_u16(segment, 4, net::internet_checksum(segment));
  }

  const bool udp = protocol == net::ip_protocol::udp;
  if (!udp && protocol != net::ip_protocol::tcp) return;
  const std::size_t checksum_at = udp ? 6 : 16;
  if (segment.size() < checksum_at + 2) return;
  const std::uint16_t pseudo_header =
      net::pseudo_header_sum(packet->source(), packet->destination(), protocol, segment.size());
  if (net::load_u16(segment, checksum_at) != pseudo_header) return;

  const std::uint16_t checksum = net::internet_checksum(segment);
  // In UDP, 0 stands for no checksum (RFC 768).
  net::store_u16(segment, checksum_at, udp && checksum == 0 ? 0xffff : checksum);
}

}  // namespace

void finish_checksum(net::MutableBytes frame, const fib::TunnelTable& tunnels) noexcept {
  const LinkHeader link = read_link_header(frame);
  finish_packet(link.ether_type, frame.subspan(link.length), tunnels, 0);
}

}  // namespace hopd::dataplane
