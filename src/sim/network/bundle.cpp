// The switch at the far end of a bond.

#include "hopd/fib/fib.hpp"
#include "hopd/sim/machine.hpp"
#include "sim/network/frames.hpp"

namespace hopd::sim {
namespace {

constexpr net::MacAddress switch_mac{{2, 0xff, 0xff, 0xff, 0, 1}};

/// A partner that agrees to everything, and asks for a PDU each second (IEEE 802.1AX 6.4.2).
std::optional<net::Buffer> lacp_answer(net::Bytes frame, net::PortId member) {
  constexpr std::uint8_t actor = 1, partner = 2, collector = 3, information_length = 20;
  constexpr std::uint8_t active_fast_and_distributing = 0x3f;
  constexpr std::size_t frame_length = 124;
  net::WireReader reader{frame};
  const net::MacAddress group = reader.mac();
  reader.skip(sizeof(net::MacAddress));
  if (reader.u16() != fib::slow_protocols::ether_type || reader.u8() != fib::slow_protocols::lacp) return std::nullopt;
  reader.skip(3);

  net::Buffer answer;
  net::write_ethernet_header(answer, group, switch_mac, 0, fib::slow_protocols::ether_type);
  net::WireWriter writer{answer};
  writer.u8(fib::slow_protocols::lacp).u8(1).u8(actor).u8(information_length);
  writer.u16(1).mac(switch_mac).u16(1).u16(1).u16(static_cast<std::uint16_t>(index(member) + 1));
  writer.u8(active_fast_and_distributing).u8(0).u16(0);
  writer.u8(partner).u8(information_length).bytes(reader.rest().first(information_length - 2));
  writer.u8(collector).u8(16);
  answer.resize(frame_length);
  return answer;
}

}  // namespace

void Machine::bundle(net::PortId bond, const std::vector<net::PortId>& members) {
  ports_.at(net::index(bond)).members = members;
  for (const net::PortId member : members) ports_.at(net::index(member)).bundle = bond;
}

net::PortId Machine::way_in(net::PortId port) const {
  const std::vector<net::PortId>& members = ports_.at(net::index(port)).members;
  for (const net::PortId member : members) {
    if (running() && !router_->fib().interfaces().by_port[net::index(member)].empty()) return member;
  }
  return members.empty() ? port : members.front();
}

void Machine::send_to_switch(net::PortId member, net::Bytes frame) {
  if (auto answer = lacp_answer(frame, member)) return fabric_.hand_over(*this, member, std::move(*answer));
  if (const Attachment* out = attachment(*ports_[net::index(member)].bundle, vlan_of(frame))) {
    fabric_.carry(*out, frame);
  } else {
    fabric_.carry_outside(frame);
  }
}

}  // namespace hopd::sim
