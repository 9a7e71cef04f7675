#pragma once

#include "hopd/sim/machine.hpp"

// How long a router's timers can keep it from acting, and so how long a network must be watched.
namespace hopd::sim {

/// From the start of the router or of a link, until it has met every neighbour.
net::Duration meeting_time(const router::Settings& settings);
/// The longest that it may hold news back.
net::Duration quiet_time(const router::Settings& settings);
/// Until it notices that a neighbour on the interface has fallen silent.
net::Duration detection_time(const Machine& machine, const std::string& interface);
/// The same for neighbours that are reached across other routers, which any failure may cut off.
net::Duration remote_detection_time(const Machine& machine);
/// It is in the middle of something that may yet change a route.
bool is_busy(const Machine& machine);

}  // namespace hopd::sim
