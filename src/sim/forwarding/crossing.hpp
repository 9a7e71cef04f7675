#pragma once

#include "hopd/sim/forwarding.hpp"

namespace hopd::sim {

/// Who gets a packet that the machine gives to this adjacency. It applies no filter and no other check.
Hop cross(const Machine& machine, const fib::Adjacency& way, net::IpAddress destination);

}  // namespace hopd::sim
