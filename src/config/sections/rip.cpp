#include "config/sections/protocol.hpp"

namespace hopd::config {
namespace {

constexpr std::uint8_t highest_rip_metric = rip::infinity - 1;

Format<rip::Timers> rip_timers() {
  using S = rip::Timers;
  return section<S>({
      field("update", &S::update, duration(100ms, 1h), "Between periodic updates."),
      field("timeout", &S::timeout, duration(100ms, 24h), "How long a route lasts without an update."),
      field("garbage", &S::garbage, duration(100ms, 24h), "How long a lost route is still advertised as lost."),
      field("triggered", &S::triggered, duration(0s, 1min), "The longest pause between triggered updates."),
      field("hold_down", &S::hold_down, duration(0s, 24h), "How long a lost route refuses worse offers. 0 is off."),
  });
}

Format<rip::InterfaceSettings> rip_interface(net::Family family) {
  using S = rip::InterfaceSettings;
  using Mode = rip::SplitHorizon;
  const auto mode = keyword<Mode>({{"poison", Mode::poison}, {"simple", Mode::simple}, {"none", Mode::none}});
  std::vector<Field<S>> fields{
      field("version", &S::version, number<std::uint8_t>(1, 2), "The only version that is sent and accepted."),
      field("cost", &S::cost, number<std::uint8_t>(1, highest_rip_metric),
            "The metric of its networks, and added to that of received routes."),
      field("split_horizon", &S::split_horizon, mode, "What is said of a route on the interface it came from."),
      field("passive", &S::passive, boolean(), "Listen, but speak only to the listed neighbours."),
      field("bfd", &S::bfd, boolean(), "Watch the neighbours with BFD."),
      field("neighbors", &S::neighbors, list(host_address(family)), "Routers that get updates by unicast."),
      field("auth", &S::auth, authentication_section(), "Authentication."),
      field("filter_in", &S::filter_in, prefix_filter(family), "Prefix rules for what is accepted."),
      field("filter_out", &S::filter_out, prefix_filter(family), "Prefix rules for what is advertised."),
  };
  if (family == net::Family::ipv6) {
    std::erase_if(fields, [](const Field<S>& each) { return each.key == "version" || each.key == "auth"; });
  }
  return section(fields);
}

Format<rip::DefaultOriginate> rip_default_route() {
  using S = rip::DefaultOriginate;
  return section<S>({
      field("metric", &S::metric, number<std::uint8_t>(1, highest_rip_metric), "Its metric."),
      field("always", &S::always, boolean(), "Also while this router has no default route."),
  });
}

Format<rip::Settings> rip_section(net::Family family) {
  using S = rip::Settings;
  return section<S>({
      field("timers", &S::timers, rip_timers(), "The timers."),
      field("redistribute", &S::redistribute,
            list(redistribution_section(rib::rip_source(family), 1, highest_rip_metric)),
            "Routes of other sources to advertise. The first rule that matches applies."),
      field("default_originate", &S::default_originate, switched(rip_default_route()), "Advertise a default route."),
      field("max_paths", &S::max_paths, number<std::uint8_t>(1, 64), "Equal-cost next hops for a prefix."),
      field("max_routes", &S::max_routes, number<std::uint32_t>(1, rib::max_prefixes), "Learned prefixes."),
      field("max_neighbors", &S::max_neighbors, number<std::uint32_t>(1, 65536), "Neighbours on each interface."),
      field("packet_rate", &S::packet_rate, number<std::uint32_t>(1, 1'000'000),
            "Packets a second to one destination."),
      field("interfaces", &S::interfaces, map(interface_name(), rip_interface(family)), "Where it runs."),
  });
}

Field<router::Settings> rip_field(net::Family family) {
  constexpr net::PerFamily<std::string_view> help{"RIP.", "RIPng, which is RIP for IPv6."};
  return family_field(rib::rip_source(family), &router::Settings::rip, rip_section(family), help[family]);
}

void check_rip(const router::Settings& router, net::Family family, const InterfaceIndex& interfaces,
               const Place& place) {
  const rip::Settings& rip = router.rip[family];
  check_order(place["timers"], {"update", rip.timers.update}, {"timeout", rip.timers.timeout}, Order::strict);
  for (const auto& [name, settings] : rip.interfaces) {
    if (place.gave_up()) return;
    const Place here = place["interfaces"][name];
    check_protocol_interface(name, family, settings.neighbors, interfaces, here);
    for (std::size_t i = 0; i < settings.neighbors.size(); ++i) {
      if (settings.neighbors[i].is_ipv4() || settings.neighbors[i].is_link_local()) continue;
      here["neighbors"][i].error("RIPng knows a router by its link-local address; expected that one, such as fe80::1");
    }
    constexpr std::size_t longest_password = 16;
    check_authentication(settings.auth, longest_password, here["auth"]);
    if (settings.version == 1 && settings.auth.type != net::AuthType::none) {
      here["auth"].key_error("RIP version 1 has no authentication; remove 'auth', or use version 2");
    }
  }
}

void warn_of_rip_interface(const rip::InterfaceSettings& settings, const link::InterfaceSettings& interface,
                           bool needs_tags, const Place& place) {
  if (settings.cost + 1 >= rip::infinity) {
    place["cost"].warn("at cost 15 every route that is received here is unreachable; use a lower cost");
  }
  if (settings.version == 1 && needs_tags) {
    place["version"].warn("RIP version 1 carries no tags, so 'tags' and 'except_tags' miss what crosses this link");
  }
  if (settings.bfd && interface.type == link::InterfaceType::loopback) {
    warn_of_needless_bfd(interface.name, "a loopback", place);
  }
  for (std::size_t i = 0; i < settings.neighbors.size(); ++i) {
    const net::IpAddress neighbor = settings.neighbors[i];
    if (interface.type == link::InterfaceType::point_to_point || neighbor.is_link_local()) continue;
    if (is_on_link(interface, neighbor)) continue;
    place["neighbors"][i].warn(
        fmt::format("{} is on no subnet of {}, so it gets no updates", neighbor, quote(interface.name)));
  }
  warn_of_filter(settings.filter_in, place["filter_in"]);
  warn_of_filter(settings.filter_out, place["filter_out"]);
}

void warn_of_rip(const router::Settings& router, net::Family family, const InterfaceIndex& interfaces,
                 const Place& place) {
  const rip::Settings& rip = router.rip[family];
  if (rip.interfaces.empty() && (!rip.redistribute.empty() || rip.default_originate)) {
    return place.warn(fmt::format("{} runs on no interface, so nothing is advertised; list some under 'interfaces'",
                                  rip::title(family)));
  }
  if (rip.timers.timeout < 2 * rip.timers.update) {
    place["timers"].warn("'timeout' is less than twice 'update', so one late or lost update takes routes away");
  }
  const auto warn_of_metric = [](std::uint32_t metric, const Place& owner) {
    if (metric + 1 < rip::infinity) return;
    owner["metric"].warn("a neighbour adds its cost, so metric 15 reaches it as unreachable; use 14 at most");
  };
  if (rip.default_originate) warn_of_metric(rip.default_originate->metric, place["default_originate"]);
  for (std::size_t i = 0; i < rip.redistribute.size(); ++i) {
    warn_of_metric(rip.redistribute[i].metric.value_or(1), place["redistribute"][i]);
  }
  const bool needs_tags = std::ranges::any_of(
      use_of(router, rib::ospf_source(family)).redistribute,
      [](const rib::RedistributionRule& rule) { return is_rip(rule.source) && rule.matches_tags(); });
  for (const auto& [name, settings] : rip.interfaces) {
    warn_of_rip_interface(settings, *interfaces.find(name), needs_tags, place["interfaces"][name]);
  }
}

ProtocolUse use_of_rip(const router::Settings& router, net::Family family) {
  const rip::Settings& rip = router.rip[family];
  ProtocolUse use{.runs = !rip.interfaces.empty(),
                  .redistribute = rip.redistribute,
                  .originates_default = rip.default_originate.has_value(),
                  .originates_always = rip.default_originate && rip.default_originate->always};
  for (const auto& [name, interface] : rip.interfaces) {
    if (interface.bfd) use.bfd_interfaces.emplace_back(name);
    use.heard_on.push_back({.interface = name, .by_group = interface.version != 1 && interface.neighbors.empty()});
  }
  return use;
}

}  // namespace

const ProtocolSection rip_protocol{rib::Source::rip, rip_field, check_rip, warn_of_rip, use_of_rip};
const ProtocolSection ripng_protocol{rib::Source::ripng, rip_field, check_rip, warn_of_rip, use_of_rip};

}  // namespace hopd::config
