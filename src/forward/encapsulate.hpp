#pragma once

#include <boost/container/static_vector.hpp>

#include "forward/packet_context.hpp"
#include "hopd/fib/tunnel_table.hpp"

namespace hopd::forward {

/// Null unless the adjacency leads into a tunnel. Point-to-point VXLAN knows its endpoint before its peer's MAC.
const fib::Endpoint* endpoint_behind(const fib::Fib& fib, const fib::Adjacency& way);

/// Takes one flow into a tunnel, and into those that lie under it.
class Encapsulator final : public Sink {
 public:
  /// `to` may be null. The outer packets meet the filters on their way out, unless they are the router's own.
  Encapsulator(PacketContext& context, const fib::Endpoint* to, std::uint8_t tos, std::uint32_t flow, bool own = false);

  bool has_way() const { return !layers_.empty(); }
  /// For inner packets. IPv6's least is carried in outer fragments if need be (RFC 2473 7.1).
  std::uint16_t mtu(net::Family family) const {
    return family == net::Family::ipv4 ? mtu_ : std::max<std::uint16_t>(mtu_, net::ipv6::min_mtu);
  }
  /// It needs outer fragments, and is deep in tunnels already. In a routing loop each wrapping renews the hop limit, so
  /// its pieces would grow and be cut again without end.
  bool would_multiply(const net::IpPacket& packet) const;
  /// The parts make up a frame.
  void send(std::initializer_list<net::Bytes> parts);
  /// Applies only the filters, to a packet that the control thread is to send once it knows the MAC.
  void apply_filters(const net::IpPacket& packet, const fib::Adjacency& unresolved);

  net::TimePoint now() override { return context_.sink.now(); }
  void transmit(const fib::Adjacency& adjacency, net::Bytes ip_header, net::Bytes payload) override {
    send({adjacency.header(net::IpPacket::family_of(ip_header)), ip_header, payload});
  }
  void punt(const Punt& punt, net::Bytes packet) override { context_.sink.punt(punt, packet); }

  /// Why an outer packet was dropped.
  std::optional<Verdict> stopped;

 private:
  struct Layer {
    const fib::Endpoint* endpoint;
    /// What its outer packet leaves by.
    const fib::Adjacency* way;
  };

  bool passes_filter(const Layer& layer, net::Bytes packet);
  /// The control thread applies none, so it is done here for the layers from `depth` on, which `way` leads into. Only
  /// the bytes before the packet change.
  bool passes_filters_below(std::size_t depth, net::MutableBytes packet, const fib::Adjacency& way);

  PacketContext& context_;
  boost::container::static_vector<Layer, net::max_tunnel_depth> layers_;
  std::uint8_t tos_;
  std::uint32_t flow_;
  bool own_;
  std::uint16_t mtu_ = 0;
};

}  // namespace hopd::forward
