#pragma once

#include "hopd/filter/filter.hpp"
#include "hopd/sim/forwarding.hpp"

namespace hopd::sim {

/// The position of the rule that stops the packet. For one without a key: the last of the rules that between them stop
/// every packet for its destination.
std::optional<std::size_t> stopping_rule(const filter::Filter& filter, const Packet& packet);

}  // namespace hopd::sim
