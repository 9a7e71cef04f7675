#include <algorithm>
#include <boost/container/static_vector.hpp>

#include "dataplane/pipeline/select_members.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace hopd::dataplane::stage {
namespace {

constexpr std::size_t most_interfaces = 12;

template <typename Id>
struct Group {
  Id id;
  FrameSet frames;
};
template <typename Id>
using Groups = boost::container::static_vector<Group<Id>, most_interfaces + net::max_ports>;

/// It stalls, as each frame may or may not add to what the frame before it has just stored.
void enqueue_each(Pipeline& pipeline, Burst& burst) {
  const FrameSet rare = burst.rare;
  FrameCounter* sent = pipeline.counters.sent.data();
  TxBatches& batches = pipeline.batches;
  (burst.pending | rare).for_each([&](std::size_t i) {
    if (rare.contains(i)) return take_rare_path(pipeline, burst, i);
    sent[index(burst.out[i])].add(1, burst.frame_lengths[i]);
    const net::PortId port = burst.adjacencies[i]->port;
    if (!fib::is_bond(port)) [[likely]] {
      batches[index(port)].add(burst.buffers[i]);
    } else if (const auto member = select_member(pipeline, burst, port, i)) {
      batches[index(*member)].add(burst.buffers[i]);
    }
  });
}

/// One port at a time, which stores each total once. False, with nothing done, when there are too many interfaces.
bool enqueue_by_port(Pipeline& pipeline, Burst& burst) {
  Groups<net::InterfaceId> by_interface;
  Groups<net::PortId> by_port;
  const auto frames_of = [&](net::PortId port) -> FrameSet& {
    const auto found = std::ranges::find(by_port, port, &Group<net::PortId>::id);
    return found != by_port.end() ? found->frames : by_port.emplace_back(Group<net::PortId>{port}).frames;
  };

  FrameSet rest = burst.pending;
  while (!rest.empty()) {
    const fib::Adjacency& first = *burst.adjacencies[rest.front()];
    const net::InterfaceId out = first.interface;
    const FrameSet frames = frames_where(rest, [&](std::size_t i) { return burst.out[i] == out; });
    if (by_interface.size() == most_interfaces || too_few_for_a_pass(frames, rest)) return false;
    by_interface.push_back({out, frames});
    frames_of(first.port) |= frames;
    rest -= frames;
  }

  for (const auto& [out, frames] : by_interface) {
    pipeline.counters.sent[index(out)].add(frames.size(), sum(burst.frame_lengths, frames));
  }
  for (std::size_t n = by_port.size(); n-- > 0;) {
    const auto [port, frames] = by_port[n];
    if (!fib::is_bond(port)) continue;
    by_port.erase(by_port.begin() + static_cast<std::ptrdiff_t>(n));
    select_members(pipeline, burst, port, frames,
                   [&](net::PortId member, FrameSet some) { frames_of(member) |= some; });
  }
  const auto add_to_batches = [&](std::size_t before) {
    for (auto& [port, waiting] : by_port) {
      const FrameSet frames = waiting & FrameSet::first(before);
      waiting -= frames;
      TxBatch& batch = pipeline.batches[index(port)];
      rte_mbuf** end = batch.end();
      frames.for_each([&](std::size_t i) { *end++ = burst.buffers[i]; });
      batch.extend(frames.size());
    }
  };
  burst.rare.for_each([&](std::size_t i) {
    add_to_batches(i);
    take_rare_path(pipeline, burst, i);
  });
  add_to_batches(burst.size);
  return true;
}

void enqueue_burst(Pipeline& pipeline, Burst& burst) {
  pipeline.counters.forwarded.add(burst.pending.size());
  if (!enqueue_by_port(pipeline, burst)) enqueue_each(pipeline, burst);
}

}  // namespace

const Stage enqueue = Stage::of<enqueue_burst>();

}  // namespace hopd::dataplane::stage
