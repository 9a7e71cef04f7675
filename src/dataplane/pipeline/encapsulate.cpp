#include "dataplane/pipeline/hash_flows.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace hopd::dataplane::stage {
namespace {

/// What a buffer needs before the inner IP header. Drivers leave more, but a frame from a ring may have had any use.
constexpr std::size_t tunnel_headroom = tagged_header + net::OuterHeader::room + untagged_header;

FrameSet bound_for_tunnels(const Burst& burst) {
  const FrameSet frames =
      frames_where(burst.incomplete & burst.pending, [&](std::size_t i) { return burst.mtus[i] == 0; });
  const FrameSet direct =
      frames_where(frames, [&](std::size_t i) { return burst.dispositions[i] == fib::Disposition::encapsulate; });
  // `find_neighbors` has given these the adjacency of their host.
  return direct | (frames - direct).those_that([&](std::size_t i) {
    return burst.adjacencies[i]->disposition == fib::Disposition::encapsulate;
  });
}

/// Of the inner packet, by its version, so that no jump depends on the family.
std::uint8_t inner_tos(const Burst& burst, std::size_t i) {
  const std::uint32_t word = burst.word(0, i);
  return static_cast<std::uint8_t>(word >> (word >> 28 == 6 ? 20 : 16));
}

/// 0 unless the outer packet can leave as it is.
std::uint16_t inner_mtu(const fib::Endpoint& to, const fib::Adjacency& way) {
  const int mtu = std::min<int>(to.mtu, way.mtu - static_cast<int>(to.header.overhead()));
  return mtu >= 68 ? static_cast<std::uint16_t>(mtu) : 0;
}

void find_endpoints_of_burst(Pipeline& pipeline, Burst& burst) {
  const fib::Fib& fib = pipeline.fib;
  const FrameSet frames = burst.tunnelled = bound_for_tunnels(burst);
  if (frames.empty()) return;
  hash_flows(burst, frames, fib.hash_seed(), burst.flows);

  // Those of the last frame, which are mostly the next one's too.
  const fib::Adjacency* known = nullptr;
  const fib::Endpoint* to = nullptr;
  const fib::Adjacency* way = nullptr;
  std::uint16_t mtu = 0;
  for_each_frame(frames, [&](std::size_t i) {
    if (burst.adjacencies[i] != known) {
      to = pipeline.tunnels->of(*burst.adjacencies[i]);
      const fib::Step step = to != nullptr ? fib.step(to->way) : fib::Step{};
      way = &fib.follow(step, inner_tos(burst, i), burst.flows[i]);
      mtu = to != nullptr ? inner_mtu(*to, *way) : 0;
      known = step.is_final() ? burst.adjacencies[i] : nullptr;
    }
    burst.endpoints[i] = to;
    burst.ways[i] = way;
    burst.mtus[i] = burst.buffers[i]->data_off + untagged_header >= tunnel_headroom ? mtu : 0;
  });

  // These go in outer fragments.
  burst.divert(frames_where(frames & burst.ipv6, [&](std::size_t i) {
    return (burst.mtus[i] < net::ipv6::min_mtu) & (burst.lengths[i] > burst.mtus[i]);
  }));
  // A trace tells of the inner packet, also where it is the outer one that a filter drops.
  if (!pipeline.view->filtered.out.empty()) burst.divert(frames & burst.traced_if_dropped);
  // A way out may be newer than the view, which then lacks its filter.
  if (&fib.interfaces() != pipeline.view) burst.divert(frames);
}

void wrap_frame(Burst& burst, std::size_t i) {
  const net::OuterHeader& header = burst.endpoints[i]->header;
  const fib::Adjacency& way = *burst.ways[i];
  const std::uint32_t flow = burst.flows[i];
  const auto& link_header = way.headers[header.family()];
  const std::size_t link_length = way.header_length;
  rte_mbuf& buffer = *burst.buffers[i];

  const net::MutableBytes packet =
      header.wrap({burst.ip_headers[i] - untagged_header, burst.frame_lengths[i]}, inner_tos(burst, i), flow);
  std::memcpy(packet.data() - link_header.size(), link_header.data(), link_header.size());
  const auto frame_length = static_cast<std::uint16_t>(link_length + packet.size());
  reframe(buffer, packet.data() - link_length, frame_length);
  // So that a bond spreads the inner flows.
  buffer.hash.rss = flow;
  buffer.ol_flags |= RTE_MBUF_F_RX_RSS_HASH;

  burst.ip_headers[i] = packet.data();
  burst.lengths[i] = static_cast<std::uint16_t>(packet.size());
  burst.frame_lengths[i] = frame_length;
  burst.adjacencies[i] = &way;
  burst.out[i] = way.interface;
}

void encapsulate_burst(Pipeline& pipeline, Burst& burst) {
  const FrameSet frames = burst.encapsulated = burst.tunnelled & burst.pending;
  for_each_group(frames, burst.out, [&](net::InterfaceId tunnel, FrameSet some) {
    pipeline.counters.sent[index(tunnel)].add(some.size(), sum(burst.frame_lengths, some));
  });
  frames.for_each([&](std::size_t i) { wrap_frame(burst, i); });
  burst.hashed = false;
}

void read_outer_headers(Pipeline&, Burst& burst) {
  const FrameSet frames = burst.encapsulated;
  read_words(burst.ip_headers, burst.size, 0, burst.words);
  burst.ipv6 = (burst.ipv6 - frames) | frames_where(frames, [&](std::size_t i) { return burst.word(0, i) >> 28 == 6; });
  burst.counted_by_filter.out -= frames;
}

}  // namespace

const Stage find_endpoints = Stage::of<find_endpoints_of_burst>();
const Stage encapsulate = Stage::of<encapsulate_burst>();
const Stage read_outer = Stage::of<read_outer_headers>();

}  // namespace hopd::dataplane::stage
