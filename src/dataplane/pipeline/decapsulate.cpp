#include "dataplane/pipeline/ethernet.hpp"
#include "dataplane/pipeline/stages.hpp"
#include "hopd/forward/tunnel.hpp"
#include "hopd/net/checksum.hpp"

namespace hopd::dataplane::stage {
namespace {

FrameSet addressed_to(const Burst& burst, FrameSet frames, net::IpAddress address) {
  const auto word = [value = address.value()](unsigned shift) { return static_cast<std::uint32_t>(value >> shift); };
  if (address.is_ipv4())
    return frames_where(frames, [&, own = word(0)](std::size_t i) { return burst.destinations[i] == own; });
  const auto& words = burst.destination_words;
  const std::array own{htobe32(word(96)), htobe32(word(64)), htobe32(word(32)), htobe32(word(0))};
  return frames_where(frames, [&](std::size_t i) {
    return ((words[0][i] ^ own[0]) | (words[1][i] ^ own[1]) | (words[2][i] ^ own[2]) | (words[3][i] ^ own[3])) == 0;
  });
}

/// Rules out most of what is for no tunnel, and IPv4's fragments. IPv6's have another next header.
FrameSet outer_candidates(const fib::TunnelTable& tunnels, const Burst& burst, net::Family family) {
  constexpr std::size_t few_sources = 8;
  constexpr std::uint32_t fragment_bits = net::ipv4::more_fragments | net::ipv4::offset_mask;
  const bool ipv4 = family == net::Family::ipv4;
  FrameSet frames = ipv4 ? burst.pending - burst.ipv6 : burst.pending & burst.ipv6;
  if (const auto& sources = tunnels.sources(family); sources.size() <= few_sources) {
    const FrameSet all = std::exchange(frames, {});
    for (const net::IpAddress source : sources) frames |= addressed_to(burst, all, source);
  }
  if (!ipv4) return frames;
  return frames_where(frames, [&](std::size_t i) { return (burst.words[1][i] & htobe32(fragment_bits)) == 0; });
}

/// Null where the tunnel's frames are the rare path's.
const fib::InterfaceEntry* plain_tunnel(const fib::InterfaceView& view, const fib::Endpoint* from) {
  if (from == nullptr || index(from->interface) >= view.interfaces.size()) return nullptr;
  const fib::InterfaceEntry& tunnel = view[from->interface];
  return tunnel.usable && !(tunnel.mirror && tunnel.mirror->awaits_address) ? &tunnel : nullptr;
}

/// It holds IP for the tunnel's own MAC, as `classify` would ask.
bool holds_plain_frame(const net::TunnelPacket& packet, net::Bytes payload, const fib::InterfaceEntry& tunnel) {
  const bool ip =
      (packet.ether_type == net::ether_type::ipv4) | ((packet.ether_type == net::ether_type::ipv6) & tunnel.ipv6);
  if (!ip || payload.size() < packet.inner_at + net::ipv4::min_header) return false;
  if (packet.id.type() == net::TunnelType::gre) return !packet.checksummed || net::internet_checksum(payload) == 0;
  return std::memcmp(&payload[net::vxlan::header_length], &tunnel.mac, sizeof tunnel.mac) == 0;
}

/// Gives those that it has opened.
template <net::Family Family, std::uint8_t Protocol>
FrameSet open_frames(const Pipeline& pipeline, Burst& burst, FrameSet frames) {
  constexpr bool ipv4 = Family == net::Family::ipv4;
  constexpr std::size_t ip_header = ipv4 ? net::ipv4::min_header : net::ipv6::header_length;
  const fib::Prefetcher prefetch = pipeline.fib.prefetcher();
  const fib::Endpoint* from = nullptr;
  const fib::InterfaceEntry* tunnel = nullptr;
  FrameSet left;
  for_each_frame(frames, [&](std::size_t i) {
    std::uint8_t* const header = burst.ip_headers[i];
    const net::MutableBytes payload{header + ip_header, burst.lengths[i] - ip_header};
    const auto packet = net::TunnelPacket::parse(net::addresses_in(header, Family), Protocol, payload);
    if (!packet) return left.insert(i);
    if (tunnel == nullptr || packet->id != from->id) [[unlikely]] {
      from = pipeline.tunnels->find(net::TunnelId{packet->id});
      tunnel = plain_tunnel(*pipeline.view, from);
      if (tunnel == nullptr) return left.insert(i);
    }
    if (!holds_plain_frame(*packet, payload, *tunnel)) return left.insert(i);

    const auto tos = static_cast<std::uint8_t>(ipv4 ? header[1] : net::load_u16({header, 2}, 0) >> 4);
    if (net::may_mark_inner(tos)) [[unlikely]] {
      if (!net::inherit_ecn(tos, packet->ether_type, payload.subspan(packet->inner_at))) return left.insert(i);
    }
    const net::MutableBytes frame = forward::inner_frame(payload, *packet, *from, tunnel->mac);
    prefetch(burst.set_ip_header(i, frame.data() + untagged_header, packet->ether_type == net::ether_type::ipv6));
    burst.ether_types[i] = htobe16(packet->ether_type);
    burst.in[i] = from->interface;
    burst.frame_lengths[i] = static_cast<std::uint16_t>(frame.size());
    rte_mbuf& buffer = *burst.buffers[i];
    reframe(buffer, frame.data(), static_cast<std::uint16_t>(frame.size()));
    // The NIC has hashed the outer packet.
    buffer.ol_flags &= ~RTE_MBUF_F_RX_RSS_HASH;
  });
  return frames - left;
}

/// Each kind of header has a loop of its own, with no jump for the others.
template <std::uint8_t Protocol>
FrameSet open_frames(const Pipeline& pipeline, Burst& burst, FrameSet frames) {
  frames = frames_where(
      burst, frames, [&](std::size_t i) { return burst.protocol(i) == Protocol; },
      [&](std::size_t i) { return burst.next_header(i) == Protocol; });
  return open_frames<net::Family::ipv4, Protocol>(pipeline, burst, frames - burst.ipv6) |
         open_frames<net::Family::ipv6, Protocol>(pipeline, burst, frames & burst.ipv6);
}

void decapsulate_burst(Pipeline& pipeline, Burst& burst) {
  const fib::InterfaceView& view = *pipeline.view;
  FrameSet outer = outer_candidates(*pipeline.tunnels, burst, net::Family::ipv4);
  if (!burst.ipv6.empty()) outer |= outer_candidates(*pipeline.tunnels, burst, net::Family::ipv6);
  if (outer.empty()) return;
  outer -= (outer & burst.reverse_path_checked).those_that([&](std::size_t i) {
    return !pipeline.fib.passes_reverse_path(view[burst.in[i]].reverse_path, burst.packet(i).source(), burst.in[i]);
  });

  const FrameSet opened = burst.decapsulated = open_frames<net::gre::protocol>(pipeline, burst, outer) |
                                               open_frames<net::ip_protocol::udp>(pipeline, burst, outer);
  if (opened.empty()) return;
  fill(burst.link_lengths, opened, std::uint16_t{untagged_header});
  burst.checksums_good = burst.hashed = false;
  burst.counted_by_filter.in -= opened;
  burst.reverse_path_checked -= opened;
  burst.reverse_path_strict -= opened;
  burst.ipv6 = (burst.ipv6 - opened) | frames_where(opened, [&](std::size_t i) {
                 return burst.ether_types[i] == htobe16(net::ether_type::ipv6);
               });
  for_each_group(opened, burst.in, [&](net::InterfaceId tunnel, FrameSet frames) {
    pipeline.counters.received[index(tunnel)].add(frames.size(), sum(burst.frame_lengths, frames));
    burst.note_reverse_path(view[tunnel].reverse_path, frames);
  });
}

}  // namespace

const Stage decapsulate = Stage::of<decapsulate_burst>();

}  // namespace hopd::dataplane::stage
