#pragma once

#include <optional>

#include "hopd/fib/adjacency.hpp"
#include "hopd/forward/drop_reason.hpp"
#include "hopd/forward/punt.hpp"
#include "hopd/net/time.hpp"
#include "hopd/net/wire.hpp"

namespace hopd::fib {
class Fib;
}

namespace hopd::forward {

/// Takes what the rare path puts out.
class Sink {
 public:
  virtual ~Sink() = default;

  /// For the rates of filters.
  virtual net::TimePoint now() = 0;
  /// Sends the adjacency's link header, `ip_header` and `payload` as one frame.
  virtual void transmit(const fib::Adjacency& adjacency, net::Bytes ip_header, net::Bytes payload) = 0;
  /// The same for a packet that leaves whole. It still lies in its frame, so it needs no copy. Nothing follows this
  /// call.
  virtual void transmit_in_place(const fib::Adjacency& adjacency, net::MutableBytes packet) {
    transmit(adjacency, packet, {});
  }
  virtual void punt(const Punt& punt, net::Bytes packet) = 0;
  /// Gives the whole frame to the mirror of the interface. `copy`: the control thread gets the packet too.
  virtual void to_linux(net::InterfaceId /*in*/, net::Bytes /*frame*/, bool /*copy*/) {}
  /// A frame has come out of a tunnel, and the rules go on with it.
  virtual void decapsulated(net::InterfaceId /*tunnel*/, net::Bytes /*frame*/) {}
  /// A frame of this length has gone into one. `transmit` gets the outer packet.
  virtual void encapsulated(net::InterfaceId /*tunnel*/, std::size_t /*length*/) {}
};

/// What `Sink::transmit` is to send.
net::Buffer frame_for(const fib::Adjacency& adjacency, net::Bytes ip_header, net::Bytes payload);

struct Frame {
  net::PortId port{};
  net::MutableBytes bytes;
  /// The NIC's flow hash, where it gave one.
  std::optional<std::uint32_t> nic_hash;
  /// Whose share of the filters' counters it adds to.
  std::size_t worker = 0;
  /// A stage has let it pass, and has charged it to the rule's counters and rate.
  filter::PerDirection<bool> counted_by_filter;
  /// The tunnel that it has come out of, and how many there were in all. Then `port` does not count.
  net::InterfaceId tunnel = net::no_interface;
  std::uint8_t tunnel_depth = 0;
};

/// What became of a frame, for counters and traces.
struct Verdict {
  enum class Action : std::uint8_t { forward, local, resolve, drop, kernel };

  Action action = Action::drop;
  /// For `drop`.
  DropReason reason = DropReason::not_ip;
  net::InterfaceId in = net::no_interface;
  /// Set once a route is chosen.
  net::InterfaceId out = net::no_interface;
  net::IpAddress next_hop;
  /// For `forward`: the link address used, and more than 1 where the packet was fragmented.
  net::MacAddress next_hop_mac;
  std::uint16_t frames = 0;
  /// For `forward` on a bond: the port that it left by.
  std::optional<net::PortId> member;
  /// Where the outer packet goes, if `out` is a tunnel.
  net::IpAddress endpoint;
  /// Those that decided, in the filters that it met.
  filter::PerDirection<filter::RuleId> rules;
};

/// Applies every forwarding rule to one frame, which it may change. The pipeline's stages are a shortcut for the
/// common cases, with the same result. It allocates nothing and is safe on any thread that reads the FIB.
Verdict process(const fib::Fib& fib, const Frame& frame, Sink& sink) noexcept;

}  // namespace hopd::forward
