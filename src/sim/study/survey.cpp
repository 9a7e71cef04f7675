#include "sim/study/survey.hpp"

#include <algorithm>
#include <boost/json/parse.hpp>
#include <boost/json/value_from.hpp>
#include <boost/json/value_to.hpp>

#include "config/sections/interface_checks.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"
#include "sim/commands/studies.hpp"
#include "sim/description/names.hpp"
#include "sim/study/outage.hpp"

namespace hopd::sim {
namespace {

std::vector<std::string> router_names(const Description& description, const std::vector<std::size_t>& routers) {
  std::vector<std::string> names;
  names.reserve(routers.size());
  for (const std::size_t router : routers) names.push_back(description.routers[router].name);
  return names;
}

/// The ends of a link that keeps its carrier go on sending to each other's addresses over it, which surprises nobody.
void drop_own_addresses(const Description& description, const Failure& failure, std::vector<Finding>& findings) {
  if (!failure.silent || failure.interface.empty()) return;
  const link::InterfaceSettings& failed = description.settings_of({failure.router, failure.interface});
  const auto is_own = [&](net::IpPrefix one) { return one.is_host() && config::is_on_link(failed, one.address()); };
  std::erase_if(findings, [&](const Finding& finding) {
    return finding.kind == Finding::Kind::black_hole && std::ranges::all_of(finding.prefixes, is_own);
  });
}

/// `check` takes a packet that a route drops on purpose for no fault. It is one if it arrived before the failure.
void add_unexplained_cuts(const Description& description, const Failure& failure, const Outage& outage,
                          std::vector<Finding>& findings) {
  std::set<net::IpPrefix> explained;
  for (const Finding& finding : findings) explained.insert(finding.prefixes.begin(), finding.prefixes.end());
  std::map<std::vector<std::size_t>, std::vector<net::IpPrefix>> groups;
  for (const auto& [routers, prefix] : outage.cuts) {
    if (!explained.contains(prefix)) groups[routers].push_back(prefix);
  }
  const Locator& locate = *description.routers[failure.router].locate;
  const Location cause = failure.interface.empty() ? locate.key({}) : locate.key({"interfaces", failure.interface});
  for (const auto& [routers, prefixes] : groups) {
    const auto sources = router_names(description, routers);
    findings.push_back({Finding::Kind::unreachable,
                        cause,
                        sources.front(),
                        fmt::format("{} can no longer reach {}", some_of(sources), some_in(mgmt::strings_of(prefixes))),
                        {},
                        prefixes});
  }
}

json::object result_of(const Description& description, const Failure& failure, const Outage& outage,
                       const std::vector<Finding>& findings, const Loads& loads) {
  ReachGroups cut_off;
  for (const auto& [routers, prefix] : outage.cuts) {
    cut_off[router_names(description, routers)].push_back(to_string(prefix));
  }
  return {{"failure", name_of(description, failure)},
          {"kind", failure.interface.empty() ? "router" : "link"},
          {"findings", findings_json(findings)},
          {"cut_off", groups_json(cut_off)},
          {"gone", mgmt::strings_of(outage.gone)},
          {"no_backup", mgmt::strings_of(outage.no_backup)},
          {"loss_ms", mgmt::milliseconds_of(outage.loss)},
          {"settled_ms", outage.settling.settled ? json::value(mgmt::milliseconds_of(outage.settling.time)) : nullptr},
          {"lost_bps", loads.lost}};
}

}  // namespace

std::string name_of(const Description& description, const Failure& failure) {
  return failure.interface.empty() ? description.routers[failure.router].name
                                   : description.name_of({failure.router, failure.interface});
}

std::pair<std::uint64_t, const Survey::Case*> Survey::worst_load(std::size_t outlet) const {
  std::pair<std::uint64_t, const Case*> worst{loads.sent[outlet], nullptr};
  for (const Case& each : cases) {
    if (each.sent[outlet] > worst.first) worst = {each.sent[outlet], &each};
  }
  return worst;
}

Survey survey(Simulation& simulation, const SurveyOptions& options) {
  const Description& description = simulation.description();
  Survey whole{Outlets{simulation}};
  whole.loads = carry_demands(simulation, whole.outlets);
  whole.findings = check_with_loads(simulation, whole.outlets, whole.loads);
  // In a network that never rests, nothing could be put down to a failure.
  if (!simulation.settling().settled) return whole;

  const Baseline baseline{simulation};
  const std::vector<Failure> failures = single_failures(simulation, options.silent);
  const auto try_failure = [&](std::size_t index) {
    const Outage outage = baseline.suffer(simulation, failures[index]);
    const Loads loads = carry_demands(simulation, whole.outlets);
    auto findings = new_findings(whole.findings, check_with_loads(simulation, whole.outlets, loads));
    drop_own_addresses(description, failures[index], findings);
    add_unexplained_cuts(description, failures[index], outage, findings);
    std::string answer;
    mgmt::append_json(answer, json::object{{"result", result_of(description, failures[index], outage, findings, loads)},
                                           {"sent", json::value_from(loads.sent)},
                                           {"observed", options.observe ? options.observe() : nullptr}});
    return answer;
  };

  json::parse_options any_bytes;
  any_bytes.allow_invalid_utf8 = true;
  for (const std::string& text : run_trials(failures.size(), try_failure, options.trials)) {
    json::value answer = json::parse(text, {}, any_bytes);
    whole.cases.push_back({failures[whole.cases.size()], std::move(answer.at("result").as_object()),
                           json::value_to<std::vector<std::uint64_t>>(answer.at("sent")),
                           std::move(answer.at("observed"))});
  }
  return whole;
}

}  // namespace hopd::sim
