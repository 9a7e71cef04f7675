#include "config/filters/filters.hpp"
#include "config/sections/protocol.hpp"

namespace hopd::config {
namespace {

Field<Config> version_field() {
  const auto read = [](const Node& node, Config&, Reader& reader) {
    if (!reader.expect_scalar(node) || trim(node.text) == "1") return;
    reader.error(node,
                 fmt::format("{} is not a version of the format that this hopd reads; expected 1", quote(node.text)));
  };
  return {"version",
          "The version of this format.",
          {read, [](const Config&) { return number_node(1); }, schema::integer(1, 1)}};
}

Format<net::Ipv4Address> router_id() {
  const auto parse = [](std::string_view text) -> Parsed<net::Ipv4Address> {
    auto parsed = parse_dotted_id(text);
    if (!parsed.value || !parsed.value->is_unspecified()) return parsed;
    return Invalid{"0.0.0.0 stands for no router; expected an id such as one of this router's addresses"};
  };
  const auto plain = dotted_id();
  return scalar<net::Ipv4Address>(parse, plain.write, plain.schema);
}

Parsed<Endpoint> parse_endpoint(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  const auto port = parse_number(text.substr(colon + 1), 1, UINT16_MAX);
  if (!port.value)
    return Invalid{
        fmt::format("{} has no port from 1 to 65535; expected ADDRESS:PORT, such as 127.0.0.1:9742", quote(text))};
  // A port alone stays on this machine. ":PORT" is every address, as for other Prometheus exporters.
  std::string_view host = colon == std::string_view::npos ? "localhost" : text.substr(0, colon);
  if (same_word(host, "localhost")) host = "127.0.0.1";
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  if (!bracketed && host.find(':') != std::string_view::npos) {
    return Invalid{fmt::format("{} has an IPv6 address without brackets; write it as in [::1]:9742", quote(text))};
  }
  const auto address =
      parse_address(host.empty() ? "0.0.0.0" : host, bracketed ? net::Family::ipv6 : net::Family::ipv4);
  if (!address.value) return Invalid{address.reason};
  if (address.value->is_link_local()) {
    return Invalid{fmt::format("{} is link-local; expected an address that needs no interface", *address.value)};
  }
  return Endpoint{*address.value, static_cast<std::uint16_t>(*port.value)};
}

Format<Config> metrics_section() {
  const auto write = [](const Endpoint& value) { return scalar_node(to_string(value)); };
  return section<Config>(
      {field("listen", &Config::metrics_listen, optional(scalar<Endpoint>(parse_endpoint, write, text().schema)),
             "ADDRESS:PORT for Prometheus. Default: off.")});
}

Format<Config> log_section() {
  using Level = net::LogLevel;
  const auto level = keyword<Level>({{"debug", Level::debug},
                                     {"info", Level::info},
                                     {"warning", Level::warning},
                                     {"warn", Level::warning},
                                     {"error", Level::error}});
  return section<Config>({field("level", &Config::log_level, level, "The least severe level that is logged.")});
}

Format<dataplane::Settings> dataplane_section() {
  using S = dataplane::Settings;
  using dataplane::BindPolicy;
  using dataplane::Hugepages;
  using dataplane::IdlePolicy;
  using dataplane::Simd;
  constexpr unsigned highest_cpu = 1023;
  const auto hugepages = keyword<Hugepages>({{"auto", Hugepages::automatic},
                                             {"on", Hugepages::on},
                                             {"off", Hugepages::off},
                                             {"true", Hugepages::on},
                                             {"false", Hugepages::off},
                                             {"yes", Hugepages::on},
                                             {"no", Hugepages::off}});
  const auto simd = keyword<Simd>(
      {{"auto", Simd::automatic}, {"scalar", Simd::scalar}, {"avx2", Simd::avx2}, {"avx512", Simd::avx512}});
  return section<S>({
      field("workers", &S::workers, list(number<unsigned>(0, highest_cpu)), "CPU ids. Default: the last CPU allowed."),
      field("idle", &S::idle, keyword<IdlePolicy>({{"sleep", IdlePolicy::sleep}, {"spin", IdlePolicy::spin}}),
            "Whether a worker without packets backs off, or always polls."),
      field("hugepages", &S::hugepages, hugepages, "With auto, they are used if enough are free."),
      field("simd", &S::simd, simd, "The widest instructions that workers may use."),
      field("eal_args", &S::eal_args, list(text()), "More arguments for DPDK's EAL."),
      field("bind", &S::bind, keyword<BindPolicy>({{"manual", BindPolicy::manual}, {"auto", BindPolicy::automatic}}),
            "With auto, hopd takes its pci ports from Linux, and gives them back."),
  });
}

Format<router::Settings> forwarding_section() {
  using S = router::Settings;
  using R = rib::Settings;
  return section<S>({
      lift(&S::host, field("source_route", &host::Settings::source_route, boolean(), "Follow IP source routes.")),
      lift(&S::rib, field("resolve_via_default", &R::resolve_via_default, boolean(),
                          "A gateway may be reached by the default route.")),
      lift(&S::rib,
           field("default_networks", &R::default_networks, list(prefix()), "Routes for these are default candidates.")),
      lift(&S::rib, field("max_routes", &R::prefix_limit, number<std::size_t>(1, rib::max_prefixes),
                          "The most prefixes, of all sources.")),
  });
}

Format<host::IcmpSettings> icmp_section() {
  using S = host::IcmpSettings;
  using Code = host::NoRouteCode;
  return section<S>({
      field("no_route", &S::no_route, keyword<Code>({{"host", Code::host}, {"net", Code::net}}),
            "The code of the 'destination unreachable' for a packet without a route."),
      field("rate", &S::rate, number<std::uint32_t>(0, 1'000'000), "Errors and redirects a second. 0 sends none."),
      field("redirects", &S::redirects, boolean(), "Whether redirects are sent."),
  });
}

Format<Config> root_section() {
  using R = router::Settings;
  const auto of_router = [](const Field<R>& inner) { return lift(&Config::router, inner); };
  std::vector<Field<Config>> fields{
      version_field(),
      of_router(field("router_id", &R::router_id, optional(router_id()),
                      "Default: the highest loopback address, else the highest address.")),
      field("control_socket", &Config::control_socket, path(), "The socket that hopctl talks to."),
      field("control_socket_group", &Config::control_socket_group, text(),
            "The group that may use it. Default: the daemon's."),
      {"log", "Logging.", log_section()},
      {"metrics", "Prometheus metrics.", metrics_section()},
      field("dataplane", &Config::dataplane, dataplane_section(), "The workers. A change needs a restart."),
      of_router(field("bonds", &R::bonds, bonds_section(), "Ports that are made of several, by name.")),
      of_router(field("interfaces", &R::interfaces, interfaces_section(), "The interfaces, by name.")),
      field("kernel", &Config::kernel, kernel_section(), "Linux beside hopd, on the interfaces with 'kernel: true'."),
      of_router(field("filters", &R::filters, filters_section(), "Packet filters, by name.")),
      field("routes", &Config::routes, list(route_section()), "Static routes."),
      field("route_files", &Config::route_files, list(path()), "Files of static routes, as 'ip route' prints them."),
      of_router({"forwarding", "Rules of forwarding.", forwarding_section()}),
      of_router(field("arp", &R::arp, arp_section(), "Address resolution.")),
      of_router(lift(&R::host, field("icmp", &host::Settings::icmp, icmp_section(), "ICMP errors and redirects."))),
      of_router(field("dampening", &R::dampening, dampening_section(), "Holds back links and BFD peers that flap.")),
      of_router(field("bfd", &R::bfd, bfd_section(), "BFD, for the routes and protocols that ask for it.")),
  };
  for (const ProtocolSection* protocol : protocols) fields.push_back(of_router(protocol->field(protocol->family())));
  return section(fields);
}

}  // namespace

std::string to_string(const Endpoint& endpoint) {
  if (endpoint.address.is_ipv4()) return fmt::format("{}:{}", endpoint.address, endpoint.port);
  return fmt::format("[{}]:{}", endpoint.address, endpoint.port);
}

const Format<Config>& config_format() {
  static const Format<Config> format = root_section();
  return format;
}

}  // namespace hopd::config
