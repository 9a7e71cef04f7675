#include "dataplane/pipeline/unfinished_checksum.hpp"
#include "fuzz/targets.hpp"
#include "hopd/forward/tunnel.hpp"
#include "hopd/net/checksum.hpp"

namespace hopd::fuzz {

/// An outer packet, through the parsers of GRE and VXLAN. What they take is sent back, and must come out the same.
void fuzz_tunnel(net::Bytes input) {
  const auto outer = net::IpPacket::parse_quoted(input);
  const auto packet = outer ? net::TunnelPacket::parse(*outer) : std::nullopt;
  if (!packet || input.size() > 9000) return;
  require(packet->inner_at <= outer->payload().size(), "the inner packet begins within the outer one");

  net::Buffer bytes{outer->bytes().begin(), outer->bytes().end()};
  const net::MutableBytes frame =
      forward::inner_frame(net::MutableBytes{bytes}.last(outer->payload().size()), *packet, {}, {});
  net::inherit_ecn(outer->tos(), packet->ether_type, frame.subspan(net::inner_link_header));
  dataplane::finish_checksum(frame, {});

  const net::Buffer sent = net::OuterHeader{packet->id, 64, /*checksum=*/true}.wrapped(frame, 0x12345678);
  const auto back = net::IpPacket::parse(sent);
  const auto again = back ? net::TunnelPacket::parse(*back) : std::nullopt;
  require(again && again->id == packet->id.reversed() && again->ether_type == packet->ether_type,
          "the headers are read as written");
  require(std::ranges::equal(back->payload().subspan(again->inner_at), frame.subspan(net::inner_link_header)),
          "the inner packet is unchanged");
  const bool gre = packet->id.type() == net::TunnelType::gre;
  const std::uint16_t start =
      gre ? 0 : net::pseudo_header_sum(back->source(), back->destination(), back->protocol(), back->payload().size());
  require(net::internet_checksum(back->payload(), start) == 0, "the checksum holds");
}

}  // namespace hopd::fuzz
