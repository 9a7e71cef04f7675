#include "hopd/rib/rib.hpp"
#include "hopd/router/router.hpp"
#include "mgmt/commands/bond.hpp"
#include "mgmt/commands/commands.hpp"
#include "mgmt/commands/interface_names.hpp"
#include "mgmt/commands/route_values.hpp"
#include "mgmt/grammar/live.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"
#include "mgmt/protocols/protocol.hpp"

namespace hopd::mgmt {
namespace {

json::object route_event_json(const link::Interfaces& interfaces, const rib::RouteEvent& event) {
  json::object object{{"time", timestamp()},
                      {"type", "route"},
                      {"prefix", string_of(event.prefix)},
                      {"state", event.route ? "active" : "withdrawn"}};
  if (!event.route) return object;
  json::array paths;
  for (const auto& path : event.route->paths) {
    paths.push_back(
        json::object{{"via", address_or_null(path.gateway)}, {"interface", name_or_null(interfaces, path.interface)}});
  }
  object.insert({{"source", name(event.route->source)},
                 {"distance", event.route->distance},
                 {"metric", event.route->metric},
                 {"action", name(event.route->action)},
                 {"paths", std::move(paths)}});
  return object;
}

void follow_links(LiveStream& stream, link::Interfaces& interfaces) {
  stream.follow(interfaces.subscribe([&stream](const link::InterfaceEvent& event) {
    using enum link::InterfaceEvent::Kind;
    if (event.kind == changed && event.interface.state == event.before.state) return;
    stream.emit([&] {
      return json::object{{"time", timestamp()},
                          {"type", "link"},
                          {"interface", event.interface.name()},
                          {"state", event.kind == removed ? "removed" : name(event.interface.state)}};
    });
  }));
}

/// The state of each address, and without an address that of the interface.
void follow_ipv6(LiveStream& stream, link::Interfaces& interfaces) {
  stream.follow(interfaces.subscribe([&stream](const link::InterfaceEvent& event) {
    const auto emit = [&](std::optional<net::IpAddress> address, std::string_view state) {
      stream.emit([&] {
        return json::object{{"time", timestamp()},
                            {"type", "ipv6"},
                            {"interface", event.interface.name()},
                            {"address", string_of(address)},
                            {"state", state}};
      });
    };
    const bool is_new = event.kind == link::InterfaceEvent::Kind::added;
    for (const link::AddressStatus& status : event.interface.ipv6_addresses) {
      if (is_new || std::ranges::count(event.before.ipv6_addresses, status) == 0)
        emit(status.own.address, name(status.state));
    }
    const link::Ipv6State before = is_new ? link::Ipv6State::off : event.before.ipv6_state;
    if (event.interface.ipv6_state != before) emit({}, name(event.interface.ipv6_state));
  }));
}

void follow_routes(LiveStream& stream, router::Router& router, std::optional<net::Family> family) {
  stream.follow(router.rib().on_route_change([&stream, &router, family](const rib::RouteEvent& event) {
    if (family && event.prefix.family() != family) return;
    stream.emit([&] { return route_event_json(router.interfaces(), event); });
  }));
}

void follow_neighbors(LiveStream& stream, router::Router& router, const ProtocolView& protocol,
                      std::optional<net::Family> family) {
  stream.follow(
      protocol.follow_neighbors(router, protocol.family, [&stream, &protocol, family](const NeighborEvent& event) {
        if (family && event.address.family() != family) return;
        stream.emit([&] {
          return json::object{{"time", timestamp()},
                              {"type", "neighbor"},
                              {"protocol", protocol.name},
                              {"interface", string_or_null(event.interface)},
                              {"address", string_of(event.address)},
                              {"state", event.state},
                              {"reason", string_or_null(event.reason)}};
        });
      }));
}

std::string monitor_event_text(const json::value& event) {
  std::string text = fmt::format("{} {:8}  ", time_of_day(event), cell(event, "type"));
  if (event.at("type") == "link") return text + fmt::format("{} {}\n", cell(event, "interface"), cell(event, "state"));
  if (event.at("type") == "member") return text + member_event_text(event);
  if (event.at("type") == "ipv6") {
    const std::string address = event.at("address").is_null() ? "" : cell(event, "address") + ' ';
    return text + fmt::format("{} {}{}\n", cell(event, "interface"), address, cell(event, "state"));
  }
  if (event.at("type") == "neighbor") {
    text += fmt::format("{} {} {}", cell(event, "protocol"), hop_text(event, "address"), cell(event, "state"));
    return text + (event.at("reason").is_null() ? "\n" : fmt::format(" ({})\n", cell(event, "reason")));
  }
  if (event.at("state") == "withdrawn") return text + cell(event, "prefix") + " withdrawn\n";
  text += fmt::format("{} {} metric {}", cell(event, "prefix"), cell(event, "source"), cell(event, "metric"));
  if (event.at("action") != "forward") text += ", " + cell(event, "action");
  for (const auto& path : event.at("paths").as_array()) text += ", " + hop_text(path, "via");
  return text + '\n';
}

}  // namespace

void add_monitor_commands(Grammar& grammar, const Daemon& daemon) {
  grammar.add({
      .words = "monitor",
      .help = "Follow changes of routes, neighbours and links",
      .parameters = with_live_limits(
          with_families({flag("routes", "Active routes"), flag("neighbors", "OSPF, RIP and BFD neighbours"),
                         flag("links", "States of interfaces, their IPv6 addresses and bonds' members")})),
      .run =
          [&daemon](const Arguments& arguments, Reply& reply) {
            const bool all = !arguments.has("routes") && !arguments.has("neighbors") && !arguments.has("links");
            const auto family = arguments.family();
            auto& stream = LiveStream::open(daemon.scheduler, arguments, reply);
            if (all || arguments.has("links")) {
              follow_links(stream, daemon.router.interfaces());
              follow_members(stream, daemon.router);
              if (family != net::Family::ipv4) follow_ipv6(stream, daemon.router.interfaces());
            }
            if (all || arguments.has("routes")) follow_routes(stream, daemon.router, family);
            if (all || arguments.has("neighbors")) {
              for (const ProtocolView* protocol : protocols) follow_neighbors(stream, daemon.router, *protocol, family);
            }
            reply.go_live("monitoring");
          },
      .text = monitor_event_text,
  });
}

}  // namespace hopd::mgmt
