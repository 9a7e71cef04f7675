#include "config/filters/filters.hpp"
#include "config/sections/sections.hpp"

namespace hopd::config {
namespace {

using link::InterfaceSettings;

Parsed<net::InterfaceAddress> parse_own_address(std::string_view text) {
  auto parsed = parse_interface_address(text);
  if (!parsed.value) return parsed;
  const auto [address, length] = *parsed.value;
  const net::IpPrefix network = parsed.value->network();
  if (!address.is_unicast()) return Invalid{parse_host_address(to_string(address)).reason};
  if (length == 0)
    return Invalid{fmt::format("{} is no subnet; expected a length from 1 to {}", *parsed.value, address.bits())};
  if (network.has_broadcast() && (address == network.address() || address == network.last())) {
    return Invalid{fmt::format("{} is the {} address of {}; expected a host's, such as {}/{}", address,
                               address == network.last() ? "broadcast" : "network", network,
                               address.with_value(network.address().value() + 1), length)};
  }
  return parsed;
}

/// Also takes "fe80::1%core" in the section of that interface.
template <typename T>
Format<T> with_own_zone(Format<T> format) {
  format.read = [read = format.read](const Node& node, T& out, Reader& reader) {
    const std::string_view text = trim(node.text);
    const auto [address, rest] = net::split_zone(text);
    const auto parsed = net::IpAddress::parse(address);
    if (rest.empty() || !parsed || !parsed->is_link_local()) return read(node, out, reader);
    const std::string_view length = rest.substr(std::min(reader.section_name.size(), rest.size()));
    if (!rest.starts_with(reader.section_name) || (!length.empty() && length[0] != '/')) {
      return reader.error(node, fmt::format("{} names another interface than {}; write {}", quote(text),
                                            quote(reader.section_name), address));
    }
    Node plain = node;
    plain.text = fmt::format("{}{}", address, length);
    read(plain, out, reader);
  };
  return format;
}

Format<net::IpAddress> neighbor_address() { return with_own_zone(host_address()); }

Format<net::InterfaceAddress> own_address() {
  const auto write = [](net::InterfaceAddress value) { return scalar_node(to_string(value)); };
  return scalar<net::InterfaceAddress>(
      parse_own_address, write,
      schema::matching(R"(^(\d+(\.\d+){3}([/ ][\d.]+)?|[\da-fA-F]*:[\da-fA-F:.]+(%[^/]+)?(/\d+)?)$)"));
}

using Peers = decltype(InterfaceSettings::peer);

/// An address, or a list with one of each family.
Format<Peers> peers() {
  const auto one = neighbor_address();
  const auto read = [one](const Node& node, Peers& out, Reader& reader) {
    const auto read_one = [&](const Node& item) {
      net::IpAddress address;
      one.read(item, address, reader);
      if (address.is_unspecified()) return;
      if (out[address.family()])
        reader.error(item, fmt::format("a second {} peer; give one of each family at most", title(address.family())));
      out[address.family()] = address;
    };
    node.kind == Node::Kind::list ? reader.read_items(node, read_one) : read_one(node);
  };
  const auto write = [one](const Peers& peer) {
    if (peer.ipv4 && peer.ipv6) return list_node({one.write(*peer.ipv4), one.write(*peer.ipv6)});
    return optional(one).write(peer.ipv4 ? peer.ipv4 : peer.ipv6);
  };
  return {read, write, schema::any_of({one.schema, schema::list_of(one.schema)})};
}

Format<std::optional<std::uint16_t>> vlan() { return optional(number<std::uint16_t>(1, 4094)); }

Format<link::MapEntry> map_entry() {
  // An entry of a GRE tunnel has none.
  Format<net::MacAddress> station = mac();
  station.write = [write = station.write](net::MacAddress value) {
    return value != net::MacAddress{} ? write(value) : empty_node();
  };
  return section<link::MapEntry>(
      {field("mac", &link::MapEntry::mac, station, "The next hop's MAC address. Needed, except on a GRE tunnel."),
       field("vlan", &link::MapEntry::vlan, vlan(), "The circuit to it. Default: the interface's VLAN."),
       field("endpoint", &link::MapEntry::endpoint, optional(host_address()), "On a tunnel: its outer address.")});
}

}  // namespace

Format<std::string> interface_name() { return name_of("an interface"); }

Format<std::string> name_of(std::string_view what) {
  const auto parse = [what](std::string_view name) -> Parsed<std::string> {
    constexpr std::size_t longest = 63;
    const auto allowed = [](unsigned char c) { return c > ' ' && c != 0x7f; };
    if (!name.empty() && name.size() <= longest && std::all_of(name.begin(), name.end(), allowed))
      return std::string{name};
    return Invalid{
        fmt::format("{} is not {} name; expected 1 to {} characters without spaces", quote(name), what, longest)};
  };
  return scalar<std::string>(parse, text().write, text().schema);
}

Format<std::vector<InterfaceSettings>> interfaces_section() {
  using S = InterfaceSettings;
  using Type = link::InterfaceType;
  using Check = fib::ReversePathCheck;
  const auto type = keyword<Type>({{"broadcast", Type::broadcast},
                                   {"point-to-point", Type::point_to_point},
                                   {"multipoint", Type::multipoint},
                                   {"loopback", Type::loopback}});
  const auto check = keyword<Check>({{"none", Check::none}, {"loose", Check::loose}, {"strict", Check::strict}});
  const auto interface = section<S>({
      field("type", &S::type, type, "How packets reach their next hop."),
      field("port", &S::port, optional(port_name(PortRole::any)),
            "The device. Every type but loopback needs one, or a tunnel."),
      field("tunnel", &S::tunnel, optional(tunnel_section()), "GRE or VXLAN, in place of a port."),
      field("vlan", &S::vlan, vlan(), "The 802.1Q tag. Default: untagged."),
      field("addresses", &S::addresses, list(with_own_zone(own_address())), "Addresses with their subnet's length."),
      field("unnumbered", &S::unnumbered, interface_name(), "Point-to-point: the interface whose address is borrowed."),
      field("peer", &S::peer, peers(), "Point-to-point: the other end's address, or one of each family."),
      field("peer_mac", &S::peer_mac, optional(mac()), "Point-to-point: the other end's MAC address."),
      field("neighbors", &S::neighbors, map(neighbor_address(), mac()),
            "Static neighbours: a MAC address for each address."),
      field("map", &S::map, map(neighbor_address(), map_entry()), "Multipoint: the way to each next hop."),
      field("mtu", &S::mtu, optional(number<std::uint16_t>(68, 9216)), "The IP MTU. Default: the port's."),
      field("bandwidth", &S::bandwidth, optional(bandwidth()), "Bits a second, for costs. Default: the port's speed."),
      field("enabled", &S::enabled, boolean(), "The administrative state."),
      field("ip", &S::ip, boolean(), "Whether IP is processed."),
      field("ipv6", &S::ipv6, optional(boolean()), "Whether IPv6 runs. Default: if the interface has an IPv6 address."),
      field("dad_transmits", &S::dad_transmits, number<std::uint8_t>(0, 10),
            "Probes, a second apart, before an IPv6 address is used."),
      field("advertise", &S::advertise, switched(advertise_section()), "Router advertisements: true, or a section."),
      field("proxy_arp", &S::proxy_arp, boolean(), "Answer ARP for addresses behind other interfaces."),
      field("reverse_path", &S::reverse_path, check, "Drop packets whose source has no route, or none back this way."),
      field("kernel", &S::kernel, mirror_section(), "Give Linux an interface like it, and so its services."),
      field("filter_in", &S::filter_in, filter_name(), "The filter for all IP that comes in, also for the router."),
      field("filter_out", &S::filter_out, filter_name(), "The filter for what is forwarded out."),
      field("mss_clamp", &S::mss_clamp, boolean(), "Lower the MSS of TCP SYNs, in and out, to fit the MTU."),
  });
  return keyed_list(&S::name, interface_name(), interface);
}

Format<link::ArpSettings> arp_section() {
  using S = link::ArpSettings;
  using Policy = link::ArpMissPolicy;
  return section<S>({
      field("on_miss", &S::on_miss, keyword<Policy>({{"queue", Policy::queue}, {"drop", Policy::drop}}),
            "What happens to a packet whose next hop is not resolved yet."),
      field("timeout", &S::timeout, duration(1s, 24h), "How long an entry lasts without an answer."),
      field("max_entries", &S::max_entries, number<std::uint32_t>(1, 1'000'000),
            "The size of the cache, for each family."),
  });
}

Format<link::DampeningSettings> dampening_section() {
  using S = link::DampeningSettings;
  return section<S>({
      field("enabled", &S::enabled, boolean(), "Whether a flapping link is held back."),
      field("initial_delay", &S::initial_delay, duration(1ms, 1h), "The first delay. It doubles with each failure."),
      field("max_delay", &S::max_delay, duration(1ms, 1h), "The longest delay."),
  });
}

}  // namespace hopd::config
