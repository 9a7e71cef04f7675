// The data of page/page.js. Things are named by their index in a list.
//
//   routers, links  see Drawing
//   ends            the outlets: {name, speed, worst_bps, worst_scenario}
//   targets         what a path can lead to: {router, address}
//   steps           each distinct thing that a router does with a packet: {hops: [{to, links}], endings: [text]}
//   scenarios       the network as it is, then under each failure. `steps` has the step for each target and router,
//                   and `loads` the load of each end; a failure has only those that differ

#include "sim/report/report.hpp"

#include <algorithm>
#include <boost/json/serialize.hpp>
#include <boost/json/value_from.hpp>

#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"
#include "sim/commands/commands.hpp"
#include "sim/forwarding/explain.hpp"
#include "sim/report/drawing.hpp"

namespace hopd::sim {
namespace {

constexpr std::string_view page =
#include "report_page.inc"
    ;

constexpr std::size_t most_names = 4;
constexpr std::size_t most_findings = 25;

struct Target {
  std::size_t router = 0;
  net::IpAddress address;
};

/// An address of each family for each router: best of a loopback, and then of an edge network.
std::vector<Target> targets_of(const Description& description) {
  std::vector<Target> targets;
  for (std::size_t router = 0; router < description.routers.size(); ++router) {
    const Description::Router& owner = description.routers[router];
    net::PerFamily<std::optional<std::pair<int, net::IpAddress>>> best;
    for (const link::InterfaceSettings& interface : owner.settings.interfaces) {
      const int rank = interface.type == link::InterfaceType::loopback ? 2 : owner.interfaces.at(interface.name).edge;
      for (const net::InterfaceAddress& own : interface.addresses) {
        auto& chosen = best[own.family()];
        if (own.address.is_routable() && (!chosen || rank > chosen->first)) chosen = {rank, own.address};
      }
    }
    for (const net::Family family : net::families) {
      if (best[family]) targets.push_back({router, best[family]->second});
    }
  }
  return targets;
}

json::object step_of(const Simulation& simulation, const Drawing& drawing, const Forwarding& forwarding,
                     std::size_t router) {
  json::array hops;
  json::array endings;
  if (!simulation.machine(router).running()) endings.emplace_back("it has failed");
  for (const Hop& hop : forwarding.hops(router)) {
    if (hop.fate == Fate::forwarded) {
      hops.push_back(
          json::object{{"to", hop.next}, {"links", json::value_from(drawing.lines_of(simulation, router, hop))}});
    } else {
      const bool delivered = hop.fate == Fate::delivered;
      endings.emplace_back(delivered ? "delivered" : cause_of(simulation, router, hop, forwarding.packet()).text);
    }
  }
  return {{"hops", std::move(hops)}, {"endings", std::move(endings)}};
}

/// For each target, the step of each router.
json::array steps_of(const Simulation& simulation, const Drawing& drawing, const std::vector<Target>& targets) {
  json::array steps;
  Forwarding forwarding{simulation.fabric()};
  for (const Target& target : targets) {
    forwarding.follow({target.address});
    for (std::size_t router = 0; router < simulation.description().routers.size(); ++router) {
      steps.push_back(step_of(simulation, drawing, forwarding, router));
    }
  }
  return steps;
}

/// As index, value, index, value.
json::array differences(const json::array& values, const json::array& usual) {
  json::array pairs;
  for (std::size_t index = 0; index < values.size(); ++index) {
    if (index < usual.size() ? values[index] == usual[index] : values[index] == 0) continue;
    pairs.emplace_back(index);
    pairs.push_back(values[index]);
  }
  return pairs;
}

json::object start_of(const json::value& list, std::size_t most = most_names) {
  const json::array& all = list.as_array();
  return {{"first", json::array(all.begin(), all.begin() + std::min(all.size(), most))}, {"count", all.size()}};
}

json::object findings_for_page(const json::array& findings) {
  json::array items;
  for (const json::value& finding : findings) {
    items.push_back(json::object{{"kind", finding.at("kind")},
                                 {"text", finding.at("message")},
                                 {"place", mgmt::cell(finding, "file") + ':' + mgmt::cell(finding, "line")}});
  }
  return start_of(items, most_findings);
}

/// The routers on the smaller side of each cut.
json::array isolated_routers(const Description& description, const json::array& cut_off) {
  std::set<std::size_t> routers;
  for (const json::value& group : cut_off) {
    const json::array& names = group.at("routers").as_array();
    if (2 * names.size() > description.routers.size()) continue;
    for (const json::value& name : names) routers.insert(*description.find_router(name.as_string()));
  }
  return json::value_from(routers).as_array();
}

json::object scenario_for_page(const Description& description, const json::object& result) {
  json::array cut_off;
  for (const json::value& group : result.at("cut_off").as_array()) {
    cut_off.push_back(
        json::object{{"routers", start_of(group.at("routers"))}, {"prefixes", start_of(group.at("prefixes"))}});
  }
  return {{"failure", result.at("failure")},
          {"findings", findings_for_page(result.at("findings").as_array())},
          {"cut_off", std::move(cut_off)},
          {"isolated", isolated_routers(description, result.at("cut_off").as_array())},
          {"gone", start_of(result.at("gone"))},
          {"no_backup", start_of(result.at("no_backup"))},
          {"loss_ms", result.at("loss_ms")},
          {"lost_bps", result.at("lost_bps")}};
}

json::array ends_for_page(const Description& description, const Survey& whole) {
  json::array items;
  for (const auto& [end, speed] : whole.outlets.all()) {
    const auto [most, cause] = whole.worst_load(items.size());
    items.push_back(json::object{{"name", description.name_of(end)},
                                 {"speed", speed},
                                 {"worst_bps", most},
                                 {"worst_scenario", cause != nullptr ? cause - whole.cases.data() + 1 : 0}});
  }
  return items;
}

/// Moves the scenarios' steps to one list, and leaves their indexes there.
json::array share_steps(json::array& scenarios) {
  json::array steps;
  std::map<std::string, std::size_t> indexes;
  for (json::value& scenario : scenarios) {
    json::array& pairs = scenario.at("steps").as_array();
    for (std::size_t at = 1; at < pairs.size(); at += 2) {
      const auto [known, is_new] = indexes.try_emplace(json::serialize(pairs[at]), steps.size());
      if (is_new) steps.push_back(pairs[at]);
      pairs[at] = known->second;
    }
  }
  return steps;
}

/// Without a "<", no name can end the script element that holds the data.
std::string fill_page(const json::object& data) {
  constexpr std::string_view slot = "@data@";
  std::string text;
  mgmt::append_json(text, data);
  std::string html{page.substr(0, page.find(slot))};
  for (const char byte : text) html += byte == '<' ? std::string_view{"\\u003c"} : std::string_view{&byte, 1};
  return html.append(page.substr(page.find(slot) + slot.size()));
}

}  // namespace

Report make_report(Simulation& simulation, const std::string& title, SurveyOptions options) {
  const Description& description = simulation.description();
  const Drawing drawing{description};
  const std::vector<Target> targets = targets_of(description);
  const json::array steps = steps_of(simulation, drawing, targets);
  options.observe = [&] { return differences(steps_of(simulation, drawing, targets), steps); };
  const Survey whole = survey(simulation, options);

  const json::array loads = json::value_from(whole.loads.sent).as_array();
  json::array scenarios;
  scenarios.push_back(json::object{{"findings", findings_for_page(findings_json(whole.findings))},
                                   {"isolated", json::array{}},
                                   {"lost_bps", whole.loads.lost},
                                   {"steps", differences(steps, {})},
                                   {"loads", differences(loads, {})}});
  for (const Survey::Case& each : whole.cases) {
    json::object scenario = scenario_for_page(description, each.result);
    scenario["steps"] = each.observed;
    scenario["loads"] = differences(json::value_from(each.sent).as_array(), loads);
    scenarios.push_back(std::move(scenario));
  }
  json::array addresses;
  for (const auto& [router, address] : targets) {
    addresses.push_back(json::object{{"router", router}, {"address", mgmt::string_of(address)}});
  }
  json::object data{{"name", title},
                    {"link_count", description.links.size()},
                    {"routers", drawing.routers_json(whole)},
                    {"links", drawing.lines_json(whole)},
                    {"ends", ends_for_page(description, whole)},
                    {"targets", std::move(addresses)},
                    {"steps", share_steps(scenarios)}};
  data["scenarios"] = std::move(scenarios);
  return {fill_page(data), whole.findings.size(), whole.cases.size()};
}

}  // namespace hopd::sim
