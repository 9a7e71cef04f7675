#include "forward/encapsulate.hpp"
#include "hopd/forward/flow_hash.hpp"
#include "hopd/forward/fragmenter.hpp"
#include "hopd/forward/header_update.hpp"
#include "hopd/forward/mss_clamp.hpp"
#include "hopd/forward/rules.hpp"

namespace hopd::forward {
namespace {

/// Gives the number of frames.
std::uint16_t send_ipv4(PacketContext& context, Sink& sink, net::MutableBytes bytes, const fib::Adjacency& adjacency,
                        std::uint16_t mtu) {
  const net::Ipv4Packet packet{bytes};
  update_header(context.fib, bytes.first(packet.header().size()), context.options, context.view[context.verdict.out],
                context.verdict.next_hop);
  if (bytes.size() <= mtu) {
    sink.transmit_in_place(adjacency, bytes);
    return 1;
  }
  std::uint16_t frames = 0;
  Fragmenter fragmenter{packet.header(), packet.payload(), mtu};
  for (; const auto fragment = fragmenter.next(); ++frames) {
    sink.transmit(adjacency, fragment->header, fragment->payload);
  }
  return frames;
}

std::uint16_t send_ipv6(Sink& sink, net::MutableBytes bytes, const fib::Adjacency& adjacency) {
  --bytes[net::ipv6::hop_limit_at];
  sink.transmit_in_place(adjacency, bytes);
  return 1;
}

/// An address of a point-to-point link's subnet that neither end has would pass to and fro (RFC 4443 3.1).
bool would_bounce(const PacketContext& context, const net::IpPacket& packet, const fib::Adjacency& adjacency) {
  if (packet.is_ipv4() || adjacency.interface != context.verdict.in || !leads_to_any_peer(adjacency)) return false;
  return std::ranges::any_of(context.in().addresses,
                             [&](const auto& own) { return own.network().contains(packet.destination()); });
}

Verdict drop_as_outer(PacketContext& context, const Verdict& outer) {
  context.verdict.rules.out = outer.rules.out;
  return context.drop(outer.reason);
}

}  // namespace

Verdict output(PacketContext& context, const net::IpPacket& packet, const fib::Adjacency& adjacency) {
  Verdict& verdict = context.verdict;
  const net::Family family = packet.family();
  // The adjacency may be newer or older than the view of the interfaces.
  if (index(verdict.out) >= context.view.interfaces.size() || !context.view[verdict.out].usable) {
    return context.refuse(DropReason::unreachable, packet, net::icmp_error::host_unreachable[family]);
  }
  if (const auto stopped = filter_out(context, packet)) return *stopped;
  if (would_bounce(context, packet, adjacency)) {
    return context.refuse(DropReason::unreachable, packet, net::icmp_error::host_unreachable[family]);
  }
  const fib::InterfaceEntry& out = context.view[verdict.out];
  std::optional<Encapsulator> tunnel;
  const fib::Endpoint* endpoint = endpoint_behind(context.fib, adjacency);
  if (endpoint != nullptr || adjacency.disposition == fib::Disposition::encapsulate) {
    if (endpoint != nullptr) verdict.endpoint = endpoint->id.remote();
    const std::uint32_t flow = flow_hash(packet.bytes().data(), context.fib.hash_seed(), context.frame.nic_hash);
    if (!tunnel.emplace(context, endpoint, packet.tos(), flow).has_way()) {
      return context.refuse(DropReason::endpoint_unreachable, packet, net::icmp_error::host_unreachable[family]);
    }
  }
  const bool resolved = adjacency.has_header();
  const std::uint16_t mtu = tunnel ? tunnel->mtu(family) : resolved ? adjacency.mtu : out.mtu;

  if (packet.total_length() > mtu) {
    if (packet.dont_fragment()) return context.refuse(too_big[family], packet, net::icmp_error::too_big[family], mtu);
    // The offsets of its pieces would not fit their field.
    if (packet.fragment_offset() + packet.total_length() > net::ipv4::max_packet) {
      return context.drop(DropReason::bad_total_length);
    }
  }
  if (tunnel && tunnel->would_multiply(packet)) return context.drop(DropReason::tunnel_too_deep);

  if (verdict.out == verdict.in && context.options.source_route == 0 && context.fib.redirects() &&
      calls_for_redirect(out, packet.source(), packet.destination(), verdict.next_hop)) {
    context.request_icmp(packet, net::icmp_error::redirect[family],
                         packet.is_ipv4() ? verdict.next_hop.ipv4().value() : 0);
  }

  const net::MutableBytes bytes = context.in_frame(packet.bytes());
  if (const auto narrowest = clamping_mtu(context.in(), out)) clamp_mss(bytes, *narrowest);

  if (!resolved) {
    if (tunnel) tunnel->apply_filters(packet, adjacency);
    if (tunnel && tunnel->stopped) return drop_as_outer(context, *tunnel->stopped);
    Punt punt = context.arrival;
    punt.punt_class = PuntClass::resolve;
    punt.out = verdict.out;
    punt.next_hop = verdict.next_hop;
    context.sink.punt(punt, packet.bytes());
    verdict.action = Verdict::Action::resolve;
    return verdict;
  }

  const auto way = on_member(context, packet, adjacency);
  if (!way) return context.drop(DropReason::interface_down);
  Sink& sink = tunnel ? *tunnel : context.sink;
  verdict.frames = packet.is_ipv4() ? send_ipv4(context, sink, bytes, *way, mtu) : send_ipv6(sink, bytes, *way);
  if (tunnel && tunnel->stopped) return drop_as_outer(context, *tunnel->stopped);
  verdict.action = Verdict::Action::forward;
  verdict.next_hop_mac = adjacency.destination_mac();
  return verdict;
}

}  // namespace hopd::forward
