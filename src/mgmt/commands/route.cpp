#include <algorithm>

#include "hopd/forward/drop_reason.hpp"
#include "hopd/link/neighbors.hpp"
#include "hopd/rib/rib.hpp"
#include "hopd/router/router.hpp"
#include "mgmt/commands/bond.hpp"
#include "mgmt/commands/commands.hpp"
#include "mgmt/commands/filter.hpp"
#include "mgmt/commands/interface_names.hpp"
#include "mgmt/commands/route_values.hpp"
#include "mgmt/commands/tunnel.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {
namespace {

std::optional<rib::Source> route_source_named(const std::optional<std::string>& word) {
  const auto found = std::ranges::find(rib::sources, word.value_or(""), &rib::SourceTraits::name);
  return found != rib::sources.end() ? std::optional{found->source} : std::nullopt;
}

struct RouteFilter {
  std::optional<rib::Source> source;
  std::optional<net::InterfaceId> interface;
  std::optional<net::IpPrefix> within;
  std::optional<net::IpPrefix> covering;
  bool active_only = false;

  bool uses_interface(const rib::PathStatus& status) const {
    return status.path.interface == interface || std::any_of(status.exits.begin(), status.exits.end(),
                                                             [&](auto& exit) { return exit.interface == interface; });
  }

  bool matches(const rib::RouteStatus& status) const {
    return (!source || status.route.source == source) && (!active_only || status.active) &&
           (!within || within->contains(status.prefix)) && (!covering || status.prefix.contains(*covering)) &&
           (!interface ||
            std::any_of(status.paths.begin(), status.paths.end(), [&](auto& path) { return uses_interface(path); }));
  }
};

/// The routes of every prefix that holds `inner`, the shortest prefix first.
std::vector<rib::RouteStatus> routes_covering(const rib::Rib& rib, net::IpPrefix inner) {
  std::vector<rib::RouteStatus> routes;
  for (unsigned length = 0; length <= inner.length(); ++length) {
    for (auto& route : rib.routes({inner.address(), length})) routes.push_back(std::move(route));
  }
  return routes;
}

/// The routes of the longest prefix that holds the address and is in use; failing that, of the longest at all.
std::vector<rib::RouteStatus> routes_of_longest_match(const rib::Rib& rib, net::IpAddress address) {
  const auto routes = routes_covering(rib, net::IpPrefix::host(address));
  if (routes.empty()) return {};
  const auto active = std::find_if(routes.rbegin(), routes.rend(), [](auto& route) { return route.active; });
  return rib.routes(active != routes.rend() ? active->prefix : routes.back().prefix);
}

void show_route(const router::Router& router, const Arguments& arguments, Reply& reply) {
  static constexpr std::size_t prefixes_per_slice = 128;
  // As on other routers, "show route ospf" names a source.
  const auto word = arguments.text("prefix");
  const auto bare_source = route_source_named(word);
  if (bare_source && arguments.has("source")) throw UsageError("the source is given twice");
  const RouteFilter filter{.source = bare_source ? bare_source : route_source_named(arguments.text("source")),
                           .interface = chosen_interface(arguments, router.interfaces()),
                           .within = chosen_range(arguments, "within"),
                           .covering = arguments.prefix("covering"),
                           .active_only = arguments.has("active")};
  const auto add = [&router, filter](const std::vector<rib::RouteStatus>& routes, json::array& items) {
    for (const auto& route : routes) {
      if (filter.matches(route)) items.push_back(route_json(router.interfaces(), route));
    }
  };

  const auto& rib = router.rib();
  json::array found;
  if (word && !bare_source) {
    const net::IpPrefix prefix = *arguments.prefix("prefix");
    add(net::IpAddress::parse(*word) ? routes_of_longest_match(rib, prefix.address()) : rib.routes(prefix), found);
  } else if (filter.covering) {
    add(routes_covering(rib, *filter.covering), found);
  } else {
    return reply.list([&rib, add, cursor = rib::RouteCursor{.within = filter.within}](json::array& items) mutable {
      add(rib.list(cursor, prefixes_per_slice), items);
      return !cursor.done;
    });
  }
  reply.result(std::move(found));
}

std::string route_notes_cell(const json::object& route) {
  std::string notes;
  const auto note = [&](const std::string& text) { notes += (notes.empty() ? "" : ", ") + text; };
  if (route.at("tos") != 0) note(fmt::format("tos {:#04x}", route.at("tos").to_number<unsigned>()));
  if (route.at("tag") != 0) note("tag " + cell(route, "tag"));
  if (route.at("permanent").as_bool()) note("permanent");
  if (route.at("default_candidate").as_bool()) note("default candidate");
  if (!route.at("lent_by").is_null()) note("lent by " + cell(route, "lent_by"));
  return notes;
}

json::object route_summary_json(const rib::Statistics& statistics, std::optional<net::Family> family) {
  const rib::RouteCounts& counts = family ? statistics.families[*family] : statistics;
  json::object routes;
  for (const auto& each : rib::sources) {
    if (!family || has_family(each.source, *family)) routes[each.name] = counts.routes[index(each.source)];
  }
  return {{"prefixes", counts.prefixes},
          {"active_prefixes", counts.active_prefixes},
          {"recursive_gateways", statistics.recursive_gateways},
          {"changes", statistics.changes},
          {"refused", statistics.refused},
          {"routes", std::move(routes)}};
}

/// As a trace and the counters name it.
std::string_view drop_reason_of(net::IpAddress address, fib::Disposition disposition) {
  using enum fib::Disposition;
  if (address.is_multicast()) return name(forward::DropReason::multicast);
  if (address.is_limited_broadcast()) return name(forward::DropReason::link_broadcast);
  if (!address.is_routable()) return name(forward::DropReason::martian_destination);
  if (disposition == prohibit) return name(forward::DropReason::prohibited);
  if (disposition == network_unreachable_for_tos || disposition == host_unreachable_for_tos) {
    return name(forward::DropReason::no_route_for_tos);
  }
  return disposition_name(disposition);
}

json::object lookup_json(const router::Router& router, net::IpAddress address, net::InterfaceId zone,
                         std::uint8_t tos) {
  using Outcome = rib::Explanation::Outcome;
  const auto found = router.rib().explain(address, tos, zone);
  const auto first = found.exits.empty() ? rib::Exit{} : found.exits.front();
  const auto mac =
      found.exits.empty() ? std::nullopt : router.neighbors().link_address(first.interface, first.next_hop);
  json::array steps;
  for (const auto& step : found.steps) {
    steps.push_back(json::object{
        {"rule", step.rule}, {"depth", step.depth}, {"address", string_of(step.address)}, {"text", step.text}});
  }
  json::object lookup{
      {"address", string_of(address)},
      {"action", found.outcome == Outcome::forward ? "forward"
                 : found.outcome == Outcome::local ? "local"
                                                   : "drop"},
      {"reason", string_or_null(found.outcome == Outcome::drop ? drop_reason_of(address, found.disposition) : "")},
      {"interface", name_or_null(router.interfaces(), first.interface)},
      {"next_hop", address_or_null(first.next_hop)},
      {"mac", mac_or_null(router.interfaces(), first.interface, mac)},
      {"members", members_in_use(router, first.interface)},
      {"resolved", mac.has_value()},
      {"prefix", string_of(found.prefix)},
      {"source", string_or_null(found.source ? name(*found.source) : "")},
      {"exits", exits_json(router.interfaces(), found.exits)},
      {"backups", exits_json(router.interfaces(), found.backups)},
      {"steps", std::move(steps)}};
  add_tunnel_steps(router, first.interface, first.next_hop, lookup);
  return lookup;
}

void look_up(const router::Router& router, const Arguments& arguments, Reply& reply) {
  const auto tos = static_cast<std::uint8_t>(arguments.number("tos", 0, 255).value_or(0));
  const auto [address, zone] = *zoned_address(arguments, "address", router.interfaces());
  json::object lookup = lookup_json(router, address, zone, tos);
  add_packet_checks(router, arguments, lookup);
  reply.result(std::move(lookup));
}

std::string lookup_text(const json::value& lookup) {
  std::string text = fmt::format("{}: {}", cell(lookup, "address"), cell(lookup, "action"));
  if (!lookup.at("reason").is_null()) text += fmt::format(" ({})", cell(lookup, "reason"));
  const auto& exits = lookup.at("exits").as_array();
  for (const auto& exit : exits) text += (&exit == exits.begin() ? " to " : " or ") + hop_text(exit, "next_hop");
  if (exits.size() == 1 && lookup.at("resolved") == false) text += ", link address not known";
  if (exits.size() == 1 && !lookup.at("mac").is_null()) text += ", " + cell(lookup, "mac");
  if (!lookup.at("members").is_null())
    text += fmt::format("\nmembers of {} in use: {}", cell(lookup, "interface"), cell(lookup, "members"));
  for (const auto& exit : lookup.at("backups").as_array()) text += "\nbackup: " + hop_text(exit, "next_hop");

  const auto indented_address = [](const json::object& step) {
    return std::string(2 * step.at("depth").to_number<std::size_t>(), ' ') + cell(step, "address");
  };
  return text + "\n\n" +
         describe(lookup.at("steps"), {{"Looking up", indented_address}, {"Rule", "rule"}, {"Finding", "text"}});
}

}  // namespace

void add_route_commands(Grammar& grammar, router::Router& router) {
  const auto source_names = [] {
    std::vector<std::string> names;
    names.reserve(rib::sources.size());
    for (const auto& each : rib::sources) names.emplace_back(each.name);
    return names;
  };
  grammar.add({
      .words = "show route",
      .help = "Show the routing table",
      .parameters = with_families(
          {optional("prefix", "PREFIX", "Exactly this prefix; for an address, its longest match", source_names),
           option("source", "connected|static|rip|ospf|ripng|ospf3|kernel", "Only from this source"),
           option("interface", "INTERFACE", "Only through this interface", interface_names(router.interfaces())),
           option("within", "PREFIX", "Only prefixes that this one covers"),
           option("covering", "PREFIX", "Only prefixes that cover this one"), flag("active", "Only routes in use")}),
      .run = [&router](const Arguments& arguments, Reply& reply) { show_route(router, arguments, reply); },
      .columns = {{"Prefix", "prefix"},
                  {"Active", "active"},
                  {"Source", "source"},
                  {"Distance", "distance"},
                  {"Metric", "metric"},
                  {"Paths", route_paths_text},
                  {"Notes", route_notes_cell}},
  });
  grammar.add({
      .words = "show route summary",
      .help = "Count the routes of each source",
      .parameters = with_families({}),
      .run = [&router](
                 const Arguments& arguments,
                 Reply& reply) { reply.result(route_summary_json(router.rib().statistics(), arguments.family())); },
  });
  grammar.add({
      .words = "lookup",
      .help = "Explain, rule by rule, where a packet would go",
      .parameters = with_packet_options(
          {required("address", "ADDRESS", "The destination"), option("tos", "N", "The TOS byte, or traffic class (0)")},
          interface_names(router.interfaces())),
      .run = [&router](const Arguments& arguments, Reply& reply) { look_up(router, arguments, reply); },
      .text = lookup_text,
  });
}

}  // namespace hopd::mgmt
