#pragma once

#include "sim/study/survey.hpp"

namespace hopd::sim {

struct Report {
  std::string html;
  /// Of the network without a failure.
  std::size_t findings = 0;
  std::size_t failures = 0;
};

/// Surveys a network that has settled. The page holds the answer to every click, and simulates nothing itself.
Report make_report(Simulation& simulation, const std::string& title, SurveyOptions options);

}  // namespace hopd::sim
