#pragma once

#include <deque>

#include "hopd/host/host.hpp"
#include "hopd/net/ipv4.hpp"

namespace hopd::host {

/// Routes, fragments and sends the router's own packets.
class Output {
 public:
  static constexpr std::size_t max_looped = 256;

  struct Path {
    net::InterfaceId interface = net::no_interface;
    net::Ipv4Address next_hop;
    /// The address to send from where the sender names none. Unspecified when the router has no address at all.
    net::Ipv4Address source;
    std::size_t mtu = 0;
    /// The destination is the router itself.
    bool loops = false;
  };

  using Receiver = std::function<void(const forward::Punt&, net::Bytes)>;

  /// `loopback` gets the packets for the router's own addresses, never from inside `send`.
  Output(net::Scheduler& scheduler, const fib::Fib& fib, const link::Interfaces& interfaces, link::Neighbors& neighbors,
         net::EventCounters<HostEvent>& counters, std::uint16_t first_id, Receiver loopback);

  /// With an interface, the header's destination is the next hop on it. With `no_interface`, the routes decide.
  std::optional<Path> find_path(const net::Ipv4Header& header, net::InterfaceId interface = net::no_interface) const;

  /// Fills in the id, and the source if it is unspecified. Counts the reason when it returns false.
  bool send(const std::optional<Path>& path, net::Ipv4Header header, net::Bytes payload);

 private:
  struct Looped {
    net::InterfaceId interface;
    net::Buffer packet;
  };

  std::optional<Path> path_through(net::InterfaceId id, net::Ipv4Address next_hop) const;
  net::Ipv4Address any_address() const;
  bool fail(HostEvent reason);
  void transmit(const Path& path, const net::Ipv4Packet& packet);
  void deliver_looped();

  const fib::Fib& fib_;
  const link::Interfaces& interfaces_;
  link::Neighbors& neighbors_;
  net::EventCounters<HostEvent>& counters_;
  std::uint16_t next_id_;
  Receiver loopback_;
  std::deque<Looped> looped_;
  net::Timer loop_timer_;
};

}  // namespace hopd::host
