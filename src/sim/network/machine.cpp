#include "hopd/sim/machine.hpp"

#include <stdexcept>

#include "hopd/fib/fib.hpp"
#include "hopd/forward/rare_path.hpp"
#include "hopd/link/interfaces.hpp"
#include "hopd/net/ethernet.hpp"
#include "sim/network/frames.hpp"

namespace hopd::sim {
namespace {

constexpr std::uint32_t unix_time_at_start = 1'700'000'000;

}  // namespace

net::MacAddress made_up_mac(std::size_t machine, net::PortId port) {
  const auto byte = [machine](unsigned shift) { return static_cast<std::uint8_t>(machine >> shift); };
  return {{2, byte(16), byte(8), byte(0), 0, static_cast<std::uint8_t>(port)}};
}

/// Stands for a worker's transmit queues and its rings to the control thread.
class Machine::Output final : public forward::Sink {
 public:
  explicit Output(Machine& machine) : machine_(machine) {}

  net::TimePoint now() override { return machine_.fabric_.now(); }

  void transmit(const fib::Adjacency& adjacency, net::Bytes ip_header, net::Bytes payload) override {
    machine_.transmit(adjacency.port, adjacency.interface, forward::frame_for(adjacency, ip_header, payload));
  }

  void punt(const forward::Punt& punt, net::Bytes packet) override {
    punted_.emplace_back(punt, net::Buffer{packet.begin(), packet.end()});
  }

  void decapsulated(net::InterfaceId tunnel, net::Bytes frame) override {
    machine_.counted(tunnel).traffic += {.rx_packets = 1, .rx_bytes = frame.size()};
  }

  void encapsulated(net::InterfaceId tunnel, std::size_t length) override {
    machine_.counted(tunnel).traffic += {.tx_packets = 1, .tx_bytes = length};
  }

  /// Only once the frame is done with, as the control plane changes the FIB.
  void deliver_punted() {
    for (const auto& [punt, packet] : punted_) machine_.router().receive(punt, packet);
  }

 private:
  Machine& machine_;
  std::vector<std::pair<forward::Punt, net::Buffer>> punted_;
};

Machine::Machine(Fabric& fabric, std::string name, net::Logger& logger)
    : fabric_(fabric), name_(std::move(name)), logger_(logger), index_(fabric.machines_.size()) {
  fabric.machines_.push_back(this);
}

Machine::~Machine() { kill(); }

void Machine::add_port(net::PortId port, link::PortName name, const link::PortState& state) {
  if (ports_.size() <= net::index(port)) ports_.resize(net::index(port) + 1);
  ports_[net::index(port)] = {std::move(name), state};
}

bool Machine::takes(net::PortId port, net::MacAddress destination) const {
  const Port& own = ports_.at(net::index(port));
  return destination.is_multicast() || destination == own.state.mac || own.groups.contains(destination);
}

void Machine::set_groups(net::PortId port, const std::set<net::MacAddress>& groups) {
  ports_.at(net::index(port)).groups = groups;
}

void Machine::set_carrier(net::PortId port, bool carrier) {
  Port& changed = ports_.at(net::index(port));
  changed.state.carrier = carrier;
  if (running() && changed.members.empty()) router_->set_port_state(port, state(port));
}

const Attachment* Machine::attachment(net::PortId port, std::uint16_t vlan) const {
  for (const Attachment* candidate : ports_.at(net::index(port)).attachments) {
    if (candidate->vlan.value_or(vlan) == vlan) return candidate;
  }
  return nullptr;
}

net::InterfaceId Machine::interface_id(std::string_view name) const {
  const link::Interface* found = running() ? router_->interfaces().find(name) : nullptr;
  if (found == nullptr) throw std::out_of_range{fmt::format("{} runs no interface {}", name_, name)};
  return found->id;
}

void Machine::apply() {
  if (!running()) {
    const auto elapsed = static_cast<std::uint32_t>(fabric_.now().time_since_epoch() / 1s);
    const router::Options options{
        .seed = fabric_.random().next(), .started_at = unix_time_at_start + elapsed, .machine_id = name_};
    router_ =
        std::make_unique<router::Router>(fabric_.scheduler(), logger_, static_cast<link::Devices&>(*this), options);
  }
  router_->configure(settings);
}

void Machine::kill() { router_.reset(); }

void Machine::stop() {
  if (!running()) return;
  router_->begin_stop();
  if (!fabric_.run_until([this] { return router_->stopped(); }, 60s, 10ms)) {
    throw std::runtime_error{name_ + " does not stop"};
  }
  kill();
}

void Machine::restart() {
  kill();
  apply();
}

void Machine::set_load(std::string_view interface, std::uint64_t bits_per_second) {
  const net::InterfaceId id = interface_id(interface);
  counted(id) = {traffic(id), bits_per_second, fabric_.now()};
}

void Machine::inject(net::PortId port, net::Bytes frame) {
  if (!running()) return;
  net::Buffer bytes{frame.begin(), frame.end()};
  Output output{*this};
  net::WireReader reader{frame};
  reader.skip(2 * sizeof(net::MacAddress));
  const std::uint16_t vlan = reader.u16() == net::ether_type::vlan ? reader.u16() & net::vlan_id_mask : 0;
  if (const net::InterfaceId in = router_->fib().interfaces().find(port, vlan); in != net::no_interface) {
    counted(in).traffic += {.rx_packets = 1, .rx_bytes = frame.size()};
  }
  forward::process(router_->fib(), {.port = port, .bytes = bytes}, output);
  output.deliver_punted();
}

Machine::Counted& Machine::counted(net::InterfaceId interface) {
  if (counted_.size() <= net::index(interface)) counted_.resize(net::index(interface) + 1);
  return counted_[net::index(interface)];
}

std::optional<net::PortId> Machine::find(const link::PortName& port) const {
  for (std::size_t id = 0; id < ports_.size(); ++id) {
    if (ports_[id].name == port) return static_cast<net::PortId>(id);
  }
  return std::nullopt;
}

void Machine::transmit(net::PortId port, net::InterfaceId interface, net::Bytes frame) {
  // What a router says while it is destroyed must not get out: `kill` is silent.
  if (!running()) return;
  if (interface != net::no_interface) {
    link::Traffic& total = counted(interface).traffic;
    ++total.tx_packets;
    total.tx_bytes += frame.size();
  }
  if (ports_[net::index(port)].bundle) return send_to_switch(port, frame);
  if (const Attachment* out = attachment(port, vlan_of(frame))) return fabric_.carry(*out, frame);
  fabric_.carry_outside(frame);
}

link::Traffic Machine::traffic(net::InterfaceId interface) const {
  if (net::index(interface) >= counted_.size()) return {};
  auto [total, load, load_since] = counted_[net::index(interface)];
  const std::chrono::duration<double> elapsed = fabric_.now() - load_since;
  const auto bytes = static_cast<std::uint64_t>(static_cast<double>(load) / 8 * elapsed.count());
  total.tx_bytes += bytes;
  total.tx_packets += bytes / 1000;
  return total;
}

}  // namespace hopd::sim
