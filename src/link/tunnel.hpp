#pragma once

#include "hopd/link/interfaces.hpp"

namespace hopd::link {

/// What a tunnel has in place of its port's state.
PortState state_of_tunnel(const InterfaceSettings& settings, const Underlay& underlay);

/// Fills in a tunnel's `endpoints`, but for their ids, and the link addresses that GRE's stations go by.
void derive_endpoints(Interface& interface);

}  // namespace hopd::link
