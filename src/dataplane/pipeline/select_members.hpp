#pragma once

#include "dataplane/pipeline/hash_flows.hpp"
#include "dataplane/pipeline/pipeline.hpp"

// The part of `enqueue` for frames that leave by a bond.

namespace hopd::dataplane::stage {

/// For frames that were counted as forwarded. Only an adjacency that is newer or older than the view leads here.
inline void drop_for_lack_of_members(Pipeline& pipeline, Burst& burst, FrameSet frames) {
  burst.dropped |= frames;
  pipeline.counters.drop(forward::DropReason::interface_down, frames.size());
}

/// Calls `add(member, frames)` for each member in use.
template <typename Add>
void select_members(Pipeline& pipeline, Burst& burst, net::PortId port, FrameSet frames, Add add) {
  const fib::BondEntry* bond = pipeline.view->bond(port);
  if (bond == nullptr) return drop_for_lack_of_members(pipeline, burst, frames);
  if (bond->distributing.size() == 1) return add(bond->distributing.front(), frames);

  Burst::Column<std::uint32_t>& hashes = burst.scratch;
  hash_flows(burst, frames, pipeline.fib.hash_seed(), hashes);
  Burst::Column<net::PortId> members{};
  for_each_frame(frames, [&](std::size_t i) { members[i] = bond->member_for(hashes[i]); });
  for_each_group(frames, members, add);
}

/// The same for one frame. Nothing when it is dropped.
inline std::optional<net::PortId> select_member(Pipeline& pipeline, Burst& burst, net::PortId port, std::size_t i) {
  if (const fib::BondEntry* bond = pipeline.view->bond(port)) {
    return bond->member_for(
        forward::flow_hash(burst.ip_headers[i], pipeline.fib.hash_seed(), nic_hash(*burst.buffers[i])));
  }
  FrameSet frame;
  frame.insert(i);
  drop_for_lack_of_members(pipeline, burst, frame);
  return std::nullopt;
}

}  // namespace hopd::dataplane::stage
