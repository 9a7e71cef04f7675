#pragma once

#include "hopd/fib/tunnel_table.hpp"
#include "hopd/tunnel/tunnels.hpp"

namespace hopd::tunnel {

/// The tunnels' packets on the control thread.
class ControlPath final : public link::TunnelOutput {
 public:
  ControlPath(const Context& context, net::EventCounters<TunnelEvent>& counters)
      : context_(context), counters_(counters) {}

  void transmit(net::InterfaceId tunnel, fib::EndpointId to, net::Bytes frame) override;
  net::Subscription keep_alive(net::InterfaceId tunnel, fib::EndpointId to, link::Keepalive&& keepalive) override;

  /// Forwards what an outer packet holds, as a worker would have. False if it is for no tunnel.
  bool receive_reassembled(const forward::Punt& arrival, const net::IpPacket& packet);

 private:
  /// Null where there is none.
  const fib::Adjacency* way_to(const fib::Endpoint* endpoint, std::uint8_t tos) const;

  const Context& context_;
  net::EventCounters<TunnelEvent>& counters_;
  /// The tunnels that the packet being sent has entered.
  unsigned depth_ = 0;
};

}  // namespace hopd::tunnel
