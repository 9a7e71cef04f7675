#include "dataplane/pipeline/hash_flows.hpp"
#include "dataplane/pipeline/longest_match.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace hopd::dataplane::stage {
namespace {

/// Makes every step final.
void take_forks(const fib::Fib& fib, Burst& burst) {
  Burst::Column<fib::Step>& steps = burst.steps;
  const FrameSet forking =
      frames_where(FrameSet::first(burst.size), [&](std::size_t i) { return !steps[i].is_final(); });
  (forking - burst.pending).for_each([&](std::size_t i) { steps[i] = {}; });

  Burst::Column<std::uint32_t>& hashes = burst.scratch;
  hash_flows(burst, forking & burst.pending, fib.hash_seed(), hashes);
  const auto take = [&](FrameSet frames, unsigned tos_shift) {
    for_each_frame(frames, [&](std::size_t i) {
      fib::Step step = steps[i];
      do step = step.fork().take(static_cast<std::uint8_t>(burst.word(0, i) >> tos_shift), hashes[i]);
      while (!step.is_final());
      steps[i] = step;
    });
  };
  take((forking & burst.pending) - burst.ipv6, 16);
  take(forking & burst.pending & burst.ipv6, 20);
}

/// `Burst::set_adjacency` for all. Stores are what takes time, so two fields share one.
void read_adjacencies(fib::Adjacencies adjacencies, Burst& burst) {
  static_assert(offsetof(fib::Adjacency, interface) == offsetof(fib::Adjacency, mtu) + 2);
  Burst::Column<std::uint32_t>& pairs = burst.scratch;
  for_each_frame(FrameSet::first(burst.size), [&](std::size_t i) {
    const fib::Adjacency* adjacency = burst.adjacencies[i] = &adjacencies[burst.steps[i]];
    pairs[i] =
        load_word<std::uint32_t>(reinterpret_cast<const std::uint8_t*>(adjacency) + offsetof(fib::Adjacency, mtu));
  });
  for_each_row(burst.size, [&](std::size_t i) {
    burst.mtus[i] = static_cast<std::uint16_t>(le32toh(pairs[i]));
    burst.out[i] = static_cast<net::InterfaceId>(le32toh(pairs[i]) >> 16);
  });
}

void look_up_burst(Pipeline& pipeline, Burst& burst) {
  const fib::Fib& fib = pipeline.fib;
  if (match_destinations(fib, burst)) take_forks(fib, burst);
  read_adjacencies(fib.adjacencies(), burst);

  burst.incomplete = frames_where(burst.pending, [&](std::size_t i) { return burst.mtus[i] == 0; });
  for_each_frame(burst.incomplete, [&](std::size_t i) { burst.dispositions[i] = burst.adjacencies[i]->disposition; });
  burst.divert(frames_where(burst.incomplete, [&](std::size_t i) {
    const fib::Disposition disposition = burst.dispositions[i];
    return (disposition == fib::Disposition::local) | (disposition == fib::Disposition::directed_broadcast);
  }));
}

}  // namespace

const Stage look_up = Stage::of<look_up_burst>();

}  // namespace hopd::dataplane::stage
