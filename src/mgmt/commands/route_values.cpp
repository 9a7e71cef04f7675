#include "mgmt/commands/route_values.hpp"

#include "mgmt/commands/interface_names.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {
namespace {

json::array route_paths_json(const link::Interfaces& interfaces, const std::vector<rib::PathStatus>& paths) {
  json::array items;
  for (const auto& [path, state, exits] : paths) {
    const auto interface = path.is_recursive() && !exits.empty() ? exits.front().interface : path.interface;
    items.push_back(json::object{{"via", address_or_null(path.gateway)},
                                 {"interface", name_or_null(interfaces, interface)},
                                 {"weight", path.weight},
                                 {"state", name(state)},
                                 {"recursive", path.is_recursive()},
                                 {"exits", exits_json(interfaces, exits)}});
  }
  return items;
}

std::string route_path_text(const json::value& path) {
  const auto& exits = path.at("exits").as_array();
  const bool adjacent = exits.empty() || (exits.size() == 1 && exits[0].at("next_hop") == path.at("via"));
  std::string text = adjacent ? hop_text(path, "via") : cell(path, "via");
  if (!adjacent) {
    for (const auto& exit : exits) text += (&exit == exits.begin() ? " through " : ", ") + hop_text(exit, "next_hop");
  }
  if (path.at("weight") != 1) text += " weight " + cell(path, "weight");
  if (path.at("state") != "usable") text += fmt::format(" ({})", cell(path, "state"));
  return text;
}

}  // namespace

std::string_view disposition_name(fib::Disposition disposition) {
  static constexpr std::string_view names[] = {"rewrite",
                                               "encapsulate",
                                               "on_link",
                                               "unresolved",
                                               "local",
                                               "directed_broadcast",
                                               "no_route",
                                               "network_unreachable_for_tos",
                                               "host_unreachable_for_tos",
                                               "unreachable",
                                               "prohibit",
                                               "blackhole"};
  static_assert(std::size(names) == static_cast<std::size_t>(fib::Disposition::blackhole) + 1);
  return names[static_cast<std::size_t>(disposition)];
}

std::optional<net::IpPrefix> chosen_range(const Arguments& arguments, std::string_view name) {
  const auto family = arguments.family();
  return arguments.has(name) || !family ? arguments.prefix(name) : net::default_prefix(*family);
}

json::object route_json(const link::Interfaces& interfaces, const rib::RouteStatus& status) {
  const auto& route = status.route;
  return {{"prefix", string_of(status.prefix)},
          {"source", name(route.source)},
          {"distance", route.distance},
          {"metric", route.metric},
          {"active", status.active},
          {"action", name(route.action)},
          {"tos", route.tos},
          {"tag", route.tag},
          {"permanent", route.permanent},
          {"default_candidate", route.default_candidate},
          {"lent_by", string_of(status.lent_by)},
          {"paths", route_paths_json(interfaces, status.paths)},
          {"backups", route_paths_json(interfaces, status.backups)}};
}

json::array exits_json(const link::Interfaces& interfaces, const std::vector<rib::Exit>& exits) {
  json::array items;
  for (const auto& exit : exits) {
    items.push_back(json::object{{"interface", name_or_null(interfaces, exit.interface)},
                                 {"next_hop", address_or_null(exit.next_hop)}});
  }
  return items;
}

std::string hop_text(const json::value& hop, std::string_view gateway_field) {
  if (hop.at("interface").is_null()) return cell(hop, gateway_field);
  return (hop.at(gateway_field).is_null() ? "direct" : cell(hop, gateway_field)) + " on " + cell(hop, "interface");
}

std::string route_paths_text(const json::object& route) {
  if (route.at("action") != "forward") return cell(route, "action");
  std::string lines;
  for (const auto& path : route.at("paths").as_array()) lines += route_path_text(path) + '\n';
  for (const auto& path : route.at("backups").as_array()) lines += "backup " + route_path_text(path) + '\n';
  return lines;
}

}  // namespace hopd::mgmt
