#pragma once

#include <boost/json/object.hpp>

#include "hopd/sim/simulation.hpp"

namespace hopd::sim {

struct Comparison {
  /// The output of `diff`.
  boost::json::object result;
  bool differs = false;
  /// A destination in use is lost, there is a new finding, or a check of packets has changed.
  bool may_harm = false;
};

/// Of two networks that have settled. Routers and interfaces are matched by name.
Comparison compare(const Simulation& before, const Simulation& after);

}  // namespace hopd::sim
