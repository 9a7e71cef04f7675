#include <fmt/ranges.h>

#include <algorithm>

#include "mgmt/grammar/text.hpp"
#include "sim/commands/studies.hpp"
#include "sim/study/comparison.hpp"

namespace hopd::sim {
namespace {

std::string hops_text(const json::value& hops) {
  const json::array& all = hops.as_array();
  const auto is_even = [&](const json::value& hop) { return hop.at("share_percent") == all[0].at("share_percent"); };
  std::vector<std::string> parts;
  for (const json::value& hop : all) {
    std::string text = hop.at("interface").is_null() ? "itself" : mgmt::cell(hop, "interface");
    for (const std::string_view field : {"next_router", "gateway"}) {
      // An interface is often named after its neighbour.
      if (!hop.at(field).is_null() && hop.at(field) != hop.at("interface"))
        text = fmt::format("{} on {}", mgmt::cell(hop, field), text);
    }
    if (!std::ranges::all_of(all, is_even)) text += fmt::format(" ({})", mgmt::cell(hop, "share_percent"));
    parts.push_back(std::move(text));
  }
  return fmt::format("{}", fmt::join(parts, " + "));
}

std::string diff_text(const json::value& result) {
  std::string text;
  const auto add_section = [&](std::string_view heading, std::string_view field, const auto& line_of) {
    if (result.at(field).as_array().empty()) return;
    text += fmt::format("{}{}:\n", text.empty() ? "" : "\n", heading);
    for (const json::value& item : result.at(field).as_array()) text += "  " + line_of(item);
  };
  const auto name_line = [](const json::value& name) { return mgmt::value_text(name) + '\n'; };
  const auto reach_line = [](const json::value& group) {
    return fmt::format("{}, from {}\n", some_in(group.at("prefixes")), some_in(group.at("routers")));
  };
  add_section("Removed routers", "removed_routers", name_line);
  add_section("Added routers", "added_routers", name_line);
  add_section("No longer reachable", "unreachable", reach_line);
  add_section("Now reachable", "reachable", reach_line);
  add_section("Paths that move", "moved", [](const json::value& move) {
    return fmt::format("at {}, for {}\n    was {}\n    now {}\n", mgmt::cell(move, "router"),
                       some_in(move.at("prefixes")), hops_text(move.at("before")), hops_text(move.at("after")));
  });
  add_section("Changed filters or reverse-path checks; try packets with 'path ... from ADDRESS'", "changed_checks",
              name_line);
  add_section("New findings", "findings", finding_text);
  add_section("Findings that go", "resolved", finding_text);
  return text.empty() ? "No path changes.\n" : text;
}

}  // namespace

void add_diff_command(mgmt::Grammar& grammar, Workspace& workspace) {
  const auto run = [&workspace](const mgmt::Arguments& arguments, mgmt::Reply& reply) {
    Request request = workspace.request();
    request.folder = *arguments.text("other");
    Workspace other{std::move(request), workspace.streams()};
    // Any mistake in either shows before the time goes into simulating.
    workspace.description();
    other.description();
    const Simulation& before = workspace.simulation();
    const Comparison comparison = compare(before, other.simulation());
    workspace.found = arguments.has("allow-moves") ? comparison.may_harm : comparison.differs;
    reply.result(comparison.result);
  };
  grammar.add({.words = "diff",
               .help = "Tell which paths move in another folder, and what becomes reachable or unreachable",
               .parameters = {mgmt::required("other", "OTHER_NETWORK", "The folder after the change"),
                              mgmt::flag("allow-moves", "Exit with 1 only for a change that may lose traffic")},
               .run = run,
               .text = diff_text});
}

}  // namespace hopd::sim
