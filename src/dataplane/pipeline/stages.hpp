#pragma once

#include "dataplane/pipeline/columns.hpp"
#include "dataplane/pipeline/pipeline.hpp"
#include "dataplane/pipeline/simd_function.hpp"

// The stages, in order, each in the file of its name. A frame leaves them in one of three ways: forwarded, dropped for
// a named reason, or diverted to the rare path. Before `clamp_mss`, only `decapsulate` changes a frame.

namespace hopd::dataplane::stage {

using Stage = SimdFunction<void, Pipeline&, Burst&>;

/// Finds the IP header of each frame that has just been added, and starts to load its entry in the FIB.
extern const Stage read_frames;
/// Finds each frame's interface, and counts it as received. Diverts all but IP for the interface's own MAC.
extern const Stage classify;
/// These check the IP headers, and divert all but sound ones that may leave their link, without IPv4's options. They
/// drop those from martian sources.
extern const Stage validate_ipv4;
extern const Stage validate_ipv6;
/// Diverts what may be an offer to a DHCP client on a mirror, as its destination is not the router's yet.
extern const Stage select_dhcp;
/// Applies the filter of the interface that each frame came in on. It shares a file with `filter_out`.
extern const Stage filter_in;
/// Puts in place of each outer packet from a tunnel's endpoint the frame that it holds, which is then to be validated
/// and filtered in its turn. It leaves any that is odd as it is.
extern const Stage decapsulate;
/// Finds each frame's adjacency, by TOS and flow where its route forks. Diverts packets for the router.
extern const Stage look_up;
/// Diverts what a trace may match, as only the rare path explains itself.
extern const Stage select_traced;
extern const Stage check_reverse_path;
/// Drops packets whose TTL runs out, and those whose route leads nowhere.
extern const Stage discard;
extern const Stage filter_out;
/// Finds the adjacencies of hosts on connected networks.
extern const Stage find_neighbors;
/// Finds the endpoint, the way out and the MTU of each frame that is bound for a tunnel. One whose way out is not
/// ready, or is another tunnel, keeps an MTU of 0. It shares a file with `encapsulate`.
extern const Stage find_endpoints;
/// Diverts what cannot leave as it is: it has no link address, needs fragmenting, or calls for a redirect. Drops what
/// is too large and may not be fragmented.
extern const Stage check_output;
/// Lowers the MSS of TCP SYNs that pass an interface which asks for it.
extern const Stage clamp_mss;
/// Gives each frame the link header and the TTL that it leaves with.
extern const Stage rewrite;
/// Puts the outer headers before the frames for tunnels, which are then bound for the way out and its filter.
extern const Stage encapsulate;
/// Fills in the columns that `filter_out` needs of their outer packets.
extern const Stage read_outer;
/// Adds each frame to its port's batch and counts it, or puts it through the rare path. On a bond, the flow chooses the
/// port. Frames keep their order.
extern const Stage enqueue;

/// Applies all rules to one frame, and carries out and counts what they decide.
void take_rare_path(Pipeline& pipeline, Burst& burst, std::size_t i) noexcept;

/// Takes pending frames out of the pipeline, and gives the number that were not left to a trace.
inline std::size_t drop(Pipeline& pipeline, Burst& burst, FrameSet frames, forward::DropReason reason) {
  burst.divert(frames & burst.traced_if_dropped);
  frames = frames & burst.pending;
  burst.pending -= frames;
  burst.dropped |= frames;
  pipeline.counters.drop(reason, frames.size());
  return frames.size();
}

/// For frames that `validate_ipv4` or `validate_ipv6` cannot pass.
template <typename Select>
void reject(Pipeline& pipeline, Burst& burst, FrameSet frames, Select martians_among) {
  if (frames.empty()) return;
  // No trace has chosen its frames yet.
  if (pipeline.traces.empty()) drop(pipeline, burst, martians_among(frames), forward::DropReason::martian_source);
  burst.divert(frames);
}

/// Diverts the frames that may get the ICMP message that they call for, and gives the others.
inline FrameSet beyond_icmp_rate(Pipeline& pipeline, Burst& burst, FrameSet frames) {
  for_each_group(frames, burst.in, [&](net::InterfaceId in, FrameSet group) {
    if (pipeline.output.may_request_icmp(in, net::Family::ipv4)) burst.divert(group - burst.ipv6);
    if (pipeline.output.may_request_icmp(in, net::Family::ipv6)) burst.divert(group & burst.ipv6);
  });
  return frames & burst.pending;
}

/// For frames that call for an ICMP error.
inline void drop_with_icmp(Pipeline& pipeline, Burst& burst, FrameSet frames, forward::DropReason reason) {
  const std::size_t unanswered = drop(pipeline, burst, beyond_icmp_rate(pipeline, burst, frames), reason);
  pipeline.counters.drop(forward::DropReason::control_rate_limit, unanswered);
}

}  // namespace hopd::dataplane::stage
