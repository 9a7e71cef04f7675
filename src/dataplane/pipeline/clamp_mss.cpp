#include "dataplane/pipeline/stages.hpp"
#include "hopd/filter/key.hpp"
#include "hopd/forward/mss_clamp.hpp"

namespace hopd::dataplane::stage {
namespace {

void clamp_syns(Pipeline& pipeline, Burst& burst) {
  const fib::InterfaceView& view = *pipeline.view;
  const FrameSet maybe_tcp = frames_where(
      burst, burst.pending, [&](std::size_t i) { return burst.protocol(i) == net::ip_protocol::tcp; },
      [&](std::size_t i) {
        const auto next_header = burst.next_header(i);
        return (next_header == net::ip_protocol::tcp) | net::ipv6::is_extension(next_header);
      });
  maybe_tcp.for_each([&](std::size_t i) {
    const net::MutableBytes packet{burst.ip_headers[i], burst.lengths[i]};
    const bool ipv6 = burst.ipv6.contains(i);
    const std::size_t flags_at = (ipv6 ? net::ipv6::header_length : net::ipv4::min_header) + filter::tcp::flags_at;
    const bool extended = ipv6 && packet[net::ipv6::next_header_at] != net::ip_protocol::tcp;
    if (flags_at >= packet.size() || (!extended && (packet[flags_at] & filter::tcp::syn) == 0)) [[likely]] {
      return;
    }
    if (const auto mtu = forward::clamping_mtu(view[burst.in[i]], view[burst.out[i]])) forward::clamp_mss(packet, *mtu);
  });
}

}  // namespace

const Stage clamp_mss = Stage::of<clamp_syns>();

}  // namespace hopd::dataplane::stage
