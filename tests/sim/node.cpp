#include <stdexcept>

#include "hopd/fib/fib.hpp"
#include "hopd/forward/rare_path.hpp"
#include "hopd/link/interfaces.hpp"
#include "hopd/net/ip_packet.hpp"
#include "sim/network.hpp"

namespace hopd::sim {
namespace {

/// Each stub network is a VLAN on this port, which has no link.
constexpr net::PortId stub_port{net::max_ports - 1};
constexpr std::uint32_t unix_time_at_start = 1'700'000'000;

link::PortName port_name(net::PortId port) { return {link::PortKind::kernel, std::to_string(net::index(port))}; }

net::MacAddress port_mac(std::size_t node, net::PortId port) {
  return {{2, 0, static_cast<std::uint8_t>(node >> 8), static_cast<std::uint8_t>(node), 0,
           static_cast<std::uint8_t>(port)}};
}

}  // namespace

/// Stands for a worker's transmit queues and its rings to the control thread.
class Node::Output final : public forward::Sink {
 public:
  explicit Output(Node& node) : node_(node) {}

  net::TimePoint now() override { return node_.network_.now(); }

  void transmit(const fib::Adjacency& adjacency, net::Bytes ip_header, net::Bytes payload) override {
    net::Buffer frame;
    net::WireWriter{frame}.bytes(adjacency.header(net::IpPacket::family_of(ip_header))).bytes(ip_header).bytes(payload);
    node_.transmit(adjacency.port, adjacency.interface, frame);
  }

  void punt(const forward::Punt& punt, net::Bytes packet) override {
    punted_.emplace_back(punt, net::Buffer{packet.begin(), packet.end()});
  }

  /// Only once the frame is done with, as the control plane changes the FIB.
  void deliver_punted() {
    for (const auto& [punt, packet] : punted_) node_.router().receive(punt, packet);
  }

 private:
  Node& node_;
  std::vector<std::pair<forward::Punt, net::Buffer>> punted_;
};

Node::Node(Network& network, std::string name, std::size_t index)
    : network_(network), name_(std::move(name)), index_(index) {
  log.threshold = net::LogLevel::warning;
  settings.interfaces.push_back({.name = "lo", .type = link::InterfaceType::loopback});
  for (const net::Family family : net::families) {
    if (has(network.stack(), family)) settings.interfaces.back().addresses.push_back({loopback(family)});
  }
  if (network.stack() == Stack::ipv6) settings.router_id = loopback();
}

Node::~Node() { kill(); }

net::Ipv4Address Node::loopback() const {
  return net::Ipv4Address{net::Ipv4Address{10, 255, 0, 1}.value() + static_cast<std::uint32_t>(index_)};
}

net::IpAddress Node::loopback(net::Family family) const {
  return family == net::Family::ipv4 ? net::IpAddress{loopback()} : net::Ipv6Address{0x2001'0db8'ffff'0000, index_ + 1};
}

link::InterfaceSettings& Node::interface(std::string_view name) {
  for (auto& entry : settings.interfaces) {
    if (entry.name == name) return entry;
  }
  throw std::out_of_range{fmt::format("{} has no interface {}", name_, name)};
}

std::string Node::add_stub(net::InterfaceAddress address, std::optional<net::InterfaceAddress> second) {
  std::string name = fmt::format("stub{}", stubs_++);
  settings.interfaces.push_back({.name = name, .port = port_name(stub_port), .vlan = stubs_, .addresses = {address}});
  if (second) settings.interfaces.back().addresses.push_back(*second);
  return name;
}

net::InterfaceId Node::interface_id(std::string_view name) const {
  const link::Interface* found = running() ? router_->interfaces().find(name) : nullptr;
  if (found == nullptr) throw std::out_of_range{fmt::format("{} runs no interface {}", name_, name)};
  return found->id;
}

void Node::apply() {
  if (!running()) {
    const auto elapsed = static_cast<std::uint32_t>(network_.now().time_since_epoch() / 1s);
    const router::Options options{.seed = network_.random().next(), .started_at = unix_time_at_start + elapsed};
    router_ = std::make_unique<router::Router>(network_.scheduler(), log, static_cast<link::Devices&>(*this), options);
  }
  router_->configure(settings);
}

void Node::kill() { router_.reset(); }

void Node::stop() {
  if (!running()) return;
  router_->begin_stop();
  if (!network_.run_until([this] { return router_->stopped(); }, 60s, 10ms)) {
    throw std::runtime_error{name_ + " does not stop"};
  }
  kill();
}

void Node::restart() {
  kill();
  apply();
}

void Node::set_load(std::string_view interface, std::uint64_t bits_per_second) {
  const net::InterfaceId id = interface_id(interface);
  counted(id) = {traffic(id), bits_per_second, network_.now()};
}

void Node::inject(net::PortId port, net::Bytes frame) {
  if (!running()) return;
  net::Buffer bytes{frame.begin(), frame.end()};
  Output output{*this};
  const forward::Verdict verdict = forward::process(router_->fib(), {.port = port, .bytes = bytes}, output);
  if (verdict.in != net::no_interface) {
    link::Traffic& total = counted(verdict.in).traffic;
    ++total.rx_packets;
    total.rx_bytes += frame.size();
  }
  output.deliver_punted();
}

void Node::inject_ip(const End& at, net::Bytes packet, net::MacAddress sender) {
  net::Buffer frame;
  const bool ipv4 = net::IpPacket::family_of(packet) == net::Family::ipv4;
  net::WireWriter{frame}.mac(at.mac).mac(sender).u16(ipv4 ? 0x0800 : 0x86dd).bytes(packet);
  inject(at.port, frame);
}

End& Node::attach(Link& link, link::InterfaceSettings interface) {
  const auto port = static_cast<net::PortId>(ends_.size());
  if (port == stub_port) throw std::length_error{name_ + " has no port left"};
  interface.name = fmt::format("eth{}", ends_.size());
  interface.port = port_name(port);
  settings.interfaces.push_back(interface);
  return ends_.emplace_back(End{this, &link, port, interface.name, {}, port_mac(index_, port)});
}

void Node::update_port(net::PortId port) {
  if (running()) router_->set_port_state(port, state(port));
}

Node::Counted& Node::counted(net::InterfaceId interface) {
  if (counted_.size() <= net::index(interface)) counted_.resize(net::index(interface) + 1);
  return counted_[net::index(interface)];
}

std::optional<net::PortId> Node::find(const link::PortName& port) const {
  return static_cast<net::PortId>(std::stoul(port.device));
}

link::PortState Node::state(net::PortId port) const {
  if (port == stub_port) return {.mac = port_mac(index_, port), .carrier = true, .speed = LinkOptions{}.speed};
  const End& end = ends_.at(net::index(port));
  return {end.mac, end.link->has_carrier(end), end.link->options_.mtu, end.link->options_.speed};
}

void Node::transmit(net::PortId port, net::InterfaceId interface, net::Bytes frame) {
  // What a router says while it is destroyed must not get out: `kill` is silent.
  if (!running()) return;
  link::Traffic& total = counted(interface).traffic;
  ++total.tx_packets;
  total.tx_bytes += frame.size();
  if (port != stub_port) network_.carry(ends_.at(net::index(port)), frame);
}

link::Traffic Node::traffic(net::InterfaceId interface) const {
  if (net::index(interface) >= counted_.size()) return {};
  auto [total, load, load_since] = counted_[net::index(interface)];
  const std::chrono::duration<double> elapsed = network_.now() - load_since;
  const auto bytes = static_cast<std::uint64_t>(static_cast<double>(load) / 8 * elapsed.count());
  total.tx_bytes += bytes;
  total.tx_packets += bytes / 1000;
  return total;
}

}  // namespace hopd::sim
