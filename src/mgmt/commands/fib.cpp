#include <set>

#include "hopd/fib/fib.hpp"
#include "hopd/rib/rib.hpp"
#include "hopd/router/router.hpp"
#include "mgmt/commands/commands.hpp"
#include "mgmt/commands/interface_names.hpp"
#include "mgmt/commands/route_values.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {
namespace {

json::object adjacency_json(const link::Interfaces& interfaces, const fib::Adjacency& adjacency) {
  json::object object{{"disposition", disposition_name(adjacency.disposition)},
                      {"interface", name_or_null(interfaces, adjacency.interface)},
                      {"next_hop", address_or_null(adjacency.next_hop)},
                      {"mac", nullptr},
                      {"vlan", nullptr},
                      {"mtu", nullptr}};
  if (!adjacency.has_header()) return object;
  object["mac"] = mac_or_null(interfaces, adjacency.interface, adjacency.destination_mac());
  if (adjacency.vlan() != 0) object["vlan"] = adjacency.vlan();
  if (adjacency.mtu != 0) object["mtu"] = adjacency.mtu;
  return object;
}

/// Reads what the workers read, so it shows a fault between the RIB and the FIB rather than hiding it.
void add_fib_entry(const router::Router& router, net::IpPrefix prefix, json::array& items) {
  const auto& fib = router.fib();
  const auto group = prefix.is_default() ? fib::default_group(prefix.family()) : fib.find_prefix(prefix);
  if (!group) return;
  const auto step = fib.step(*group);
  json::array adjacencies;
  for (const auto id : step.is_final() ? std::vector{step.adjacency()} : step.fork().leaves) {
    adjacencies.push_back(adjacency_json(router.interfaces(), fib.adjacency(id)));
  }
  items.push_back(json::object{{"prefix", string_of(prefix)},
                               {"group", static_cast<std::uint32_t>(*group)},
                               {"adjacencies", std::move(adjacencies)}});
}

/// The FIB keeps no list of its prefixes. They are those of the routes, and these.
std::set<net::IpPrefix> fib_prefixes_without_route(const link::Interfaces& interfaces) {
  std::set<net::IpPrefix> prefixes{net::default_prefix(net::Family::ipv4)};
  for (const auto* interface : interfaces.all()) {
    if (interface->settings.has_ipv6()) prefixes.insert(net::default_prefix(net::Family::ipv6));
    for (const auto& own : interface->settings.addresses) {
      for (const auto address : {own.address, own.network().address(), own.network().last()}) {
        prefixes.insert(net::IpPrefix::host(address));
      }
    }
  }
  return prefixes;
}

Reply::Producer list_fib(const router::Router& router, std::optional<net::IpPrefix> within) {
  static constexpr std::size_t prefixes_per_slice = 128;
  auto waiting = fib_prefixes_without_route(router.interfaces());
  if (within) std::erase_if(waiting, [within](net::IpPrefix prefix) { return !within->contains(prefix); });
  return [&router, waiting, cursor = rib::RouteCursor{.within = within}](json::array& items) mutable {
    if (!cursor.done) {
      for (const auto& route : router.rib().list(cursor, prefixes_per_slice)) waiting.insert(route.prefix);
    }
    while (!waiting.empty() && (cursor.done || *waiting.begin() <= cursor.after)) {
      add_fib_entry(router, waiting.extract(waiting.begin()).value(), items);
    }
    return !cursor.done;
  };
}

/// A line for each adjacency.
Column adjacency_column(std::string heading, const char* field) {
  return {std::move(heading), [field](const json::object& entry) {
            std::string lines;
            for (const auto& adjacency : entry.at("adjacencies").as_array()) lines += cell(adjacency, field) + '\n';
            return lines;
          }};
}

json::object fib_summary_json(const fib::Statistics& statistics) {
  return {{"prefixes", statistics.prefixes},
          {"groups", statistics.groups},
          {"forks", statistics.forks},
          {"adjacencies", statistics.adjacencies},
          {"neighbors", statistics.neighbors},
          {"long_prefix_nodes", statistics.long_prefix_nodes},
          {"ipv6_nodes", statistics.ipv6_nodes},
          {"ipv6_shortcuts", statistics.ipv6_shortcuts},
          {"awaiting_reclaim", statistics.awaiting_reclaim},
          {"prefix_updates", statistics.prefix_updates},
          {"group_updates", statistics.group_updates},
          {"refused", statistics.refused}};
}

}  // namespace

void add_fib_commands(Grammar& grammar, router::Router& router) {
  grammar.add({
      .words = "show fib",
      .help = "Show the table that the workers forward by",
      .parameters = with_families({optional("prefix", "PREFIX", "Only this prefix and those that it covers")}),
      .run = [&router](const Arguments& arguments,
                       Reply& reply) { reply.list(list_fib(router, chosen_range(arguments, "prefix"))); },
      .columns = {{"Prefix", "prefix"},
                  {"Group", "group"},
                  adjacency_column("Disposition", "disposition"),
                  adjacency_column("Interface", "interface"),
                  adjacency_column("Next hop", "next_hop"),
                  adjacency_column("MAC", "mac"),
                  adjacency_column("VLAN", "vlan"),
                  adjacency_column("MTU", "mtu")},
  });
  grammar.add({
      .words = "show fib summary",
      .help = "Count what the forwarding table holds",
      .run = [&router](const Arguments&, Reply& reply) { reply.result(fib_summary_json(router.fib().statistics())); },
  });
}

}  // namespace hopd::mgmt
