#include "forward/packet_context.hpp"
#include "hopd/forward/flow_hash.hpp"

namespace hopd::forward {

std::optional<Verdict> input_from_member(PacketContext& context, std::uint16_t ether_type, net::Bytes payload) {
  namespace slow = fib::slow_protocols;
  const net::PortId port = context.frame.port;
  const auto bond = context.view.bond_of[index(port)];
  if (!bond) return std::nullopt;
  if (ether_type == slow::ether_type && context.arrival.vlan == 0 && !payload.empty() &&
      (payload[0] == slow::lacp || payload[0] == slow::marker)) {
    context.arrival.member = port;
    return context.deliver_locally(Recipient::hopd, PuntClass::lacp, payload);
  }
  if (std::ranges::count(context.view.bonds[fib::bond_index(*bond)]->collecting, port) != 0) return std::nullopt;
  context.verdict.in = context.view.find(*bond, context.arrival.vlan);
  return context.drop(DropReason::unused_member);
}

std::optional<fib::Adjacency> on_member(PacketContext& context, const net::IpPacket& packet, fib::Adjacency adjacency) {
  if (!fib::is_bond(adjacency.port)) return adjacency;
  const fib::BondEntry* bond = context.view.bond(adjacency.port);
  if (bond == nullptr) return std::nullopt;
  adjacency.port = bond->member_for(flow_hash(packet.bytes().data(), context.fib.hash_seed(), context.frame.nic_hash));
  context.verdict.member = adjacency.port;
  return adjacency;
}

}  // namespace hopd::forward
