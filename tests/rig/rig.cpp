#include "rig/rig.hpp"

#include <algorithm>
#include <stdexcept>

#include "hopd/link/interfaces.hpp"
#include "hopd/net/checksum.hpp"
#include "hopd/net/icmpv6.hpp"
#include "support/literals.hpp"
#include "support/seeds.hpp"

namespace hopd::rig {
namespace {

constexpr std::uint16_t ether_type_vlan = 0x8100;

link::PortName name_of(net::PortId port) { return {link::PortKind::kernel, fmt::format("eth{}", index(port))}; }

std::map<net::IpAddress, net::MacAddress> known(std::initializer_list<net::Ipv4Address> addresses) {
  std::map<net::IpAddress, net::MacAddress> neighbors;
  for (const net::Ipv4Address address : addresses) neighbors[address] = mac_of(address);
  return neighbors;
}

std::vector<link::InterfaceSettings> standard_interfaces() {
  using link::InterfaceType;
  return {{.name = "lo", .type = InterfaceType::loopback, .addresses = {"10.255.0.1/32"_addr}},
          {.name = "lan",
           .port = name_of(lan_port),
           .addresses = {"10.0.1.1/24"_addr},
           .neighbors = known({client, "10.0.1.3"_ip})},
          {.name = "dmz",
           .port = name_of(dmz_port),
           .addresses = {"10.0.2.1/24"_addr},
           .neighbors = known({"10.0.2.2"_ip, "10.0.2.3"_ip}),
           .mtu = 1000},
          {.name = "guests",
           .port = name_of(dmz_port),
           .vlan = 20,
           .addresses = {"10.0.20.1/24"_addr},
           .neighbors = known({"10.0.20.2"_ip})},
          {.name = "wan",
           .type = InterfaceType::point_to_point,
           .port = name_of(wan_port),
           .unnumbered = "lo",
           .peer_mac = mac_of("10.255.0.2"_ip)},
          {.name = "hub",
           .type = InterfaceType::multipoint,
           .port = name_of(hub_port),
           .addresses = {"10.0.3.1/24"_addr},
           .map = {{"10.0.3.2"_ip, {mac_of("10.0.3.2"_ip)}}, {"10.0.3.3"_ip, {mac_of("10.0.3.3"_ip), 103}}}}};
}

bool is_icmp(const net::IpPacket& packet) {
  return packet.protocol() == (packet.is_ipv4() ? net::ip_protocol::icmp : net::ip_protocol::icmpv6) &&
         packet.fragment_offset() == 0 && packet.payload().size() >= 2;
}

bool is_discovery(const Sent& sent) {
  const auto packet = net::Ipv6Packet::parse(sent.bytes);
  if (!packet || !is_icmp(*packet)) return false;
  const std::uint8_t type = packet->upper_layer().rest()[0];
  return net::icmpv6::is_listener_discovery(type) ||
         (net::icmpv6::is_neighbor_discovery(type) && type != net::icmpv6::redirect);
}

std::string describe(const net::IpPacket& packet) {
  if (!is_icmp(packet)) return "data";
  const net::Bytes message = packet.payload();
  const std::uint16_t start = packet.is_ipv4() ? 0
                                               : net::pseudo_header_sum(packet.source(), packet.destination(),
                                                                        packet.protocol(), message.size());
  if (!packet.is_fragment() && net::internet_checksum(message, start) != 0) return "bad_checksum";
  return fmt::format("{}/{}", message[0], message[1]);
}

}  // namespace

net::MacAddress mac_of(net::PortId port) { return {{2, 0, 0, 0, 0, static_cast<std::uint8_t>(index(port))}}; }

net::MacAddress mac_of(net::IpAddress address) {
  net::MacAddress mac{{2, 1}};
  net::store_u32(mac.bytes, 2, address.ipv4().value());
  if (address.is_ipv6() && address.is_routable()) {
    // The hexadecimal digits of X and Y are read as decimal ones.
    const auto decimal = [](std::uint64_t digits) { return (digits >> 4 & 0xf) * 10 + (digits & 0xf); };
    net::store_u32(mac.bytes, 2, 10U << 24 | decimal(address.ipv6().high() >> 16) << 8 | decimal(address.ipv6().low()));
  }
  return mac;
}

net::Buffer Arrival::frame(net::Bytes payload) const {
  net::Buffer bytes;
  net::WireWriter writer{bytes};
  writer.mac(to.value_or(mac_of(port))).mac(mac_of(client));
  if (tag) writer.u16(ether_type_vlan).u16(*tag);
  writer.u16(ether_type).bytes(payload);
  return bytes;
}

Rig::Rig() : router_(scheduler_, log, *this) {
  for (const net::PortId port : {lan_port, dmz_port, wan_port, hub_port}) ports_[name_of(port)] = port;
  settings.interfaces = standard_interfaces();
  routes_ = {{"172.16.0.0/16"_net, {.paths = {{.gateway = "10.0.2.2"_ip}}}},
             {"172.17.0.0/16"_net, {.paths = {{.interface = "wan"}}}}};
  apply();
}

link::InterfaceSettings& Rig::interface(std::string_view name) {
  for (link::InterfaceSettings& candidate : settings.interfaces) {
    if (candidate.name == name) return candidate;
  }
  throw std::out_of_range{std::string{name}};
}

net::InterfaceId Rig::id(std::string_view name) const { return router_.interfaces().find(name)->id; }

void Rig::add_route(net::IpPrefix prefix, const rib::StaticRoute& route) {
  routes_.emplace_back(prefix, route);
  apply();
}

void Rig::add_ipv6() {
  const auto twin = [](net::IpAddress address) {
    const std::uint32_t value = address.ipv4().value();
    return *net::IpAddress::parse(fmt::format("2001:db8:{}::{}", value >> 8 & 0xff, value & 0xff));
  };
  for (const char* name : {"lan", "dmz", "guests", "hub"}) {
    link::InterfaceSettings& entry = interface(name);
    entry.addresses.push_back({twin(entry.addresses.front().address), 64});
    for (const auto& [address, mac] : std::map{entry.neighbors}) entry.neighbors[twin(address)] = mac;
    for (const auto& [address, circuit] : std::map{entry.map}) entry.map[twin(address)] = circuit;
  }
  for (const char* name : {"lan", "dmz"}) {
    for (const net::IpAddress address : {"fe80::2"_ip6, "fe80::3"_ip6})
      interface(name).neighbors[address] = mac_of(address);
  }
  interface("dmz").mtu = net::ipv6::min_mtu;
  interface("lo").addresses.push_back("2001:db8:255::1/128"_addr);
  interface("wan").ipv6 = true;
  routes_.push_back({"2001:db8:16::/48"_net6, {.paths = {{.gateway = "2001:db8:2::2"_ip6}}}});
  add_route("2001:db8:17::/48"_net6, {.paths = {{.interface = "wan"}}});
  advance(5s);
  forget_output();
}

void Rig::add_tunnels() {
  link::InterfaceSettings gre{
      .name = "gre0", .type = link::InterfaceType::point_to_point, .addresses = {"10.8.0.1/30"_addr}};
  link::InterfaceSettings vxlan{.name = "vx0", .type = gre.type, .addresses = {"10.8.1.1/30"_addr}};
  gre.tunnel = {.source = "10.0.1.1"_ip, .destination = "10.0.1.2"_ip, .key = 5};
  vxlan.tunnel = {.type = net::TunnelType::vxlan, .source = "10.0.1.1"_ip, .destination = "10.0.1.2"_ip, .vni = 42};
  vxlan.tunnel->mac = mac_of("10.8.1.1"_ip);
  vxlan.peer_mac = mac_of("10.8.1.2"_ip);
  settings.interfaces.insert(settings.interfaces.end(), {gre, vxlan});
  add_route("30.0.0.0/16"_net, {.paths = {{.interface = "gre0"}}});
  add_route("30.1.0.0/16"_net, {.paths = {{.interface = "vx0"}}});
}

void Rig::apply() {
  forget_output();
  rib::StaticRoutes::Builder builder;
  for (const auto& [prefix, route] : routes_) builder.add(prefix, route);
  settings.rib.routes = builder.build();
  router_.configure(settings);
  while (!router_.settled()) net::advance(clock_, scheduler_, 1ms);
}

forward::Verdict Rig::receive_frame(net::PortId port, net::Bytes frame, std::optional<std::uint32_t> nic_hash) {
  forget_output();
  // A copy of the exact size, so that AddressSanitizer notices a read past the end.
  net::Buffer bytes{frame.begin(), frame.end()};
  const forward::Verdict verdict = forward::process(router_.fib(), {port, bytes, nic_hash}, *this);
  for (std::size_t i = 0; i < punts.size(); ++i) router_.receive(punts[i], punted_[i]);
  return verdict;
}

forward::Verdict Rig::receive(net::Bytes packet, const Arrival& arrival) {
  const net::Buffer frame = arrival.frame(packet);
  test::keep_seed("frame", frame);
  if (arrival.ether_type == ether_type_arp) test::keep_seed("arp", packet);
  return receive_frame(arrival.port, frame);
}

forward::Verdict Rig::receive(const Packet& packet, const Arrival& arrival) {
  if (!packet.options.empty()) test::keep_seed("options", packet.options);
  if (packet.protocol == net::ip_protocol::icmpv6) test::keep_seed("icmpv6", packet.payload);
  if (packet.protocol == net::ip_protocol::icmp) test::keep_seed("icmp", packet.payload);
  const net::Buffer bytes = packet.bytes();
  if (packet.source.is_ipv6()) {
    net::Buffer chain{packet.protocol};
    net::WireWriter{chain}.bytes(packet.payload);
    test::keep_seed("extensions", chain);
  }
  if (packet.fragment != 0) test::keep_seed("reassembly", net::Bytes{bytes}.first(8));
  Arrival typed = arrival;
  if (packet.source.is_ipv6() && arrival.ether_type == ether_type_ip) typed.ether_type = ether_type_ipv6;
  return receive(bytes, typed);
}

void Rig::receive_link_address(net::PortId port, net::IpAddress neighbor) {
  if (neighbor.is_ipv4()) return receive_arp_reply(port, neighbor.ipv4());
  constexpr std::uint32_t router_solicited_override = 0xe000'0000;
  Packet advertisement{.source = neighbor, .destination = net::link_local_of(mac_of(port)), .ttl = 255, .payload = {}};
  net::WireWriter{advertisement.payload}.address(neighbor).u8(2).u8(1).mac(mac_of(neighbor));
  receive(advertisement.icmp(net::icmpv6::neighbor_advertisement, 0, router_solicited_override), {.port = port});
}

void Rig::receive_arp_reply(net::PortId port, net::Ipv4Address neighbor) {
  net::Buffer reply;
  net::WireWriter writer{reply};
  writer.u16(1).u16(ether_type_ip).u8(6).u8(4).u16(2).mac(mac_of(neighbor)).address(neighbor);
  writer.mac(mac_of(port)).address(net::Ipv4Address{net::Ipv4Prefix{neighbor, 24}.address().value() + 1});
  receive(reply, {.port = port, .ether_type = ether_type_arp});
}

void Rig::advance(net::Duration duration) {
  forget_output();
  net::advance(clock_, scheduler_, duration);
}

std::string Rig::output() const {
  std::string text;
  for (const Sent& packet : sent) text += (text.empty() ? "" : " ") + describe(packet.packet());
  return text;
}

void Rig::forget_output() {
  sent.clear();
  sent_arp.clear();
  sent_nd.clear();
  punts.clear();
  frames_to_linux = 0;
  punted_.clear();
}

void Rig::record(net::PortId port, net::Bytes frame) {
  net::WireReader reader{frame};
  Sent out{.port = port, .to = reader.mac(), .from = reader.mac(), .ether_type = reader.u16()};
  if (out.ether_type == ether_type_vlan) {
    out.vlan = reader.u16();
    out.ether_type = reader.u16();
  }
  out.bytes.assign(reader.rest().begin(), reader.rest().end());
  (out.ether_type == ether_type_arp ? sent_arp : is_discovery(out) ? sent_nd : sent).push_back(std::move(out));
}

std::optional<net::PortId> Rig::find(const link::PortName& port) const {
  if (ports_.size() == net::max_ports && !ports_.contains(port)) return std::nullopt;
  return ports_.try_emplace(port, static_cast<net::PortId>(ports_.size())).first->second;
}

link::PortState Rig::state(net::PortId port) const { return {mac_of(port), true, 1500, 1'000'000'000}; }

void Rig::transmit(const fib::Adjacency& adjacency, net::Bytes ip_header, net::Bytes payload) {
  net::Buffer frame;
  net::WireWriter{frame}.bytes(adjacency.header(net::IpPacket::family_of(ip_header))).bytes(ip_header).bytes(payload);
  record(adjacency.port, frame);
}

void Rig::punt(const forward::Punt& punt, net::Bytes packet) {
  punts.push_back(punt);
  punted_.emplace_back(packet.begin(), packet.end());
}

std::string_view fate(const forward::Verdict& verdict) {
  static constexpr auto actions = std::to_array<std::string_view>({"forward", "local", "resolve", "drop", "kernel"});
  if (verdict.action == forward::Verdict::Action::drop) return name(verdict.reason);
  return actions[static_cast<std::size_t>(verdict.action)];
}

}  // namespace hopd::rig
