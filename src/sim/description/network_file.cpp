// network.yaml: what the routers' own files cannot tell.

#include "config/format/format.hpp"
#include "config/yaml/yaml.hpp"
#include "sim/description/names.hpp"

namespace hopd::sim {
namespace {

using config::field;
using config::Format;
using config::Place;

struct NamedDemand {
  std::string from;
  std::string to;
  std::uint64_t rate = 0;
};

struct NetworkFile {
  std::vector<std::vector<InterfaceKey>> links;
  std::map<InterfaceKey, DeviceFacts> interfaces;
  std::map<std::string, std::vector<net::IpAddress>> hosts;
  std::vector<NamedDemand> demands;
  std::vector<net::IpPrefix> isolated;
  std::vector<net::IpPrefix> anycast;
};

Format<NetworkFile> network_format(const Description& description) {
  using namespace config;
  const auto interface =
      scalar<InterfaceKey>([&description](std::string_view name) { return parse_interface(description, name); },
                           [&description](const InterfaceKey& key) {
                             return scalar_node(description.name_of({key.first, key.second}));
                           },
                           text().schema);
  Format<std::vector<InterfaceKey>> link = list(interface);
  link.read = [read = link.read](const Node& node, std::vector<InterfaceKey>& ends, Reader& reader) {
    if (node.kind == Node::Kind::list && !node.items.empty()) return read(node, ends, reader);
    reader.error(node, "each link is a list of its ends, as in [[r1:core, r2:core]]");
  };
  const auto facts = section<DeviceFacts>({
      field("mac", &DeviceFacts::mac, optional(mac()), "The port's MAC address."),
      field("speed", &DeviceFacts::speed, optional(bandwidth()), "The port's speed."),
      field("mtu", &DeviceFacts::mtu, optional(number<std::uint16_t>(68, 9216)), "The port's MTU."),
      field("delay", &DeviceFacts::delay, optional(duration(1us, 1s)), "The link's delay, one way."),
      field("ethernet", &DeviceFacts::ethernet, optional(boolean()), "Whether the link has link addresses."),
  });
  const auto demand = section<NamedDemand>({field("from", &NamedDemand::from, text(), "A router or a host."),
                                            field("to", &NamedDemand::to, text(), "An address, a host or a router."),
                                            field("rate", &NamedDemand::rate, bandwidth(), "Bits a second.")},
                                           3);
  return section<NetworkFile>({
      field("links", &NetworkFile::links, list(link), "The interfaces that each link joins."),
      field("interfaces", &NetworkFile::interfaces, map(interface, facts), "What a device would tell its router."),
      field("hosts", &NetworkFile::hosts, map(text(), list(host_address())), "Each host's addresses."),
      field("demands", &NetworkFile::demands, list(demand), "Traffic."),
      field("isolated", &NetworkFile::isolated, list(prefix()), "Networks that need not be reachable."),
      field("anycast", &NetworkFile::anycast, list(prefix()), "Addresses that several routers have on purpose."),
  });
}

void check_given_links(const Draft& draft, const Place& links) {
  std::map<InterfaceKey, std::uint32_t> lines;
  for (std::size_t i = 0; i < draft.given_links.size(); ++i) {
    for (std::size_t j = 0; j < draft.given_links[i].size(); ++j) {
      const InterfaceKey& end = draft.given_links[i][j];
      const Place place = links[i][j];
      if (!draft.settings_of(end).port) place.error("{} has no port, so no wire can end there", place.text());
      if (const auto [first, is_new] = lines.emplace(end, place.position().line); !is_new) {
        place.error("{} is on a link already, on line {}; give all ends of a link in one list", place.text(),
                    first->second);
      }
    }
  }
}

/// The first router with a subnet that holds the address.
std::optional<std::size_t> gateway_of(const Description& description, net::IpAddress host) {
  for (std::size_t router = 0; router < description.routers.size(); ++router) {
    for (const link::InterfaceSettings& interface : description.routers[router].settings.interfaces) {
      const auto holds = [&](const net::InterfaceAddress& own) { return own.network().contains(host); };
      if (interface.has_peer(host) || std::ranges::any_of(interface.addresses, holds)) return router;
    }
  }
  return std::nullopt;
}

void add_hosts(const NetworkFile& file, const Place& hosts, Draft& draft) {
  Description& description = draft.description;
  for (const auto& [name, addresses] : file.hosts) {
    const Place place = hosts[name];
    if (description.find_router(name)) place.key_error("{} is a router; give the host another name", name);
    if (addresses.empty()) place.key_error("the host {} needs an address", config::quote(name));
    for (std::size_t i = 0; i < addresses.size(); ++i) {
      if (const auto owner = draft.owners.find(addresses[i]); owner != draft.owners.end()) {
        const auto& [router, interface] = owner->second.front();
        place[i].error("{} is the address of {}", addresses[i], description.name_of({router, interface}));
      } else if (!addresses[i].is_routable() || !gateway_of(description, addresses[i])) {
        place[i].error("no router has a subnet that holds {}", addresses[i]);
      }
    }
    description.hosts.push_back({name, addresses});
  }
}

void add_demands(const NetworkFile& file, const Place& demands, Description& description) {
  for (std::size_t i = 0; i < file.demands.size(); ++i) {
    const NamedDemand& demand = file.demands[i];
    const auto host = file.hosts.find(demand.from);
    const auto from = host != file.hosts.end() ? *gateway_of(description, host->second.front())
                                               : parse_router(description, demand.from);
    const auto to = parse_destination(description, demand.to);
    if (!from.value) demands[i]["from"].error("from: {}", from.reason);
    if (!to.value) demands[i]["to"].error("to: {}", to.reason);
    if (from.value && to.value) description.demands.push_back({*from.value, *to.value, demand.rate});
  }
}

void read_network_text(const std::string& text, config::Report& report, Draft& draft) {
  const config::NodePtr document = config::parse_yaml(text, report);
  if (!document) return;
  config::Reader reader{report};
  NetworkFile file;
  network_format(draft.description).read(*document, file, reader);
  if (report.error_count() != 0) return;

  const Place root{reader, *document};
  draft.given_links = std::move(file.links);
  draft.facts = std::move(file.interfaces);
  draft.description.isolated = std::move(file.isolated);
  draft.description.anycast = std::move(file.anycast);
  check_given_links(draft, root["links"]);
  for (const auto& [key, facts] : draft.facts) {
    const std::string name = draft.description.name_of({key.first, key.second});
    if (!draft.settings_of(key).port) root["interfaces"][name].key_error("{} has no port; remove the entry", name);
  }
  add_hosts(file, root["hosts"], draft);
  if (report.error_count() == 0) add_demands(file, root["demands"], draft.description);
}

}  // namespace

void read_network_file(const std::string& text, const std::string& path, Draft& draft) {
  config::Report report{path};
  read_network_text(text, report, draft);
  config::Report causes{path};
  if (report.error_count() != 0) config::report_unquoted_addresses(text, causes);
  std::ranges::move((causes.error_count() != 0 ? causes : report).errors(), std::back_inserter(draft.errors));
  std::ranges::move(report.warnings(), std::back_inserter(draft.warnings));
}

}  // namespace hopd::sim
