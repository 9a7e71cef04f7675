#include "hopd/host/host.hpp"
#include "hopd/link/neighbors.hpp"
#include "hopd/router/router.hpp"
#include "hopd/tunnel/tunnels.hpp"
#include "mgmt/commands/commands.hpp"
#include "mgmt/commands/interface_names.hpp"
#include "mgmt/commands/rates.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {
namespace {

/// The workers' counters never go back, so `clear counters` notes where they stood.
class ClearedCounters {
 public:
  explicit ClearedCounters(const Daemon& daemon)
      : daemon_(daemon), removals_(daemon.router.interfaces().subscribe([this](const link::InterfaceEvent& event) {
          if (event.kind == link::InterfaceEvent::Kind::removed) traffic_.erase(event.interface.id);
        })) {}

  void clear() {
    dataplane_ = daemon_.telemetry.status();
    process_ = daemon_.process_counters();
    const auto& interfaces = daemon_.router.interfaces();
    for (const auto* interface : interfaces.all()) traffic_[interface->id] = interfaces.traffic(interface->id);
  }

  link::Traffic traffic(net::InterfaceId id) const {
    const auto now = daemon_.router.interfaces().traffic(id);
    const auto before = traffic_.find(id);
    return before == traffic_.end() ? now : traffic_since(before->second, now);
  }

  json::object dataplane() const {
    const auto now = daemon_.telemetry.status();
    return {{"forwarded", now.forwarded - dataplane_.forwarded},
            {"drops", since(dataplane_.drops.list(), now.drops.list())},
            {"punts", since(dataplane_.punts.list(), now.punts.list())}};
  }

  json::object process() const { return since(process_, daemon_.process_counters()); }

 private:
  static json::object since(const std::vector<net::NamedCount>& before, std::vector<net::NamedCount> now) {
    for (std::size_t i = 0; i < before.size(); ++i) now[i].value -= before[i].value;
    return object_of(now);
  }

  const Daemon& daemon_;
  dataplane::Status dataplane_;
  std::vector<net::NamedCount> process_;
  std::map<net::InterfaceId, link::Traffic> traffic_;
  net::Subscription removals_;
};

json::array ipv6_addresses_json(const link::Interface& interface) {
  json::array all;
  for (const auto& [own, state] : interface.ipv6_addresses) {
    all.push_back(json::object{{"address", string_of(own)}, {"state", name(state)}});
  }
  return all;
}

json::object interface_json(const Daemon& daemon, const link::Interface& interface, const link::Traffic& traffic) {
  const auto history = daemon.router.interfaces().carrier_history(interface.id);
  const auto& settings = interface.settings;
  return {{"name", interface.name()},
          {"state", name(interface.state)},
          {"state_age_seconds", seconds_of(daemon.scheduler.now() - history.since)},
          {"held_for_seconds", history.held_for > 0s ? json::value(seconds_of(history.held_for)) : json::value{}},
          {"type", name(interface.type())},
          {"port", string_of(settings.port)},
          {"tunnel", string_or_null(settings.tunnel ? name(settings.tunnel->type) : "")},
          {"vlan", number_or_null(settings.vlan)},
          {"addresses", strings_of(interface.addresses())},
          {"unnumbered", string_or_null(settings.unnumbered)},
          {"peer", string_of(interface.peer_address(net::Family::ipv4))},
          {"ipv6_state", name(interface.ipv6_state)},
          {"link_local", string_of(interface.link_local)},
          {"ipv6_addresses", ipv6_addresses_json(interface)},
          {"ipv6_peer", string_of(interface.peer_address(net::Family::ipv6))},
          {"advertising", settings.advertise && interface.usable(net::Family::ipv6)},
          {"groups", strings_of(daemon.router.interfaces().groups(interface.id))},
          {"mac", string_of(interface.link_address())},
          {"mtu", interface.mtu},
          {"bandwidth_bps", interface.bandwidth != 0 ? json::value(interface.bandwidth) : json::value{}},
          {"enabled", interface.enabled},
          {"carrier", interface.carrier},
          {"carrier_losses", history.losses},
          {"rx_packets", traffic.rx_packets},
          {"rx_bytes", traffic.rx_bytes},
          {"tx_packets", traffic.tx_packets},
          {"tx_bytes", traffic.tx_bytes}};
}

/// With its state, unless that is the normal one.
std::string ipv6_address_text(const json::value& own) {
  return cell(own, "address") + (own.at("state") == "preferred" ? "" : fmt::format(" ({})", cell(own, "state")));
}

std::string interface_addresses_cell(const json::object& interface) {
  std::string lines;
  if (!interface.at("unnumbered").is_null()) lines = "unnumbered " + cell(interface, "unnumbered") + '\n';
  for (const auto& address : interface.at("addresses").as_array()) {
    if (const std::string text = value_text(address); text.find(':') == std::string::npos) lines += text + '\n';
  }
  for (const auto& own : interface.at("ipv6_addresses").as_array()) lines += ipv6_address_text(own) + '\n';
  if (interface.at("ipv6_state") == "mtu-too-small") lines += "(no IPv6: MTU too small)\n";
  return lines.empty() ? "-" : lines;
}

std::string interface_text(const json::value& result) {
  json::value interface = result.at(0);
  for (json::value& own : interface.at("ipv6_addresses").as_array()) own = ipv6_address_text(own);
  return describe(interface);
}

std::string interface_port_cell(const json::object& interface) {
  if (!interface.at("tunnel").is_null()) return cell(interface, "tunnel");
  return cell(interface, "port") + (interface.at("vlan").is_null() ? "" : " vlan " + cell(interface, "vlan"));
}

/// By name, as a reload may come between two slices.
Reply::Producer list_interfaces(const Daemon& daemon, const ClearedCounters& counters) {
  static constexpr std::size_t slice = 64;
  const auto& interfaces = daemon.router.interfaces();
  return [&, names = interface_names(interfaces)(), next = std::size_t{0}](json::array& items) mutable {
    while (next < names.size() && items.size() < slice) {
      const auto* interface = interfaces.find(names[next++]);
      if (interface) items.push_back(interface_json(daemon, *interface, counters.traffic(interface->id)));
    }
    return next < names.size();
  };
}

void show_interfaces(const Daemon& daemon, const ClearedCounters& counters, const Arguments& arguments, Reply& reply) {
  const auto& interfaces = daemon.router.interfaces();
  const auto only = chosen_interface(arguments, interfaces);
  if (arguments.has("watch")) {
    const auto interval = arguments.duration("interval", 100ms, 1h).value_or(1s);
    auto& stream = LiveStream::open(daemon.scheduler, arguments, reply);
    stream.follow(std::make_shared<RateWatch>(daemon, arguments.text("interface").value_or(""), interval, stream));
    reply.show_as(RateWatch::text);
    return reply.go_live(fmt::format("measuring every {}", duration_text(interval)), EventLayout::redraw);
  }
  for (const char* keyword : {"interval", "count", "duration"}) {
    if (arguments.has(keyword)) throw UsageError(fmt::format("{} needs --watch", keyword));
  }
  if (!only) return reply.list(list_interfaces(daemon, counters));
  reply.show_as(interface_text);
  reply.result(json::array{interface_json(daemon, interfaces[*only], counters.traffic(*only))});
}

/// People see only the counters that have moved.
std::string counters_text(const json::value& counters) {
  Table table{{{"Group", "group"}, {"Counter", "counter"}, {"Value", "value"}}};
  for (const auto& [group, members] : counters.as_object()) {
    if (!members.is_object()) {
      table.add({{"group", "packets"}, {"counter", group}, {"value", members}});
      continue;
    }
    for (const auto& [counter, value] : members.get_object()) {
      if (value != 0) table.add({{"group", group}, {"counter", counter}, {"value", value}});
    }
  }
  return table.take();
}

}  // namespace

void add_traffic_commands(Grammar& grammar, const Daemon& daemon, ClientCounters& clients) {
  const auto counters = std::make_shared<ClearedCounters>(daemon);
  grammar.add({
      .words = "show interfaces",
      .help = "Show the interfaces, or watch their rates",
      .parameters = with_live_limits({
          optional("interface", "INTERFACE", "Only this one, in detail", interface_names(daemon.router.interfaces())),
          flag("brief", "The table, as without it"),
          flag("--watch", "Show live rates and the workers' load"),
          option("interval", "DURATION", "Between two readings (1s)"),
      }),
      .run = [&daemon, counters](const Arguments& arguments,
                                 Reply& reply) { show_interfaces(daemon, *counters, arguments, reply); },
      .columns = {{"Interface", "name"},
                  {"State", "state"},
                  {"Type", "type"},
                  {"Port", interface_port_cell},
                  {"Addresses", interface_addresses_cell},
                  {"MTU", "mtu"},
                  {"RX packets", "rx_packets"},
                  {"TX packets", "tx_packets"}},
  });
  grammar.add({
      .words = "show counters",
      .help = "Show what was forwarded, and what was dropped and why",
      .run =
          [&daemon, &clients, counters](const Arguments&, Reply& reply) {
            auto all = counters->dataplane();
            all["arp"] = object_of(daemon.router.neighbors().counters(net::Family::ipv4).list());
            all["nd"] = object_of(daemon.router.neighbors().ipv6_counts());
            all["host"] = object_of(daemon.router.host().counters().list());
            all["tunnel"] = object_of(daemon.router.tunnels().counters().list());
            all["management"] = object_of(clients.list());
            all["process"] = counters->process();
            reply.result(std::move(all));
          },
      .text = counters_text,
  });
  grammar.add({
      .words = "clear counters",
      .help = "Start the counters from zero",
      .run =
          [&daemon, &clients, counters](const Arguments&, Reply& reply) {
            counters->clear();
            daemon.router.clear_counters();
            clients.clear();
            reply.result(json::object{});
          },
  });
}

}  // namespace hopd::mgmt
