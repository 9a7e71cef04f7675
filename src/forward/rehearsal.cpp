#include "hopd/forward/rehearsal.hpp"

#include "forward/packet_context.hpp"

namespace hopd::forward {
namespace {

class IdleSink final : public Sink {
  net::TimePoint now() override { return {}; }
  void transmit(const fib::Adjacency&, net::Bytes, net::Bytes) override {}
  void punt(const Punt&, net::Bytes) override {}
};

}  // namespace

Verdict rehearse(const fib::Fib& fib, net::InterfaceId in, net::Buffer packet) {
  const net::IpAddress destination = net::IpPacket{packet}.destination();
  const Frame frame{.bytes = packet, .counted_by_filter = {true, true}};
  IdleSink sink;
  PacketContext context{fib, fib.interfaces(), frame, sink};
  context.rehearsed = true;
  context.verdict.in = context.arrival.in = in;
  context.arrival.link_multicast = destination.is_multicast() || destination.is_limited_broadcast();
  if (!context.in().usable) return context.drop(DropReason::interface_down);
  if (destination.is_ipv4()) return input_ipv4(context, packet);
  return context.takes_ipv6() ? input_ipv6(context, packet) : context.drop(DropReason::not_ip);
}

}  // namespace hopd::forward
