#include "dataplane/observe/tracer.hpp"

#include "dataplane/pipeline/ethernet.hpp"
#include "hopd/forward/tunnel.hpp"

namespace hopd::dataplane {

void Tracer::trace(TracedPacket packet, bool ip) {
  packet.worker = static_cast<unsigned>(worker_);
  for (const ActiveTrace& session : config_->traces) {
    if (session.filter.matches(packet, ip) && !report({session.id, packet}, {})) ++*session.missed;
  }
}

void Tracer::capture_each(net::PortId port, std::span<rte_mbuf* const> buffers, bool outbound) {
  const fib::InterfaceView& view = fib_.interfaces();
  const net::PortId link = view.bond_of[index(port)].value_or(port);
  for (const ActiveCapture& session : config_->captures) {
    if (!fib_.tunnels().on(session.interface).empty()) {
      for (const rte_mbuf* buffer : buffers) capture_inner(session, frame_of(*buffer), outbound);
      continue;
    }
    if (index(session.interface) >= view.interfaces.size() || view[session.interface].port != link) continue;
    for (std::size_t first = 0; first < buffers.size(); first += FrameSet::capacity) {
      const auto some = buffers.subspan(first, std::min(FrameSet::capacity, buffers.size() - first));
      session.filter.candidates(some, simd_).for_each([&](std::size_t i) {
        const net::Bytes frame = frame_of(*some[i]);
        const LinkHeader header = read_link_header(frame);
        // LACP concerns each interface on the bond.
        const bool is_lacp = link != port && header.ether_type == fib::slow_protocols::ether_type;
        if (is_lacp || view.find(link, header.vlan) == session.interface) capture_one(session, frame, outbound);
      });
    }
  }
}

/// A tunnel's frames pass a port, whoever sends or takes them, and so are all found there.
void Tracer::capture_inner(const ActiveCapture& session, net::Bytes frame, bool outbound) {
  for (unsigned depth = 0; depth < net::max_tunnel_depth; ++depth) {
    const auto packet = net::IpPacket::parse(frame.subspan(read_link_header(frame).length));
    const auto outer = packet ? net::TunnelPacket::parse(*packet) : std::nullopt;
    const fib::Endpoint* end = outer ? fib_.tunnels().find(outbound ? outer->id.reversed() : outer->id) : nullptr;
    if (end == nullptr || packet->payload().size() + untagged_header > inner_.size()) return;

    const net::MutableBytes payload{inner_.data() + untagged_header, packet->payload().size()};
    std::memmove(payload.data(), packet->payload().data(), payload.size());
    frame = forward::inner_frame(payload, *outer, *end, end->mac);
    if (end->interface == session.interface) return capture_one(session, frame, outbound);
  }
}

void Tracer::capture_one(const ActiveCapture& session, net::Bytes frame, bool outbound) {
  if (!session.filter.matches(frame, scratch_)) return;
  const CapturedFrame captured{.time = std::chrono::system_clock::now().time_since_epoch(),
                               .outbound = outbound,
                               .length = static_cast<std::uint32_t>(frame.size())};
  if (!report({session.id, captured}, frame)) ++*session.missed;
}

bool Tracer::report(const TraceEvent& event, net::Bytes bytes) {
  if (!worker_set_[worker_].trace_events.push(event, bytes)) return false;
  worker_set_.control_doorbell().ring();
  return true;
}

}  // namespace hopd::dataplane
