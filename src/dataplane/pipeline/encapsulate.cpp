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

void find_endpoints_of_burst(Pipeline& pipeline, Burst& burst) {
  const fib::Fib& fib = pipeline.fib;
  const FrameSet frames = burst.tunnelled = bound_for_tunnels(burst);
  if (frames.empty()) return;
  hash_flows(burst, frames, fib.hash_seed(), burst.flows);

  // Short loops, as each load here waits for the one before.
  const fib::Endpoints endpoints = pipeline.tunnels->endpoints();
  FrameSet unknown;
  for_each_frame(frames, [&](std::size_t i) {
    const fib::Endpoint* to = burst.endpoints[i] =
        endpoints.of(burst.adjacencies[i]->interface, burst.adjacencies[i]->endpoint);
    if (to == nullptr) [[unlikely]] {
      return unknown.insert(i);
    }
    burst.steps[i] = fib.step(to->way);
  });
  burst.divert(unknown);

  const fib::Adjacencies adjacencies = fib.adjacencies();
  for_each_frame(frames - unknown, [&](std::size_t i) {
    const fib::Step step = burst.steps[i];
    const fib::Adjacency* way = burst.ways[i] =
        step.is_final() ? &adjacencies[step] : &fib.follow(step, inner_tos(burst, i), burst.flows[i]);
    const fib::Endpoint& to = *burst.endpoints[i];
    const int mtu = std::min<int>(to.mtu, way->mtu - static_cast<int>(to.header.overhead()));
    // 0 unless the outer packet can leave as it is.
    const bool fits = (mtu >= net::ipv4::min_mtu) & (burst.buffers[i]->data_off + untagged_header >= tunnel_headroom);
    burst.mtus[i] = fits ? static_cast<std::uint16_t>(mtu) : 0;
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
  const net::MutableBytes packet = header.wrap({burst.ip_headers[i] - untagged_header, burst.frame_lengths[i]},
                                               static_cast<std::uint8_t>(burst.scratch[i]), burst.flows[i]);
  const fib::Adjacency& way = *burst.ways[i];
  const auto& link_header = way.headers[header.family()];
  const std::size_t link_length = way.header_length;
  std::memcpy(packet.data() - link_header.size(), link_header.data(), link_header.size());
  const auto frame_length = static_cast<std::uint16_t>(link_length + packet.size());
  reframe(*burst.buffers[i], packet.data() - link_length, frame_length);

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
  for_each_row(burst.size, [&](std::size_t i) { burst.scratch[i] = inner_tos(burst, i); });
  for_each_frame(frames, [&](std::size_t i) { wrap_frame(burst, i); });
  if (!pipeline.view->has_bonds) return;
  // So that a bond spreads the inner flows.
  frames.for_each([&](std::size_t i) {
    burst.buffers[i]->hash.rss = burst.flows[i];
    burst.buffers[i]->ol_flags |= RTE_MBUF_F_RX_RSS_HASH;
  });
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
