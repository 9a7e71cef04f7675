#include "dataplane/pipeline/stages.hpp"
#include "hopd/forward/rules.hpp"

namespace hopd::dataplane::stage {
namespace {

/// A packet is forwarded whether or not its sender can be told of a better way.
void check_redirects(Pipeline& pipeline, Burst& burst, FrameSet turning) {
  const FrameSet calling = turning.those_that([&](std::size_t i) {
    const net::IpPacket packet = burst.packet(i);
    const net::IpAddress destination = packet.destination();
    return forward::calls_for_redirect((*pipeline.view)[burst.in[i]], packet.source(), destination,
                                       burst.adjacencies[i]->next_hop_to(destination));
  });
  if (calling.empty()) return;
  pipeline.counters.drop(forward::DropReason::control_rate_limit, beyond_icmp_rate(pipeline, burst, calling).size());
}

void check_frames_for_output(Pipeline& pipeline, Burst& burst) {
  const bool redirects = pipeline.fib.redirects();
  const FrameSet turning = frames_where(redirects ? burst.pending : burst.pending & burst.ipv6,
                                        [&](std::size_t i) { return burst.out[i] == burst.in[i]; });
  // The rare path decides whether IPv6 may go back over a point-to-point link.
  burst.divert((turning & burst.ipv6).those_that([&](std::size_t i) {
    return forward::leads_to_any_peer(*burst.adjacencies[i]);
  }));

  // An adjacency without a link header has an MTU of 0.
  const FrameSet too_large =
      frames_where(burst.pending, [&](std::size_t i) { return burst.lengths[i] > burst.mtus[i]; });
  if (!too_large.empty()) {
    const FrameSet resolved = frames_where(too_large, [&](std::size_t i) { return burst.mtus[i] != 0; });
    const FrameSet unfragmentable = frames_where(
        resolved - burst.ipv6, [&](std::size_t i) { return (burst.word(1, i) & net::ipv4::dont_fragment) != 0; });
    drop_with_icmp(pipeline, burst, unfragmentable, forward::too_big.ipv4);
    drop_with_icmp(pipeline, burst, resolved & burst.ipv6, forward::too_big.ipv6);
    burst.divert(too_large);
  }
  if (redirects) check_redirects(pipeline, burst, turning & burst.pending);
}

}  // namespace

const Stage check_output = Stage::of<check_frames_for_output>();

}  // namespace hopd::dataplane::stage
