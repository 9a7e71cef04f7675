#include "hopd/sim/fabric.hpp"

#include <algorithm>
#include <tuple>

#include "hopd/net/ip_packet.hpp"
#include "hopd/sim/machine.hpp"
#include "sim/network/frames.hpp"

namespace hopd::sim {

bool Attachment::carries() const { return !cut && !segment->silent() && machine->state(port).carrier; }

Attachment& Segment::attach(Machine& machine, net::PortId port, std::optional<std::uint16_t> vlan) {
  Attachment& made = attachments_.emplace_back(Attachment{&machine, port, vlan, this});
  machine.ports_.at(index(port)).attachments.push_back(&made);
  return made;
}

bool Fabric::InFlight::operator>(const InFlight& other) const {
  return std::tie(arrival, number) > std::tie(other.arrival, other.number);
}

Fabric::Fabric(std::uint64_t seed) : random_(seed), next_arrival_(scheduler_, [this] { deliver_due(); }) {}

void Fabric::run_for(net::Duration duration) { net::advance(clock_, scheduler_, duration); }

void Fabric::run_instant(net::TimePoint limit) {
  clock_.set(std::max(now(), std::min(scheduler_.next_deadline().value_or(limit), limit)));
  run_for(0s);
}

bool Fabric::run_until(const std::function<bool()>& done, net::Duration limit, net::Duration step) {
  const net::TimePoint deadline = now() + limit;
  while (!done()) {
    if (now() >= deadline) return false;
    run_for(std::min(step, deadline - now()));
  }
  return true;
}

void Fabric::carry(const Attachment& from, net::Bytes frame) {
  taps_.emit(from, frame);
  if (!from.carries()) return;

  const net::MacAddress destination = net::WireReader{frame}.mac();
  if (destination == outside_mac) return carry_outside(frame);
  const Segment& segment = *from.segment;
  const Conditions& conditions = segment.conditions;
  for (const Attachment& to : segment.attachments()) {
    if (&to == &from || !to.machine->takes(to.port, destination)) continue;
    if (!segment.passes(from, to, frame) || random_.chance(conditions.loss)) continue;
    const net::TimePoint arrival = now() + random_.between(conditions.delay, conditions.delay + conditions.jitter);
    const bool retagged = to.vlan && to.vlan != from.vlan;
    send_off({arrival, 0, to.machine, to.port, &to,
              retagged ? with_vlan(frame, *to.vlan) : net::Buffer{frame.begin(), frame.end()}});
  }
}

void Fabric::add_entrance(net::IpAddress address, Machine& machine, net::PortId port, std::uint16_t vlan) {
  entrances_.emplace(address, Attachment{&machine, port, vlan, &outside_});
}

const Attachment* Fabric::entrance_for(net::IpAddress address) const {
  for (auto [next, end] = entrances_.equal_range(address); next != end; ++next) {
    if (next->second.machine->running() && next->second.carries()) return &next->second;
  }
  return nullptr;
}

void Fabric::carry_outside(net::Bytes frame) {
  if (entrances_.empty()) return;
  const auto packet = net::IpPacket::parse(frame.subspan(vlan_of(frame) != 0 ? 18 : 14));
  const Attachment* to = packet ? entrance_for(packet->destination()) : nullptr;
  if (to == nullptr) return;
  const link::PortState port = to->machine->state(to->port);
  net::Buffer arriving;
  net::write_ethernet_header(arriving, port.mac, port.bare ? port.mac : outside_mac, *to->vlan,
                             net::ether_type::of(packet->family()));
  net::WireWriter{arriving}.bytes(packet->bytes());
  hand_over(*to->machine, to->port, std::move(arriving));
}

void Fabric::hand_over(Machine& machine, net::PortId port, net::Buffer frame) {
  send_off({now() + Conditions{}.delay, 0, &machine, port, nullptr, std::move(frame)});
}

void Fabric::send_off(InFlight flight) {
  flight.number = ++frames_carried_;
  next_arrival_.start_within(flight.arrival - now());
  in_flight_.push_back(std::move(flight));
  std::push_heap(in_flight_.begin(), in_flight_.end(), std::greater{});
}

void Fabric::deliver_due() {
  while (!in_flight_.empty() && in_flight_.front().arrival <= now()) {
    std::pop_heap(in_flight_.begin(), in_flight_.end(), std::greater{});
    const InFlight arrived = std::move(in_flight_.back());
    in_flight_.pop_back();
    if (arrived.to != nullptr && !arrived.to->carries()) continue;
    arrived.machine->inject(arrived.machine->way_in(arrived.port), arrived.frame);
  }
  if (!in_flight_.empty()) next_arrival_.start_at(in_flight_.front().arrival);
}

}  // namespace hopd::sim
