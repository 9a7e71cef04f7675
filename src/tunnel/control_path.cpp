#include "tunnel/control_path.hpp"

#include "hopd/forward/flow_hash.hpp"
#include "hopd/forward/tunnel.hpp"

namespace hopd::tunnel {
namespace {

/// The router's own packets to an endpoint are one flow, so that BFD watches the path that the hellos take.
std::uint32_t own_flow(const fib::Endpoint& to) { return forward::flow_hash(to.id.local(), to.id.remote(), 0); }

/// Stands for a worker's queues.
class ControlSink final : public forward::Sink {
 public:
  explicit ControlSink(const Context& context) : context_(context) {}

  net::TimePoint now() override { return context_.scheduler.now(); }
  void transmit(const fib::Adjacency& adjacency, net::Bytes ip_header, net::Bytes payload) override {
    context_.devices.transmit(adjacency.port, adjacency.interface, forward::frame_for(adjacency, ip_header, payload));
  }
  void punt(const forward::Punt& punt, net::Bytes packet) override {
    punted.emplace_back(punt, net::Buffer{packet.begin(), packet.end()});
  }
  void to_linux(net::InterfaceId in, net::Bytes frame, bool copy) override {
    lost = !context_.devices.give_to_mirror(in, frame) && !copy;
  }
  void decapsulated(net::InterfaceId tunnel, net::Bytes frame) override {
    context_.interfaces.add_traffic(tunnel, {.rx_packets = 1, .rx_bytes = frame.size()});
  }
  void encapsulated(net::InterfaceId tunnel, std::size_t length) override {
    context_.interfaces.add_traffic(tunnel, {.tx_packets = 1, .tx_bytes = length});
  }

  /// They wait until the rules are done, as they may change the FIB.
  std::vector<std::pair<forward::Punt, net::Buffer>> punted;
  bool lost = false;

 private:
  const Context& context_;
};

}  // namespace

const fib::Adjacency* ControlPath::way_to(const fib::Endpoint* endpoint, std::uint8_t tos) const {
  if (endpoint == nullptr || endpoint->mtu == 0 || depth_ == net::max_tunnel_depth) return nullptr;
  const fib::Adjacency& way = context_.fib.follow(context_.fib.step(endpoint->way), tos, own_flow(*endpoint));
  return has_interface(way.disposition) ? &way : nullptr;
}

void ControlPath::transmit(net::InterfaceId tunnel, fib::EndpointId to, net::Bytes frame) {
  const fib::Endpoint* endpoint = context_.fib.tunnels().of(tunnel, to);
  const fib::Adjacency* way = way_to(endpoint, net::tos_in(frame));
  if (way == nullptr) return counters_.add(TunnelEvent::unsent);
  context_.interfaces.add_traffic(tunnel, {.tx_packets = 1, .tx_bytes = frame.size()});
  const net::Buffer packet = endpoint->header.wrapped(frame, own_flow(*endpoint));
  ++depth_;
  const net::Subscription done = net::make_subscription([this] { --depth_; });
  context_.host.send_outer(way->interface, way->next_hop_to(endpoint->id.remote()), net::IpPacket{packet},
                           endpoint->path_mtu);
}

net::Subscription ControlPath::keep_alive(net::InterfaceId tunnel, fib::EndpointId to, link::Keepalive&& keepalive) {
  const fib::Endpoint* endpoint = context_.fib.tunnels().of(tunnel, to);
  const fib::Adjacency* way = way_to(endpoint, host::tos_network_control);
  if (way == nullptr) return nullptr;
  keepalive.next = [header = endpoint->header, flow = own_flow(*endpoint), frame = std::move(keepalive.next)] {
    return header.wrapped(frame(), flow);
  };
  ++depth_;
  const net::Subscription done = net::make_subscription([this] { --depth_; });
  return context_.neighbors.keep_alive(way->interface, way->next_hop_to(endpoint->id.remote()), std::move(keepalive));
}

bool ControlPath::receive_reassembled(const forward::Punt& arrival, const net::IpPacket& packet) {
  using Action = forward::Verdict::Action;
  if (!context_.fib.tunnels().terminates(packet)) return false;
  counters_.add(TunnelEvent::reassembled);
  net::Buffer bytes{packet.bytes().begin(), packet.bytes().end()};
  ControlSink sink{context_};
  const Action action = forward::process_reassembled(context_.fib, arrival, bytes, context_.worker, sink).action;
  if (action == Action::drop || sink.lost) counters_.add(TunnelEvent::reassembled_dropped);
  for (const auto& [punt, inner] : sink.punted) context_.receive(punt, inner);
  return true;
}

}  // namespace hopd::tunnel
