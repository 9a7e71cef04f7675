#pragma once

#include <boost/json/object.hpp>

#include "sim/study/loads.hpp"
#include "sim/study/trials.hpp"

namespace hopd::sim {

struct SurveyOptions {
  bool silent = false;
  TrialOptions trials;
  /// Called where a failure has settled, in the process that simulates it.
  std::function<boost::json::value()> observe;
};

/// A network under each single failure.
struct Survey {
  struct Case {
    Failure failure;
    /// An item of "failures" in the output of `survey`.
    boost::json::object result;
    std::vector<std::uint64_t> sent;
    /// By `SurveyOptions::observe`.
    boost::json::value observed;
  };

  /// The most that an outlet sends, and the first case in which it does. None: no failure adds to its load.
  std::pair<std::uint64_t, const Case*> worst_load(std::size_t outlet) const;

  // Without a failure.
  Outlets outlets;
  Loads loads;
  std::vector<Finding> findings;

  std::vector<Case> cases;
};

/// The simulation has settled, and stays as it is.
Survey survey(Simulation& simulation, const SurveyOptions& options);

/// As `--fail` takes it.
std::string name_of(const Description& description, const Failure& failure);

}  // namespace hopd::sim
