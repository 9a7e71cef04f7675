#pragma once

#include <algorithm>

#include "hopd/fib/fib.hpp"
#include "hopd/forward/rare_path.hpp"
#include "hopd/net/icmp_error.hpp"
#include "hopd/net/ip_packet.hpp"
#include "hopd/net/ipv4_options.hpp"

namespace hopd::forward {

/// Who gets a packet for the router.
enum class Recipient : std::uint8_t { hopd, kernel, both };

/// One frame on its way through the stages, and the ways for it to leave them.
struct PacketContext {
  const fib::Fib& fib;
  /// Read once, so that all stages see the same interfaces.
  const fib::InterfaceView& view;
  const Frame& frame;
  Sink& sink;
  Punt arrival;
  Verdict verdict;
  /// What the FIB has for the destination, once the input stage has looked.
  fib::Step step;
  /// None in IPv6.
  net::OptionIndex options;
  /// The packet is made up, so it holds nothing, and no outer packet made of it is counted.
  bool rehearsed = false;

  const fib::InterfaceEntry& in() const { return view[arrival.in]; }

  /// The same bytes of the frame, which may be changed.
  net::MutableBytes in_frame(net::Bytes part) const {
    return frame.bytes.subspan(part.data() - frame.bytes.data(), part.size());
  }

  bool takes_ipv6() const { return in().ipv6 || in().only_discovery; }
  bool is_member(net::IpAddress group) const { return std::ranges::find(in().groups, group) != in().groups.end(); }
  bool is_own_on_link(net::IpAddress address) const {
    return std::ranges::find(in().addresses, address, &net::InterfaceAddress::address) != in().addresses.end();
  }

  /// Fills in `step`.
  fib::Disposition look_up(net::IpAddress destination) {
    step = fib.step(fib.match(destination));
    return fib.follow(step, 0, 0).disposition;
  }

  bool passes_reverse_path(const net::IpPacket& packet) const {
    return in().reverse_path == fib::ReversePathCheck::none ||
           fib.passes_reverse_path(in().reverse_path, packet.source(), arrival.in);
  }

  Verdict drop(DropReason reason) {
    verdict.action = Verdict::Action::drop;
    verdict.reason = reason;
    return verdict;
  }

  Verdict deliver_to_linux() {
    sink.to_linux(arrival.in, frame.bytes, false);
    verdict.action = Verdict::Action::kernel;
    return verdict;
  }

  Verdict deliver_locally(Recipient recipient, PuntClass punt_class, net::Bytes packet) {
    if (recipient == Recipient::kernel) return deliver_to_linux();
    if (recipient == Recipient::both) sink.to_linux(arrival.in, frame.bytes, true);
    arrival.punt_class = punt_class;
    sink.punt(arrival, packet);
    verdict.action = Verdict::Action::local;
    return verdict;
  }

  /// The control thread decides whether the message may be sent.
  void request_icmp(const net::IpPacket& packet, net::IcmpKind kind, std::uint32_t detail = 0) {
    Punt punt = arrival;
    punt.punt_class = PuntClass::icmp;
    punt.next_hop = verdict.next_hop;
    punt.icmp_type = kind.type;
    punt.icmp_code = kind.code;
    punt.icmp_detail = detail;
    sink.punt(punt, packet.bytes());
  }

  /// Drops the packet, and tells its sender.
  Verdict refuse(DropReason reason, const net::IpPacket& packet, net::IcmpKind kind, std::uint32_t detail = 0) {
    request_icmp(packet, kind, detail);
    return drop(reason);
  }

  Verdict parameter_problem(DropReason reason, const net::Ipv4Packet& packet, std::uint32_t pointer) {
    return refuse(reason, packet, {net::icmp::parameter_problem}, pointer << 24);
  }
};

/// Of a packet for the router.
PuntClass punt_class_of(const net::IpPacket& packet);

// The stages, in order. Each ends the frame's way or calls a later one.

// These check the header and the addresses, and tell the router's own packets from the rest.
Verdict input_ipv4(PacketContext& context, net::Bytes bytes);
Verdict input_ipv6(PacketContext& context, net::Bytes bytes);
// These end the frame's way, or give nothing for one that may go on.
std::optional<Verdict> filter_in(PacketContext& context, const net::IpPacket& packet);
std::optional<Verdict> filter_out(PacketContext& context, const net::IpPacket& packet);
/// Sorts a packet for the router into its class.
Verdict local(PacketContext& context, const net::IpPacket& packet);
/// An endpoint's packet may also come in by the way to that endpoint, where its best route leads through the tunnel.
bool outer_passes_reverse_path(const PacketContext& context, const net::IpPacket& packet);
/// Opens a packet for a tunnel, and begins again with the frame in it.
Verdict decapsulate(PacketContext& context, const net::IpPacket& packet);
/// Applies the rules for passing a packet on, and chooses its path.
Verdict transit(PacketContext& context, const net::IpPacket& packet);
/// Sends it to `verdict.next_hop` through the adjacency, or leaves it to the control thread.
Verdict output(PacketContext& context, const net::IpPacket& packet, const fib::Adjacency& adjacency);

// The rules for bonds.

/// Takes LACP, and all frames of a member that is not in use. Nothing for any other frame.
std::optional<Verdict> input_from_member(PacketContext& context, std::uint16_t ether_type, net::Bytes payload);
/// The adjacency, with the member for the packet's flow in place of a bond. Nothing where that has none.
std::optional<fib::Adjacency> on_member(PacketContext& context, const net::IpPacket& packet, fib::Adjacency adjacency);

// The rules for mirrored interfaces. On any other, all is hopd's.

/// For a packet that the router accepts.
Recipient recipient_of(const PacketContext& context, const net::IpPacket& packet);
Recipient recipient_of_arp(const PacketContext& context, net::Bytes packet);
/// It is for a group of the link or a link-local address that hopd itself does not have.
bool only_linux_takes(const PacketContext& context, const net::IpPacket& packet);
/// DHCP from or to a client without an address, which the checks of addresses would turn away (RFC 2131 4.1).
bool is_dhcp_before_address(const PacketContext& context, const net::Ipv4Packet& packet);

}  // namespace hopd::forward
