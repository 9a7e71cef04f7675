#include "dataplane/pipeline/stages.hpp"

namespace hopd::dataplane::stage {
namespace {

FrameSet frames_within(FrameSet frames, const Burst::Column<std::uint32_t>& addresses, net::Ipv4Prefix prefix) {
  const std::uint32_t mask = prefix.mask().value(), network = prefix.address().value();
  return frames_where(frames, [&](std::size_t i) { return (addresses[i] & mask) == network; });
}

/// `words` are the first of each address, or all four.
FrameSet frames_within(FrameSet frames, std::span<const Burst::Column<std::uint32_t>> words, net::Ipv6Prefix prefix) {
  for (std::size_t n = 0; n < words.size(); ++n) {
    const auto word_of = [n](net::Ipv6Address address) { return htobe32(address.value() >> (96 - 32 * n)); };
    const std::uint32_t mask = word_of(prefix.mask()), network = word_of(prefix.address());
    frames = frames_where(frames, [&](std::size_t i) { return (words[n][i] & mask) == network; });
  }
  return frames;
}

FrameSet frames_from(const Burst& burst, FrameSet frames, net::IpPrefix prefix) {
  if (prefix.family() == net::Family::ipv4) return frames_within(frames - burst.ipv6, burst.sources, prefix.ipv4());
  frames = frames_within(frames & burst.ipv6, std::span{burst.words}.subspan(2), prefix.ipv6());
  if (prefix.length() <= 64) return frames;
  return frames.those_that([&](std::size_t i) { return prefix.contains(burst.packet(i).source()); });
}

FrameSet frames_to(const Burst& burst, FrameSet frames, net::IpPrefix prefix) {
  return prefix.family() == net::Family::ipv4
             ? frames_within(frames - burst.ipv6, burst.destinations, prefix.ipv4())
             : frames_within(frames & burst.ipv6, burst.destination_words, prefix.ipv6());
}

FrameSet frames_carrying(const Burst& burst, FrameSet frames, std::uint8_t protocol) {
  const FrameSet extended =
      frames_where(frames & burst.ipv6, [&](std::size_t i) { return net::ipv6::is_extension(burst.next_header(i)); });
  return frames_where(
             burst, frames - extended, [&](std::size_t i) { return burst.protocol(i) == protocol; },
             [&](std::size_t i) { return burst.next_header(i) == protocol; }) |
         extended.those_that([&](std::size_t i) { return burst.packet(i).protocol() == protocol; });
}

/// `TraceFilter::matches`, but for `dropped_only`.
FrameSet frames_matching(const Burst& burst, const TraceFilter& filter) {
  FrameSet frames = burst.pending;
  if (filter.source) frames = frames_from(burst, frames, *filter.source);
  if (filter.destination) frames = frames_to(burst, frames, *filter.destination);
  if (filter.protocol) frames = frames_carrying(burst, frames, *filter.protocol);
  if (filter.interface) {
    const net::InterfaceId id = *filter.interface;
    frames = frames_where(frames, [&](std::size_t i) { return (burst.in[i] == id) | (burst.out[i] == id); });
  }
  return frames;
}

void select_traced_frames(Pipeline& pipeline, Burst& burst) {
  for (const TraceFilter& filter : pipeline.traces) {
    const FrameSet frames = frames_matching(burst, filter);
    if (filter.dropped_only) {
      burst.traced_if_dropped |= frames;
    } else {
      burst.divert(frames);
    }
  }
}

}  // namespace

const Stage select_traced = Stage::of<select_traced_frames>();

}  // namespace hopd::dataplane::stage
