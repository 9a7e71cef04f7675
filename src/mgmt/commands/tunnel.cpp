#include "mgmt/commands/tunnel.hpp"

#include "hopd/forward/drop_reason.hpp"
#include "hopd/tunnel/tunnels.hpp"
#include "mgmt/commands/commands.hpp"
#include "mgmt/commands/interface_names.hpp"
#include "mgmt/commands/route_values.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {
namespace {

/// Empty for one that is up.
std::string why_unreached(const link::Interface& tunnel, const tunnel::EndpointStatus& endpoint) {
  using enum link::InterfaceState;
  if (endpoint.state == up) return {};
  if (endpoint.state == no_source) return fmt::format("{} is not an address in use", tunnel.settings.tunnel->source);
  if (endpoint.held_for > 0s) {
    return fmt::format("its route was replaced by one through the tunnel; held for {} s", endpoint.held_for / 1s + 1);
  }
  if (!endpoint.route) return "no route leads to it";
  if (endpoint.state == recursive_route)
    return fmt::format("its only route, {}, leads through the tunnel", *endpoint.route);
  if (endpoint.state == no_route) return fmt::format("its route, {}, drops packets", *endpoint.route);
  return fmt::format("with its route, {}, tunnels would nest more than {} deep", *endpoint.route,
                     net::max_tunnel_depth);
}

json::object endpoint_json(const link::Interfaces& interfaces, const link::Interface& tunnel,
                           const tunnel::EndpointStatus& endpoint) {
  return {{"address", string_of(endpoint.address)},
          {"state", name(endpoint.state)},
          {"reason", string_or_null(why_unreached(tunnel, endpoint))},
          {"route", string_of(endpoint.route)},
          {"exits", exits_json(interfaces, endpoint.exits)},
          {"mtu", endpoint.mtu},
          {"path_mtu", number_or_null(endpoint.path_mtu)},
          {"held_for_seconds", endpoint.held_for > 0s ? json::value(seconds_of(endpoint.held_for)) : json::value{}}};
}

json::object tunnel_json(const router::Router& router, const link::Interface& tunnel) {
  const link::TunnelSettings& settings = *tunnel.settings.tunnel;
  const std::uint16_t port = settings.id_of(settings.source).port();
  json::array endpoints;
  for (const auto& endpoint : router.tunnels().endpoints(tunnel.id)) {
    endpoints.push_back(endpoint_json(router.interfaces(), tunnel, endpoint));
  }
  return {{"name", tunnel.name()},
          {"state", name(tunnel.state)},
          {"type", name(settings.type)},
          {"source", string_of(settings.source)},
          {"key", number_or_null(settings.key)},
          {"vni", number_or_null(settings.vni)},
          {"port", port != 0 ? json::value(port) : json::value{}},
          {"mac", string_of(tunnel.link_address())},
          {"mtu", tunnel.mtu},
          {"endpoints", std::move(endpoints)}};
}

std::string tunnel_type_cell(const json::object& tunnel) {
  std::string text = cell(tunnel, "type");
  for (const char* field : {"key", "vni"}) {
    if (!tunnel.at(field).is_null()) text += fmt::format(" {} {}", field, cell(tunnel, field));
  }
  return text;
}

std::string endpoint_way_text(const json::value& endpoint) {
  if (!endpoint.at("reason").is_null()) return cell(endpoint, "reason");
  std::string text;
  for (const json::value& exit : endpoint.at("exits").as_array())
    text += (text.empty() ? "" : " or ") + hop_text(exit, "next_hop");
  return text + (endpoint.at("path_mtu").is_null() ? "" : ", path MTU " + cell(endpoint, "path_mtu"));
}

/// A line for each endpoint.
Column endpoint_column(std::string heading, std::string (*text_of)(const json::value&)) {
  return {std::move(heading), [text_of](const json::object& tunnel) {
            std::string lines;
            for (const json::value& endpoint : tunnel.at("endpoints").as_array()) lines += text_of(endpoint) + '\n';
            return lines.empty() ? "-" : lines;
          }};
}

std::vector<std::string> tunnel_names(const link::Interfaces& interfaces) {
  std::vector<std::string> names;
  for (const link::Interface* interface : interfaces.all()) {
    if (interface->settings.tunnel) names.push_back(interface->name());
  }
  return names;
}

void show_tunnels(const router::Router& router, const Arguments& arguments, Reply& reply) {
  static constexpr std::size_t slice = 64;
  const link::Interfaces& interfaces = router.interfaces();
  if (const auto only = chosen_interface(arguments, interfaces)) {
    if (!interfaces[*only].settings.tunnel)
      throw std::runtime_error(fmt::format("{} is no tunnel", interfaces[*only].name()));
    return reply.result(json::array{tunnel_json(router, interfaces[*only])});
  }
  // By name, as a reload may come between two slices.
  reply.list([&, names = tunnel_names(interfaces), next = std::size_t{0}](json::array& items) mutable {
    while (next < names.size() && items.size() < slice) {
      const link::Interface* tunnel = interfaces.find(names[next++]);
      if (tunnel != nullptr && tunnel->settings.tunnel) items.push_back(tunnel_json(router, *tunnel));
    }
    return next < names.size();
  });
}

}  // namespace

void add_tunnel_commands(Grammar& grammar, router::Router& router) {
  grammar.add({
      .words = "show tunnels",
      .help = "Show the tunnels, and the way to each endpoint or why there is none",
      .parameters = {optional("interface", "INTERFACE", "Only this one",
                              [&router] { return tunnel_names(router.interfaces()); })},
      .run = [&router](const Arguments& arguments, Reply& reply) { show_tunnels(router, arguments, reply); },
      .columns = {{"Tunnel", "name"},
                  {"State", "state"},
                  {"Type", tunnel_type_cell},
                  {"MAC", "mac"},
                  {"MTU", "mtu"},
                  {"Source", "source"},
                  endpoint_column("Endpoint", [](const json::value& endpoint) { return cell(endpoint, "address"); }),
                  endpoint_column("Way", endpoint_way_text)},
  });
}

void add_tunnel_steps(const router::Router& router, net::InterfaceId out, net::IpAddress next_hop,
                      json::object& lookup) {
  lookup["endpoint"] = nullptr;
  // The way of the outer packets may be another tunnel.
  for (unsigned depth = 1; depth <= net::max_tunnel_depth; ++depth) {
    const link::Interface* tunnel = router.interfaces().find(out);
    if (tunnel == nullptr) return;
    const link::TunnelEndpoint* end =
        tunnel->endpoint_of(router.neighbors().link_address(out, next_hop).value_or(net::MacAddress{}));
    if (end == nullptr) return;
    const auto endpoints = router.tunnels().endpoints(out);
    const tunnel::EndpointStatus& status =
        *std::ranges::find(endpoints, end->address, &tunnel::EndpointStatus::address);
    const json::object endpoint = endpoint_json(router.interfaces(), *tunnel, status);
    if (depth == 1) lookup["endpoint"] = endpoint;
    const std::string text =
        fmt::format("{} from {} through {}, MTU {}: {}", name(tunnel->settings.tunnel->type),
                    tunnel->settings.tunnel->source, tunnel->name(), status.mtu, endpoint_way_text(endpoint));
    lookup["steps"].as_array().push_back(
        json::object{{"rule", "tunnel"}, {"depth", depth}, {"address", string_of(status.address)}, {"text", text}});
    if (status.state != link::InterfaceState::up || status.exits.empty()) {
      if (lookup.at("exits").as_array().size() > 1) return;
      lookup["action"] = "drop";
      lookup["reason"] = name(forward::DropReason::endpoint_unreachable);
      return;
    }
    out = status.exits.front().interface;
    next_hop = status.exits.front().next_hop;
  }
}

void write_tunnel_metrics(Exposition& out, const router::Router& router) {
  out.counter("tunnel_events", "What the control thread has done for tunnels.")
      .samples("event", router.tunnels().counters().list());
  const auto gauge = [&](const char* family, const char* help, auto value_of) {
    out.gauge(family, help);
    for (const link::Interface* interface : router.interfaces().all()) {
      for (const tunnel::EndpointStatus& endpoint : router.tunnels().endpoints(interface->id)) {
        out.sample(value_of(endpoint), {{"interface", interface->name()}, {"endpoint", to_string(endpoint.address)}});
      }
    }
  };
  gauge("tunnel_endpoint_up", "Whether outer packets have a way to the endpoint.",
        [](const auto& endpoint) { return endpoint.state == link::InterfaceState::up; });
  gauge("tunnel_endpoint_mtu_bytes", "The largest inner packet that reaches it whole.",
        [](const auto& endpoint) { return endpoint.mtu; });
}

}  // namespace hopd::mgmt
