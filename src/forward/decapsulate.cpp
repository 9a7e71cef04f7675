#include "forward/packet_context.hpp"
#include "hopd/forward/rules.hpp"
#include "hopd/forward/tunnel.hpp"
#include "hopd/net/checksum.hpp"

namespace hopd::forward {
namespace {

Verdict open_outer(PacketContext& context, const net::IpPacket& packet) {
  const auto parsed = net::TunnelPacket::parse(packet);
  if (!parsed) return context.drop(DropReason::bad_tunnel_header);
  const fib::Endpoint* from = context.fib.tunnels().find(parsed->id);
  if (from == nullptr) return context.drop(DropReason::unknown_endpoint);
  if (parsed->checksummed && net::internet_checksum(packet.payload()) != 0) {
    return context.drop(DropReason::bad_checksum);
  }
  if (context.arrival.tunnel_depth >= net::max_tunnel_depth) return context.drop(DropReason::tunnel_too_deep);
  // The table may be newer than the view of the interfaces.
  if (index(from->interface) >= context.view.interfaces.size()) return context.drop(DropReason::interface_down);

  const std::uint8_t outer_tos = packet.tos();
  const Frame inner{
      .bytes = inner_frame(context.in_frame(packet.payload()), *parsed, *from, context.view[from->interface].mac),
      .worker = context.frame.worker,
      .tunnel = from->interface,
      .tunnel_depth = static_cast<std::uint8_t>(context.arrival.tunnel_depth + 1)};
  const bool passes = net::inherit_ecn(outer_tos, parsed->ether_type, inner.bytes.subspan(net::inner_link_header));
  context.sink.decapsulated(inner.tunnel, inner.bytes);
  if (!passes) return {.reason = DropReason::tunnel_congestion, .in = inner.tunnel};
  return process(context.fib, inner, context.sink);
}

}  // namespace

bool outer_passes_reverse_path(const PacketContext& context, const net::IpPacket& packet) {
  const fib::Fib& fib = context.fib;
  const net::IpAddress source = packet.source();
  if (is_heard_without_route(context.in(), source) || context.passes_reverse_path(packet)) return true;
  // A fragment tells no key, so the tunnel is found by the route.
  return std::ranges::any_of(fib.tunnels().on(fib.lookup(source, 0, 0).interface), [&](const fib::Endpoint* from) {
    return from->id.remote() == source && from->mtu != 0 &&
           fib.passes_reverse_path(context.in().reverse_path, fib.step(from->way), context.arrival.in);
  });
}

Verdict decapsulate(PacketContext& context, const net::IpPacket& packet) {
  if (context.arrival.link_multicast) return context.drop(DropReason::link_broadcast);
  if (!outer_passes_reverse_path(context, packet)) return context.drop(DropReason::reverse_path);
  if (context.rehearsed) return context.deliver_locally(Recipient::hopd, PuntClass::local, packet.bytes());
  return open_outer(context, packet);
}

Verdict process_reassembled(const fib::Fib& fib, const Punt& arrival, net::MutableBytes packet, std::size_t worker,
                            Sink& sink) noexcept {
  const Frame frame{.bytes = packet, .worker = worker};
  PacketContext context{fib, fib.interfaces(), frame, sink, arrival, {.in = arrival.in}};
  return open_outer(context, net::IpPacket{packet});
}

}  // namespace hopd::forward
