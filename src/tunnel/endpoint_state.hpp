#pragma once

#include "hopd/tunnel/tunnels.hpp"

namespace hopd::tunnel {

/// What is remembered of one endpoint: whether its route has led into the tunnel, and how wide its path is.
class EndpointState {
 public:
  // A protocol that runs on both sides of a tunnel may put its route through the tunnel in place of the one that the
  // tunnel needs. That one returns once the tunnel is down, so only a hold keeps the two from taking turns.
  static constexpr net::Duration first_hold = 30s;
  static constexpr net::Duration longest_hold = 1h;
  /// RFC 1191 6.3 and RFC 8201 4.
  static constexpr net::Duration path_mtu_lifetime = 10min;

  /// Takes note of the route and of the time. True when a hold begins.
  bool follow(const rib::EndpointRoute& route, net::TimePoint now);
  /// Ends the hold, and keeps the next `follow` from beginning one.
  void forgive();
  /// False when it is not believed, or is no news.
  bool learn_path_mtu(net::Family family, std::uint32_t mtu, net::TimePoint now);

  link::InterfaceState state() const { return state_; }
  std::optional<net::TimePoint> held_until() const { return held_until_; }
  std::optional<std::uint16_t> path_mtu() const { return path_mtu_; }
  /// When `follow` is due though the route stays.
  std::optional<net::TimePoint> deadline() const;

 private:
  link::InterfaceState state_ = link::InterfaceState::no_route;
  std::vector<rib::Exit> exits_;
  net::TimePoint last_hold_ended_;
  net::Duration next_hold_ = first_hold;
  std::optional<net::TimePoint> held_until_;
  std::optional<std::uint16_t> path_mtu_;
  net::TimePoint path_mtu_expires_;
};

}  // namespace hopd::tunnel
