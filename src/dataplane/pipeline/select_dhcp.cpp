#include "dataplane/pipeline/stages.hpp"
#include "hopd/forward/rules.hpp"

namespace hopd::dataplane::stage {
namespace {

void select_dhcp_replies(Pipeline&, Burst& burst) {
  constexpr std::size_t port_at = net::ipv4::min_header + 2;
  const FrameSet udp = frames_where(burst.pending - burst.ipv6,
                                    [&](std::size_t i) { return burst.protocol(i) == net::ip_protocol::udp; });
  burst.divert(udp.those_that([&](std::size_t i) {
    return load_word<std::uint16_t>(burst.ip_headers[i] + port_at) == htobe16(forward::dhcp_client_port);
  }));
}

}  // namespace

const Stage select_dhcp = Stage::of<select_dhcp_replies>();

}  // namespace hopd::dataplane::stage
