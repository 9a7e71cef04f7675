#include "config/filters/filters.hpp"
#include "config/sections/protocol.hpp"
#include "hopd/filter/analysis.hpp"
#include "hopd/filter/names.hpp"
#include "hopd/forward/rules.hpp"

namespace hopd::config {
namespace {

using net::Family;

/// Internetwork control, as routers mark their protocols (RFC 4594 3.2).
constexpr std::uint8_t control_dscp = 48;
constexpr net::IpPrefix link_local_prefix{net::Ipv6Address{std::uint64_t{0xfe80} << 48, 0}, 64};

filter::Key udp_key(std::uint16_t source_port, std::uint16_t destination_port) {
  return {.protocol = net::ip_protocol::udp,
          .source_port = source_port,
          .destination_port = destination_port,
          .dscp = control_dscp};
}

/// A protocol's packets, as they come in from a neighbour.
struct ControlTraffic {
  std::string_view title;
  filter::Key key;
  net::IpAddress group;
};

ControlTraffic traffic_of(rib::Source protocol) {
  const bool ipv4 = family_of(protocol) == Family::ipv4;
  const auto group = [ipv4](std::uint8_t number) {
    return ipv4 ? net::IpAddress{net::Ipv4Address{224, 0, 0, number}} : net::link_group(number);
  };
  const std::uint16_t rip_port = forward::rip_ports[family_of(protocol)];
  if (is_rip(protocol)) return {ipv4 ? "RIP" : "RIPng", udp_key(rip_port, rip_port), group(9)};
  return {ipv4 ? "OSPF" : "OSPFv3", {.protocol = net::ip_protocol::ospf, .dscp = control_dscp}, group(5)};
}

/// The addresses that neighbours may have on the link, and those that they speak to.
struct Ends {
  net::IpPrefix theirs;
  net::IpPrefix ours;
};

std::vector<Ends> ends_of(const link::InterfaceSettings& interface, Family family) {
  std::vector<Ends> all;
  for (const net::InterfaceAddress& own : interface.addresses) {
    if (own.family() != family) continue;
    all.push_back(
        {own.network().is_host() ? net::default_prefix(family) : own.network(), net::IpPrefix::host(own.address)});
  }
  if (all.empty()) all.push_back({net::default_prefix(family), net::default_prefix(family)});
  if (const auto& peer = interface.peer[family]) all.push_back({net::IpPrefix::host(*peer), all[0].ours});
  return all;
}

class FilterWarnings {
 public:
  FilterWarnings(const router::Settings& router, const InterfaceIndex& interfaces, const Place& root)
      : router_(router), interfaces_(interfaces), root_(root) {
    for (const auto& compiled : router.filters.compiled) by_name_[compiled->list.name] = compiled.get();
  }

  void of_protocol(const ProtocolSection& protocol) const {
    const Family family = protocol.family();
    const ControlTraffic traffic = traffic_of(protocol.source);
    for (const auto& [name, by_group, by_unicast] : protocol.use(router_, family).heard_on) {
      const link::InterfaceSettings& interface = *interfaces_.find(name);
      const std::vector<Ends> unicast = family == Family::ipv4
                                            ? ends_of(interface, family)
                                            : std::vector<Ends>{{link_local_prefix, link_local_prefix}};
      const auto to = [&](net::IpPrefix destination) {
        std::vector<Ends> ends = unicast;
        for (Ends& each : ends) each.ours = destination;
        return ends;
      };
      const bool multipoint = interface.type == link::InterfaceType::multipoint;
      // Whichever way they come, some must pass. Over a single link to one neighbour, a group may do for all.
      if (warn_if_stopped(interface, traffic, to(net::default_prefix(family)))) continue;
      if (by_group && !multipoint && warn_if_stopped(interface, traffic, to(net::IpPrefix::host(traffic.group))))
        continue;
      if (by_unicast && interface.type != link::InterfaceType::point_to_point)
        warn_if_stopped(interface, traffic, unicast);
    }
  }

  void of_bfd() const {
    // RFC 5881 4.
    const ControlTraffic traffic{"BFD", udp_key(49152, forward::bfd_port)};
    for (const auto& [name, family] : bfd_interfaces(router_)) {
      const link::InterfaceSettings& interface = *interfaces_.find(name);
      std::vector<Ends> ends = ends_of(interface, family);
      if (family == Family::ipv6) ends.push_back({link_local_prefix, link_local_prefix});
      warn_if_stopped(interface, traffic, ends);
    }
  }

 private:
  /// Unless the interface lets the traffic pass between one pair of ends.
  bool warn_if_stopped(const link::InterfaceSettings& interface, const ControlTraffic& traffic,
                       const std::vector<Ends>& ends) const {
    if (interface.filter_in.empty()) return false;
    const filter::CompiledList& compiled = *by_name_.at(interface.filter_in);
    const auto stopper = [&](const Ends& each) {
      return rule_that_stops(compiled, {each.theirs, each.ours, traffic.key});
    };
    if (!std::ranges::all_of(ends, [&](const Ends& each) { return stopper(each).has_value(); })) return false;
    const std::size_t rule = *stopper(ends[0]);
    const filter::Key& key = traffic.key;
    const std::string port =
        key.destination_port == 0 ? "" : fmt::format(", destination_port: {}", key.destination_port);
    root_["interfaces"][interface.name]["filter_in"].warn(
        fmt::format("{} of filter {} stops the {} that runs on {}{}; put {{action: accept, protocol: {}{}}} before it",
                    rule == compiled.list.rules.size() ? "the default" : "rule " + label_of(compiled.list, rule),
                    quote(compiled.list.name), traffic.title, quote(interface.name),
                    ends[0].ours.is_host() ? fmt::format(", to {}", ends[0].ours.address()) : "",
                    filter::protocol_text(key.protocol), port));
    return true;
  }

  const router::Settings& router_;
  const InterfaceIndex& interfaces_;
  const Place& root_;
  std::map<std::string_view, const filter::CompiledList*> by_name_;
};

}  // namespace

void warn_of_filters(const router::Settings& router, const InterfaceIndex& interfaces, const Place& root) {
  if (router.filters.lists.empty()) return;
  std::set<std::string_view> used;
  for (const auto& interface : router.interfaces) used.insert({interface.filter_in, interface.filter_out});
  for (const filter::List& list : router.filters.lists) {
    const Place place = root["filters"][list.name];
    if (!used.contains(list.name)) {
      place.warn(
          fmt::format("no interface uses filter {}; name it in a 'filter_in' or 'filter_out'", quote(list.name)));
    }
    for (const auto [rule, by] : hidden_rules(list)) {
      place["rules"][rule].warn(fmt::format(
          "rule {} is never reached, as rule {} matches all that it does; move it before that one, or remove it",
          label_of(list, rule), label_of(list, by)));
    }
  }
  const FilterWarnings warnings{router, interfaces, root};
  for (const ProtocolSection* protocol : protocols) warnings.of_protocol(*protocol);
  warnings.of_bfd();
}

}  // namespace hopd::config
