#pragma once

#include <gtest/gtest.h>

#include "hopd/rip/rip.hpp"
#include "sim/network.hpp"
#include "support/literals.hpp"

namespace hopd::rip {

/// Runs RIP on every interface of every router, and starts them.
void start_rip(sim::Network& network, const InterfaceSettings& settings = {});

/// The hop count in the active route to `to`'s loopback, which is itself advertised at 1. Nothing without a route.
std::optional<unsigned> hops(const sim::Node& from, const sim::Node& to);

/// The first place where the routers differ from a breadth-first search over the links that work, in metric, in the
/// number of equal paths or in where a packet goes. Empty when there is none.
std::string first_wrong_route(sim::Network& network);

testing::AssertionResult converges(sim::Network& network, net::Duration limit);

}  // namespace hopd::rip
