#include <algorithm>
#include <boost/json/value_to.hpp>
#include <cmath>

#include "mgmt/grammar/text.hpp"
#include "sim/commands/studies.hpp"
#include "sim/description/names.hpp"

namespace hopd::sim {
namespace {

constexpr std::size_t most_jobs = 1024;

json::array loads_json(const Description& description, const Survey& whole) {
  json::array items;
  for (std::size_t outlet = 0; outlet < whole.outlets.all().size(); ++outlet) {
    const auto& [end, speed] = whole.outlets.all()[outlet];
    const auto [most, cause] = whole.worst_load(outlet);
    if (most == 0) continue;
    const double share = static_cast<double>(most) / static_cast<double>(std::max<std::uint64_t>(speed, 1));
    items.push_back(json::object{{"interface", description.name_of(end)},
                                 {"speed_bps", speed != 0 ? json::value(speed) : nullptr},
                                 {"load_bps", whole.loads.sent[outlet]},
                                 {"worst_bps", most},
                                 {"worst_percent", speed != 0 ? json::value(std::round(share * 1000) / 10) : nullptr},
                                 {"worst_failure", cause != nullptr ? cause->result.at("failure") : nullptr}});
  }
  std::ranges::stable_sort(items, std::greater{}, [](const json::value& item) {
    return item.at("worst_percent").is_null() ? 0 : item.at("worst_percent").as_double();
  });
  return items;
}

bool has_any(const json::value& item, std::string_view list) { return !item.at(list).as_array().empty(); }

std::string cut_off_cell(const json::object& failure) {
  std::string lines;
  for (const json::value& group : failure.at("cut_off").as_array()) {
    lines += fmt::format("{} from {}\n", some_in(group.at("routers")), some_in(group.at("prefixes")));
  }
  return lines.empty() ? "-" : lines;
}

std::string no_backup_cell(const json::object& failure) {
  const json::array& prefixes = failure.at("no_backup").as_array();
  if (prefixes.empty()) return "-";
  return mgmt::value_text(prefixes.front()) + (prefixes.size() > 1 ? fmt::format(" +{}", prefixes.size() - 1) : "");
}

std::string survey_text(const json::value& result) {
  const json::array& failures = result.at("failures").as_array();
  std::string text;
  const auto add_findings = [&](const std::string& heading, const json::value& holder) {
    if (!has_any(holder, "findings")) return;
    text += heading + ":\n";
    for (const json::value& finding : holder.at("findings").as_array()) text += finding_text(finding);
    text += '\n';
  };
  add_findings("Without a failure", result);
  json::array felt;
  for (const json::value& failure : failures) {
    add_findings(fmt::format("When {} fails", mgmt::cell(failure, "failure")), failure);
    if (has_any(failure, "cut_off") || has_any(failure, "no_backup") || failure.at("loss_ms").to_number<double>() > 0) {
      felt.push_back(failure);
    }
  }
  if (!felt.empty()) {
    text += mgmt::describe(
        felt, {{"Failure", "failure"}, {"Loss", "loss_ms"}, {"No backup", no_backup_cell}, {"Cut off", cut_off_cell}});
    text += '\n';
  }
  if (has_any(result, "loads")) {
    text += mgmt::describe(result.at("loads"), {{"Out of", "interface"},
                                                {"Load", "load_bps"},
                                                {"Worst", "worst_bps"},
                                                {"Share", "worst_percent"},
                                                {"When failed", "worst_failure"}});
    text += '\n';
  }
  return text + fmt::format("{} tried: {} with findings, {} without any loss of traffic.\n",
                            counted(failures.size(), "failure"),
                            std::ranges::count_if(failures, [](const auto& one) { return has_any(one, "findings"); }),
                            std::ranges::count_if(failures, [](const json::value& one) {
                              return !has_any(one, "cut_off") && one.at("loss_ms").to_number<double>() == 0;
                            }));
}

}  // namespace

std::string some_in(const json::value& strings) { return some_of(json::value_to<std::vector<std::string>>(strings)); }

std::vector<mgmt::Parameter> with_survey_options(std::vector<mgmt::Parameter> parameters) {
  parameters.push_back(mgmt::flag("silent", "Carriers stay up, so only BFD and timers notice a failure"));
  parameters.push_back(mgmt::option("jobs", "N", "How many failures are simulated at once (one for each CPU)"));
  return parameters;
}

SurveyOptions survey_options(const Workspace& workspace, const mgmt::Arguments& arguments) {
  SurveyOptions options{.silent = arguments.has("silent"),
                        .trials = {.jobs = arguments.number("jobs", 1, most_jobs).value_or(0)}};
  if (!workspace.streams().interactive) return options;
  options.trials.progress = [&workspace](std::size_t done, std::size_t all) {
    workspace.streams().error(done < all ? fmt::format("\r{} of {} failures", done, all) : "\r\033[K");
  };
  return options;
}

void add_survey_command(mgmt::Grammar& grammar, Workspace& workspace) {
  const auto run = [&workspace](const mgmt::Arguments& arguments, mgmt::Reply& reply) {
    const SurveyOptions options = survey_options(workspace, arguments);
    const Survey whole = survey(workspace.simulation(), options);
    workspace.found = !whole.findings.empty();
    json::array failures;
    for (const Survey::Case& each : whole.cases) {
      workspace.found |= !each.result.at("findings").as_array().empty();
      failures.push_back(each.result);
    }
    reply.result(json::object{{"findings", findings_json(whole.findings)},
                              {"lost_bps", whole.loads.lost},
                              {"failures", std::move(failures)},
                              {"loads", loads_json(workspace.description(), whole)}});
  };
  grammar.add({.words = "survey",
               .help = "Fail each link and each router in turn, and tell what is lost and how the loads grow",
               .parameters = with_survey_options({}),
               .run = run,
               .text = survey_text});
}

}  // namespace hopd::sim
