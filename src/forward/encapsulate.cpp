#include "forward/encapsulate.hpp"

#include "hopd/forward/flow_hash.hpp"
#include "hopd/forward/tunnel.hpp"

namespace hopd::forward {
namespace {

/// For a copy of a frame that fits a tunnel, with room for all that may be put around it.
class Space {
 public:
  net::MutableBytes fill(std::initializer_list<net::Bytes> parts) {
    std::uint8_t* end = bytes_.data() + room;
    for (const net::Bytes part : parts) end = std::ranges::copy(part, end).out;
    return {bytes_.data() + room, end};
  }

 private:
  static constexpr std::size_t room = net::max_tunnel_depth * (net::OuterHeader::room + net::inner_link_header);
  static constexpr std::size_t largest_frame = 9216 + net::inner_link_header;

  std::array<std::uint8_t, room + largest_frame> bytes_;
};

/// What the filter of the way out does to an outer packet, unless it lets it pass.
std::optional<Verdict> filter_outer(const PacketContext& inner, net::Bytes packet, const fib::Adjacency& way) {
  // The adjacency may be newer than the view of the interfaces, which then lacks the filter.
  if (index(way.interface) >= inner.view.interfaces.size()) return Verdict{.reason = DropReason::endpoint_unreachable};
  const Frame frame{.worker = inner.frame.worker, .counted_by_filter = {.out = inner.rehearsed}};
  PacketContext outer{inner.fib, inner.view, frame, inner.sink, {.in = inner.arrival.in}, {.out = way.interface}};
  return filter_out(outer, net::IpPacket{packet});
}

/// The inner packet's flow stands for the NIC's hash, as GRE's own header would put all on one member of a bond.
std::optional<Verdict> send_outer(PacketContext& inner, net::Bytes packet, const fib::Adjacency& way,
                                  std::uint32_t flow) {
  const Frame hashed{.nic_hash = flow};
  PacketContext outer{inner.fib, inner.view, hashed, inner.sink};
  const auto member = on_member(outer, net::IpPacket{packet}, way);
  if (!member) return outer.drop(DropReason::interface_down);
  inner.verdict.member = outer.verdict.member;
  inner.sink.transmit(*member, packet, {});
  return std::nullopt;
}

/// The start of the packet that this one seems to carry. A first fragment shows it too, and any UDP may be VXLAN.
std::optional<net::IpPacket> carried_by(const net::IpPacket& packet) {
  const net::Bytes payload = packet.payload();
  std::size_t inner_at = net::vxlan::header_length + net::inner_link_header;
  if (packet.protocol() != net::ip_protocol::udp) {
    const net::Bytes addresses = net::addresses_in(packet.bytes().data(), packet.family());
    const auto gre = net::TunnelPacket::parse(addresses, packet.protocol(), payload);
    if (!gre) return std::nullopt;
    inner_at = gre->inner_at;
  }
  if (packet.fragment_offset() != 0 || payload.size() < inner_at) return std::nullopt;
  return net::IpPacket::parse_quoted(payload.subspan(inner_at));
}

/// Writes the link header before a packet. One that is not known yet has only its type.
net::MutableBytes frame_around(net::MutableBytes packet, const fib::Adjacency& way) {
  const net::Family family = net::IpPacket::family_of(packet);
  const net::MutableBytes frame{packet.data() - net::inner_link_header, packet.data() + packet.size()};
  std::ranges::fill(frame.first(net::inner_link_header), 0);
  net::store_u16(frame, net::inner_link_header - 2, net::ether_type::of(family));
  if (way.has_header()) std::ranges::copy_backward(way.header(family), packet.data());
  return frame;
}

}  // namespace

const fib::Endpoint* endpoint_behind(const fib::Fib& fib, const fib::Adjacency& way) {
  if (way.disposition == fib::Disposition::encapsulate) return fib.tunnels().of(way);
  if (way.has_header()) return nullptr;
  const auto endpoints = fib.tunnels().on(way.interface);
  return endpoints.size() == 1 && endpoints.front()->stations.empty() ? endpoints.front() : nullptr;
}

Encapsulator::Encapsulator(PacketContext& context, const fib::Endpoint* to, std::uint8_t tos, std::uint32_t flow,
                           bool own)
    : context_(context), tos_(tos), flow_(flow), own_(own) {
  const fib::Fib& fib = context.fib;
  int mtu = UINT16_MAX, overhead = 0;
  while (to != nullptr && to->mtu != 0 && layers_.size() < net::max_tunnel_depth) {
    const fib::Adjacency& way = fib.follow(fib.step(to->way), tos, flow);
    if (!has_interface(way.disposition)) break;
    layers_.push_back({to, &way});
    mtu = std::min(mtu, to->mtu - overhead);
    overhead += static_cast<int>(to->header.overhead());
    if (way.disposition == fib::Disposition::rewrite) mtu = std::min(mtu, way.mtu - overhead);
    mtu_ = static_cast<std::uint16_t>(std::max(mtu, int{net::ipv4::min_mtu}));
    to = endpoint_behind(fib, way);
    if (to == nullptr && way.disposition != fib::Disposition::encapsulate) return;
  }
  layers_.clear();
}

bool Encapsulator::would_multiply(const net::IpPacket& packet) const {
  if (packet.is_ipv4() || packet.total_length() <= mtu_) return false;
  std::optional<net::IpPacket> inner = packet;
  for (unsigned depth = 0; inner && depth < net::max_tunnel_depth; ++depth) inner = carried_by(*inner);
  return inner.has_value();
}

void Encapsulator::apply_filters(const net::IpPacket& packet, const fib::Adjacency& unresolved) {
  Space space;
  const net::Bytes first_piece =
      packet.bytes().first(std::min<std::size_t>(packet.total_length(), mtu(packet.family())));
  passes_filters_below(0, space.fill({first_piece}), unresolved);
}

bool Encapsulator::passes_filter(const Layer& layer, net::Bytes packet) {
  const auto verdict = own_ ? std::nullopt : filter_outer(context_, packet, *layer.way);
  if (verdict) stopped = verdict;
  return !verdict;
}

bool Encapsulator::passes_filters_below(std::size_t depth, net::MutableBytes packet, const fib::Adjacency& way) {
  if (depth == layers_.size()) return true;
  const Layer& layer = layers_[depth];
  const net::MutableBytes outer = layer.endpoint->header.wrap(frame_around(packet, way), tos_, flow_);
  return passes_filter(layer, outer) && passes_filters_below(depth + 1, outer, *layer.way);
}

void Encapsulator::send(std::initializer_list<net::Bytes> parts) {
  Space space;
  net::MutableBytes frame = space.fill(parts);
  const bool fits = frame.size() <= mtu_ + net::inner_link_header;

  for (std::size_t depth = 0; depth < layers_.size(); ++depth) {
    const auto& [endpoint, way] = layers_[depth];
    context_.sink.encapsulated(endpoint->interface, frame.size());
    const net::MutableBytes packet = endpoint->header.wrap(frame, tos_, flow_);
    if (!passes_filter(layers_[depth], packet)) return;
    if (!fits || !way->has_header()) {
      if (!passes_filters_below(depth + 1, packet, *way)) return;
      Punt punt{.punt_class = PuntClass::tunnel, .in = context_.arrival.in, .out = way->interface};
      punt.next_hop = way->next_hop_to(endpoint->id.remote());
      punt.icmp_detail = endpoint->path_mtu;
      return context_.sink.punt(punt, packet);
    }
    if (way->disposition == fib::Disposition::rewrite) {
      if (const auto verdict = send_outer(context_, packet, *way, flow_)) stopped = verdict;
      return;
    }
    frame = frame_around(packet, *way);
  }
}

Verdict process_outer(const fib::Fib& fib, net::InterfaceId in, const Frame& packet, const fib::Adjacency& way,
                      Sink& sink) noexcept {
  PacketContext context{fib, fib.interfaces(), packet, sink, {.in = in}};
  if (const auto stopped = filter_outer(context, packet.bytes, way)) return *stopped;
  return send_outer(context, packet.bytes, way, *packet.nic_hash).value_or(Verdict{.action = Verdict::Action::forward});
}

std::optional<DropReason> send_own_frame(const fib::Fib& fib, const fib::Endpoint& to, net::Bytes frame,
                                         Sink& sink) noexcept {
  const Frame none;
  PacketContext context{fib, fib.interfaces(), none, sink, {.in = to.interface}};
  const auto packet = net::IpPacket::parse(frame.subspan(net::inner_link_header));
  const std::uint32_t flow = packet ? flow_hash(packet->bytes().data(), fib.hash_seed(), std::nullopt) : 0;
  Encapsulator tunnel{context, &to, net::tos_in(frame), flow, /*own=*/true};
  if (!tunnel.has_way()) return DropReason::endpoint_unreachable;
  tunnel.send({frame});
  return tunnel.stopped ? std::optional{tunnel.stopped->reason} : std::nullopt;
}

}  // namespace hopd::forward
