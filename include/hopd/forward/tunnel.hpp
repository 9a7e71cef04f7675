#pragma once

#include "hopd/fib/tunnel_table.hpp"
#include "hopd/forward/rare_path.hpp"

// The ways into the rules for tunnels, other than `process`.

namespace hopd::forward {

/// Gives the frame that an outer packet's payload holds. For GRE it writes a link header over the end of the outer
/// ones, which then lies partly before the payload.
inline net::MutableBytes inner_frame(net::MutableBytes payload, const net::TunnelPacket& packet,
                                     const fib::Endpoint& from, const net::MacAddress& own) {
  std::uint8_t* const start = payload.data() + packet.inner_at - net::inner_link_header;
  const net::MutableBytes frame{start, payload.data() + payload.size()};
  if (packet.id.type() == net::TunnelType::gre) {
    std::memcpy(start, &own, sizeof own);
    std::memcpy(start + sizeof own, &from.mac, sizeof own);
    net::store_u16(frame, 2 * sizeof own, packet.ether_type);
  }
  return frame;
}

/// For an outer packet that was put together from fragments, and so has passed the checks of its interface.
Verdict process_reassembled(const fib::Fib& fib, const Punt& arrival, net::MutableBytes packet, std::size_t worker,
                            Sink& sink) noexcept;

/// For an outer packet that a stage has made of one from `in`: applies the filter of the way out, and sends it. The
/// frame has no link header, and the inner packet's flow as its hash.
Verdict process_outer(const fib::Fib& fib, net::InterfaceId in, const Frame& packet, const fib::Adjacency& way,
                      Sink& sink) noexcept;

/// Sends one of the router's own frames, which no filter sees. It fits the tunnel's MTU. Gives the reason if it cannot.
std::optional<DropReason> send_own_frame(const fib::Fib& fib, const fib::Endpoint& to, net::Bytes frame,
                                         Sink& sink) noexcept;

}  // namespace hopd::forward
