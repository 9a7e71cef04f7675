#include <stdexcept>

#include "hopd/net/ip_packet.hpp"
#include "sim/network.hpp"

namespace hopd::sim {
namespace {

/// Each stub network is a VLAN on this port, which has no link.
constexpr net::PortId stub_port{net::max_ports - 1};

link::PortName port_name(net::PortId port) { return {link::PortKind::kernel, std::to_string(net::index(port))}; }

}  // namespace

Node::Node(Network& network, std::string name) : Machine(network, std::move(name), log) {
  add_port(stub_port, port_name(stub_port),
           {.mac = default_mac(stub_port), .carrier = true, .speed = LinkOptions{}.speed});
  log.threshold = net::LogLevel::warning;
  settings.interfaces.push_back({.name = "lo", .type = link::InterfaceType::loopback});
  for (const net::Family family : net::families) {
    if (has(network.stack(), family)) settings.interfaces.back().addresses.push_back({loopback(family)});
  }
  if (network.stack() == Stack::ipv6) settings.router_id = loopback();
}

Node::~Node() { kill(); }

net::Ipv4Address Node::loopback() const {
  return net::Ipv4Address{net::Ipv4Address{10, 255, 0, 1}.value() + static_cast<std::uint32_t>(index())};
}

net::IpAddress Node::loopback(net::Family family) const {
  return family == net::Family::ipv4 ? net::IpAddress{loopback()}
                                     : net::Ipv6Address{0x2001'0db8'ffff'0000, index() + 1};
}

link::InterfaceSettings& Node::interface(std::string_view name) {
  for (auto& entry : settings.interfaces) {
    if (entry.name == name) return entry;
  }
  throw std::out_of_range{fmt::format("{} has no interface {}", this->name(), name)};
}

std::string Node::add_stub(net::InterfaceAddress address, std::optional<net::InterfaceAddress> second) {
  std::string name = fmt::format("stub{}", stubs_++);
  settings.interfaces.push_back({.name = name, .port = port_name(stub_port), .vlan = stubs_, .addresses = {address}});
  if (second) settings.interfaces.back().addresses.push_back(*second);
  return name;
}

void Node::inject_ip(const End& at, net::Bytes packet, net::MacAddress sender) {
  net::Buffer frame;
  const bool ipv4 = net::IpPacket::family_of(packet) == net::Family::ipv4;
  net::WireWriter{frame}.mac(at.mac).mac(sender).u16(ipv4 ? 0x0800 : 0x86dd).bytes(packet);
  inject(at.port, frame);
}

End& Node::attach(Link& link, link::InterfaceSettings interface) {
  const auto port = static_cast<net::PortId>(ends_.size());
  if (port == stub_port) throw std::length_error{name() + " has no port left"};
  interface.name = fmt::format("eth{}", ends_.size());
  interface.port = port_name(port);
  settings.interfaces.push_back(interface);
  add_port(port, port_name(port), {default_mac(port), true, link.options_.mtu, link.options_.speed});
  link.attach(*this, port);
  return ends_.emplace_back(End{this, &link, port, interface.name, {}, default_mac(port)});
}

const End& end_of(const Attachment& attachment) {
  return static_cast<const Node*>(attachment.machine)->ends().at(index(attachment.port));
}

}  // namespace hopd::sim
