#include "tunnel/endpoint_state.hpp"

namespace hopd::tunnel {
namespace {

link::InterfaceState state_for(rib::PathState path) {
  if (path == rib::PathState::usable) return link::InterfaceState::up;
  if (path == rib::PathState::loop) return link::InterfaceState::recursive_route;
  return path == rib::PathState::too_deep ? link::InterfaceState::too_deep : link::InterfaceState::no_route;
}

}  // namespace

bool EndpointState::follow(const rib::EndpointRoute& route, net::TimePoint now) {
  if (held_until_ && now >= *held_until_) {
    held_until_.reset();
    last_hold_ended_ = now;
    // The route has stayed away, so it was not the tunnel that displaced it.
    if (route.state != rib::PathState::usable) next_hold_ = first_hold;
  }
  const bool displaced = state_ == link::InterfaceState::up && route.displaced;
  if (displaced) {
    if (now - last_hold_ended_ > longest_hold) next_hold_ = first_hold;
    held_until_ = now + next_hold_;
    next_hold_ = std::min(4 * next_hold_, longest_hold);
  }
  state_ = held_until_ ? link::InterfaceState::recursive_route : state_for(route.state);

  if (now >= path_mtu_expires_ || route.exits != exits_) path_mtu_.reset();
  exits_ = route.exits;
  return displaced;
}

void EndpointState::forgive() {
  held_until_.reset();
  next_hold_ = first_hold;
  state_ = link::InterfaceState::no_route;
}

bool EndpointState::learn_path_mtu(net::Family family, std::uint32_t mtu, net::TimePoint now) {
  // So that a forged message cannot have each packet cut into many.
  constexpr net::PerFamily<std::uint32_t> least{576, net::ipv6::min_mtu};
  if (family == net::Family::ipv6 && mtu < least.ipv6) return false;
  mtu = std::max(mtu, least[family]);
  if (mtu >= path_mtu_.value_or(UINT16_MAX)) return false;
  path_mtu_ = static_cast<std::uint16_t>(mtu);
  path_mtu_expires_ = now + path_mtu_lifetime;
  return true;
}

std::optional<net::TimePoint> EndpointState::deadline() const {
  if (!path_mtu_) return held_until_;
  return std::min(path_mtu_expires_, held_until_.value_or(path_mtu_expires_));
}

}  // namespace hopd::tunnel
