#include <algorithm>

#include "config/sections/sections.hpp"

namespace hopd::config {
namespace {

constexpr std::size_t longest_link_name = 15;

bool is_link_name(std::string_view name) {
  // Linux would put a number in place of "%d", and keeps its defaults under "all" and "default".
  return !name.empty() && name.size() <= longest_link_name && name.find_first_of("/:% ") == std::string_view::npos &&
         name != "." && name != ".." && name != "all" && name != "default";
}

Format<std::uint32_t> routing_table() {
  const auto parse = [](std::string_view word) -> Parsed<std::uint32_t> {
    constexpr std::uint32_t local_table = 255;
    if (same_word(word, "main")) return kernel::main_table;
    const auto number = parse_number(word, 1, UINT32_MAX).value;
    if (number && number != local_table) return static_cast<std::uint32_t>(*number);
    return Invalid{
        fmt::format("{} is not a table to import; expected main, or a number other than 0 and 255", quote(word))};
  };
  const auto write = [](std::uint32_t table) {
    return table == kernel::main_table ? scalar_node("main") : number_node(table);
  };
  return scalar<std::uint32_t>(parse, write,
                               schema::any_of({schema::matching("^main$"), schema::integer(1, UINT32_MAX)}));
}

Format<std::string> namespace_name() {
  const auto parse = [](std::string_view name) -> Parsed<std::string> {
    constexpr std::size_t longest = 255;
    const auto allowed = [](unsigned char c) { return c > ' ' && c != '/'; };
    if (!name.empty() && name.size() <= longest && name != "." && name != ".." && std::ranges::all_of(name, allowed)) {
      return std::string{name};
    }
    return Invalid{fmt::format("{} is not a namespace; expected a name as 'ip netns' takes it", quote(name))};
  };
  return scalar<std::string>(parse, text().write, text().schema);
}

Format<kernel::ImportSettings> import_section() {
  using S = kernel::ImportSettings;
  return section<S>({
      field("table", &S::table, routing_table(), "main, or a table's number."),
      field("distance", &S::distance, number<std::uint8_t>(1), "The distance of its routes."),
      field("prefixes", &S::prefixes, prefix_filter({}), "Rules such as '10.0.0.0/8 le 24'. Default: all routes."),
  });
}

Format<rib::RedistributionRule> export_rule() {
  using rib::Source;
  using S = rib::RedistributionRule;
  constexpr std::uint32_t largest_metric = 0xffffff;
  const auto source = keyword<Source>({{"connected", Source::connected},
                                       {"static", Source::static_route},
                                       {"rip", Source::rip},
                                       {"ospf", Source::ospf},
                                       {"ripng", Source::ripng},
                                       {"ospf3", Source::ospf3}});
  const std::vector<Field<S>> fields{
      field("source", &S::source, source, "Where the routes come from."),
      field("metric", &S::metric, optional(number<std::uint32_t>(0, largest_metric)),
            "The lower three bytes of their metric in Linux. The highest is their distance."),
      field("prefixes", &S::prefixes, prefix_filter({}), "Rules such as '10.0.0.0/8 le 24'. Default: all routes."),
      field("tags", &S::tags, list(number<std::uint32_t>(0)), "Only routes with one of these tags. Default: any tag."),
      field("except_tags", &S::except_tags, list(number<std::uint32_t>(0)), "No route with one of these tags."),
  };
  return or_brief(section(fields, 1), fields[0].format);
}

/// The port whose device has this name in hopd's own namespace, if any.
const link::PortName* port_named(std::string_view name, const router::Settings& router) {
  const auto has_name = [&](const link::PortName& port) {
    return port.device == name && (port.kind == link::PortKind::kernel || port.kind == link::PortKind::tap);
  };
  for (const link::InterfaceSettings& interface : router.interfaces) {
    if (interface.port && has_name(*interface.port)) return &*interface.port;
  }
  for (const link::BondSettings& bond : router.bonds) {
    if (const auto member = std::ranges::find_if(bond.members, has_name); member != bond.members.end()) return &*member;
  }
  return nullptr;
}

}  // namespace

Format<std::optional<link::MirrorSettings>> mirror_section() {
  using S = link::MirrorSettings;
  return switched(section<S>({field("name", &S::name, interface_name(), "Its name in Linux. Default: its own.")}));
}

Format<kernel::Settings> kernel_section() {
  using S = kernel::Settings;
  return section<S>({
      field("namespace", &S::network_namespace, namespace_name(),
            "Where the mirrors are. It is made if it is missing. Default: hopd's own. A change needs a restart."),
      field("import", &S::imports, switched(import_section()), "Take Linux's routes, as the source 'kernel'."),
      field("export", &S::exports, list(export_rule()),
            "The routes that Linux gets. The first rule that matches applies."),
      field("netlink_buffer_kib", &S::netlink_buffer_kib, number<std::uint32_t>(4, 1 << 20),
            "Room for Linux's messages. After an overflow, its tables are read anew."),
  });
}

void check_kernel(const Config& config, const Place& root) {
  constexpr std::string_view cure = "give another, as in 'kernel: {name: NAME}'";
  std::map<std::string, std::string_view> owners;
  for (const link::InterfaceSettings& interface : config.router.interfaces) {
    if (!interface.kernel) continue;
    const std::string& name = interface.mirror_name();
    const Place section = root["interfaces"][interface.name]["kernel"];
    const Place place = section["name"].given() ? section["name"] : section;
    const auto [owner, is_new] = owners.emplace(name, interface.name);
    const auto* port = config.kernel.network_namespace.empty() ? port_named(name, config.router) : nullptr;
    if (name.size() > longest_link_name) {
      place.error("{} is too long for Linux, which takes {} characters; {}", quote(name), longest_link_name, cure);
    } else if (!is_link_name(name) || name == "lo") {
      place.error("Linux cannot give an interface the name {}; {}", quote(name), cure);
    } else if (!is_new) {
      place.error("the mirror of {} has the name {} already; {}", quote(owner->second), quote(name), cure);
    } else if (port != nullptr) {
      place.error("the port {} has the name {} in Linux; {}, or set kernel.namespace", to_string(*port), quote(name),
                  cure);
    } else if (owners.size() == kernel::max_mirrors + 1) {
      place.error("too many mirrors; the limit is {}", kernel::max_mirrors);
    }
  }
  const auto takes_kernel = [](const auto& protocol) {
    return std::ranges::count(protocol.redistribute, rib::Source::kernel, &rib::RedistributionRule::source) != 0;
  };
  for (const net::Family family : net::families) {
    for (const rib::Source into : {rib::rip_source(family), rib::ospf_source(family)}) {
      const bool takes =
          is_rip(into) ? takes_kernel(config.router.rip[family]) : takes_kernel(config.router.ospf[family]);
      if (takes && !config.kernel.imports) {
        root[name(into)]["redistribute"].warn("nothing is imported from Linux; set 'kernel: {import: true}'");
      }
    }
  }
  if (owners.empty() && root["kernel"].given() && root["kernel"].ok()) {
    root["kernel"].warn("no interface is mirrored, so this section does nothing; give one 'kernel: true'");
  }
}

}  // namespace hopd::config
