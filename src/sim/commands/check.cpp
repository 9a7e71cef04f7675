#include "hopd/sim/check.hpp"

#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"
#include "sim/commands/commands.hpp"
#include "sim/description/names.hpp"

namespace hopd::sim {
namespace {

std::string check_text(const json::value& result) {
  const json::array& findings = result.at("findings").as_array();
  std::string text;
  for (const json::value& finding : findings) text += finding_text(finding);
  return text + fmt::format("{} in {} and {}.\n",
                            findings.empty() ? "No findings" : counted(findings.size(), "finding"),
                            counted(result.at("routers").to_number<std::size_t>(), "router"),
                            counted(result.at("links").to_number<std::size_t>(), "link"));
}

}  // namespace

json::array findings_json(const std::vector<Finding>& findings) {
  json::array items;
  for (const Finding& finding : findings) {
    json::array related;
    for (const Location& other : finding.related)
      related.push_back(json::object{{"file", other.file}, {"line", other.line}});
    items.push_back(json::object{{"kind", name(finding.kind)},
                                 {"router", finding.router},
                                 {"message", finding.message},
                                 {"file", finding.location.file},
                                 {"line", finding.location.line},
                                 {"related", std::move(related)},
                                 {"prefixes", mgmt::strings_of(finding.prefixes)}});
  }
  return items;
}

std::string finding_text(const json::value& finding) {
  const auto place_of = [](const json::value& one) { return mgmt::cell(one, "file") + ':' + mgmt::cell(one, "line"); };
  std::vector<std::string> related;
  for (const json::value& other : finding.at("related").as_array()) related.push_back(place_of(other));
  return fmt::format("{}: {}: {}\n{}", place_of(finding), mgmt::cell(finding, "kind"), mgmt::cell(finding, "message"),
                     related.empty() ? "" : fmt::format("  see also {}\n", some_of(related)));
}

void add_check_command(mgmt::Grammar& grammar, Workspace& workspace) {
  const auto run = [&workspace](const mgmt::Arguments&, mgmt::Reply& reply) {
    const Simulation& simulation = workspace.simulation();
    const std::vector<Finding> findings = check(simulation);
    workspace.found = !findings.empty();
    reply.result(json::object{{"findings", findings_json(findings)},
                              {"routers", simulation.description().routers.size()},
                              {"links", simulation.description().links.size()}});
  };
  grammar.add({.words = "check",
               .help = "Find loops, black holes, unreachable networks, mismatches and duplicates",
               .run = run,
               .text = check_text});
}

}  // namespace hopd::sim
