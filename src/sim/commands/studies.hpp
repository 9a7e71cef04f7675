#pragma once

#include "sim/commands/commands.hpp"
#include "sim/study/survey.hpp"

// What `survey`, `report` and `diff` share.
namespace hopd::sim {

/// Adds the parameters that `survey_options` reads.
std::vector<mgmt::Parameter> with_survey_options(std::vector<mgmt::Parameter> parameters);
SurveyOptions survey_options(const Workspace& workspace, const mgmt::Arguments& arguments);

/// The first few of an array of strings.
std::string some_in(const json::value& strings);

}  // namespace hopd::sim
