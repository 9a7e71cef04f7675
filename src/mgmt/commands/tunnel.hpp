#pragma once

#include "hopd/router/router.hpp"
#include "mgmt/grammar/grammar.hpp"
#include "mgmt/metrics/exposition.hpp"

// What other commands tell of tunnels.
namespace hopd::mgmt {

/// If a lookup's first way out is a tunnel, adds its endpoint and the way of the outer packets.
void add_tunnel_steps(const router::Router& router, net::InterfaceId out, net::IpAddress next_hop,
                      json::object& lookup);

void write_tunnel_metrics(Exposition& out, const router::Router& router);

}  // namespace hopd::mgmt
