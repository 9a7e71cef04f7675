#pragma once

#include "hopd/sim/simulation.hpp"

namespace hopd::sim {

/// All that is wrong with a network on which `settle` has run, sorted. docs/hopsim.md has the rules.
std::vector<Finding> check(const Simulation& simulation);

}  // namespace hopd::sim
