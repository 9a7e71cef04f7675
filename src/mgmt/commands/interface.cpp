#include "hopd/link/neighbors.hpp"
#include "hopd/router/router.hpp"
#include "mgmt/commands/commands.hpp"
#include "mgmt/commands/interface_names.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {
namespace {

json::object neighbor_entry_json(const link::Interfaces& interfaces, const link::NeighborStatus& entry) {
  return {{"address", string_of(entry.address)},
          {"mac", string_of(entry.mac)},
          {"interface", name_or_null(interfaces, entry.interface)},
          {"state", name(entry.state)},
          {"gateway", entry.gateway},
          {"age_seconds", entry.age ? json::value(seconds_of(*entry.age)) : json::value{}},
          {"queued", entry.queued}};
}

json::object neighbor_entry_json(const link::Interfaces& interfaces, const link::MapStatus& entry) {
  return {{"address", string_of(entry.address)},
          {"mac", mac_or_null(interfaces, entry.interface, entry.mac)},
          {"interface", name_or_null(interfaces, entry.interface)},
          {"vlan", number_or_null(entry.vlan)},
          {"endpoint", string_of(entry.endpoint)}};
}

/// What the arguments of a command about neighbours choose.
struct NeighborChoice {
  NeighborChoice(const Arguments& arguments, const link::Interfaces& interfaces, std::optional<net::Family> only)
      : interface(chosen_interface(arguments, interfaces)), family(only) {
    const auto zoned = zoned_address(arguments, "address", interfaces);
    if (!zoned) return;
    address = zoned->address;
    if (family && address->family() != family) {
      throw UsageError(
          fmt::format("{} is not an {} address; `neighbors` takes both families", *address, title(*family)));
    }
    if (zoned->zone == net::no_interface) return;
    if (interface && interface != zoned->zone) throw UsageError("the address names another interface; give only one");
    interface = zoned->zone;
  }

  std::optional<net::InterfaceId> interface;
  std::optional<net::IpAddress> address;
  std::optional<net::Family> family;
};

/// The chosen entries, in slices.
template <typename Entry>
Reply::Producer list_neighbor_entries(std::vector<Entry> entries, const NeighborChoice& choice,
                                      const link::Interfaces& interfaces) {
  static constexpr std::size_t slice = 256;
  std::erase_if(entries, [&](const Entry& entry) {
    return (choice.interface && entry.interface != choice.interface) ||
           (choice.address && entry.address != choice.address) ||
           (choice.family && entry.address.family() != choice.family);
  });
  return [&interfaces, entries = std::move(entries), next = std::size_t{0}](json::array& items) mutable {
    while (next < entries.size() && items.size() < slice)
      items.push_back(neighbor_entry_json(interfaces, entries[next++]));
    return next < entries.size();
  };
}

void add_neighbor_commands(Grammar& grammar, const link::Interfaces& interfaces, link::Neighbors& neighbors) {
  const std::vector<Parameter> parameters = {
      optional("address", "ADDRESS", "Only this neighbour"),
      option("interface", "INTERFACE", "Only on this interface", interface_names(interfaces)),
  };
  const auto show = [&](std::optional<net::Family> only) {
    return [&, only](const Arguments& arguments, Reply& reply) {
      const NeighborChoice choice{arguments, interfaces, only ? only : arguments.family()};
      reply.list(list_neighbor_entries(neighbors.entries(), choice, interfaces));
    };
  };
  const auto clear = [&](std::optional<net::Family> only) {
    return [&, only](const Arguments& arguments, Reply& reply) {
      const NeighborChoice choice{arguments, interfaces, only ? only : arguments.family()};
      reply.result(json::object{{"cleared", neighbors.clear(choice.interface, choice.address, choice.family)}});
    };
  };
  const std::vector<Column> columns{{"Address", "address"}, {"MAC", "mac"},         {"Interface", "interface"},
                                    {"State", "state"},     {"Age", "age_seconds"}, {"Gateway", "gateway"},
                                    {"Queued", "queued"}};
  grammar.add({
      .words = "show neighbors",
      .help = "Show the neighbour cache of both families",
      .parameters = with_families(parameters),
      .run = show({}),
      .columns = columns,
  });
  grammar.add({
      .words = "show arp",
      .help = "Show the ARP cache",
      .parameters = parameters,
      .run = show(net::Family::ipv4),
      .columns = columns,
  });
  grammar.add({
      .words = "show map",
      .help = "Show the map tables of multipoint interfaces",
      .parameters = with_families(parameters),
      .run =
          [&](const Arguments& arguments, Reply& reply) {
            const NeighborChoice choice{arguments, interfaces, arguments.family()};
            reply.list(list_neighbor_entries(neighbors.map_entries(), choice, interfaces));
          },
      .columns = {{"Address", "address"},
                  {"MAC", "mac"},
                  {"Interface", "interface"},
                  {"VLAN", "vlan"},
                  {"Endpoint", "endpoint"}},
  });
  grammar.add({
      .words = "clear neighbors",
      .help = "Forget learned neighbours, and try duplicate addresses again",
      .parameters = with_families(parameters),
      .run = clear({}),
  });
  grammar.add({
      .words = "clear arp",
      .help = "Forget learned ARP entries",
      .parameters = parameters,
      .run = clear(net::Family::ipv4),
  });
}

}  // namespace

void add_interface_commands(Grammar& grammar, router::Router& router) {
  auto& interfaces = router.interfaces();
  grammar.add({
      .words = "interface",
      .help = "Bring an interface up or down, until a restart",
      .parameters = {required("interface", "INTERFACE", "Its name", interface_names(interfaces)),
                     required("state", "up|down", "Its administrative state")},
      .run =
          [&](const Arguments& arguments, Reply& reply) {
            const auto id = *chosen_interface(arguments, interfaces);
            interfaces.set_enabled(id, arguments.text("state") == "up");
            reply.result(json::object{{"name", interfaces[id].name()}, {"state", name(interfaces[id].state)}});
          },
      .text = [](const json::value& now) { return fmt::format("{} is {}\n", cell(now, "name"), cell(now, "state")); },
  });
  add_neighbor_commands(grammar, interfaces, router.neighbors());
}

}  // namespace hopd::mgmt
