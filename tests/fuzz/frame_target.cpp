#include <algorithm>

#include "dataplane/pipeline/unfinished_checksum.hpp"
#include "fuzz/kept_rig.hpp"
#include "fuzz/targets.hpp"
#include "hopd/net/checksum.hpp"
#include "hopd/net/ipv4_options.hpp"
#include "support/burst_rig.hpp"
#include "support/literals.hpp"

namespace hopd::fuzz {
namespace {

constexpr std::size_t largest_frame = 1518;
constexpr std::size_t most_frames = 32;

net::MutableBytes packet_in(net::Buffer& frame) {
  return net::MutableBytes{frame}.subspan(dataplane::read_link_header(frame).length);
}

void mend_header_checksum(net::Buffer& frame) {
  const net::MutableBytes packet = packet_in(frame);
  if (net::Ipv4Packet::check(packet) != net::Ipv4Fault::checksum) return;
  net::store_u16(packet, net::ipv4::checksum_at, 0);
  net::store_u16(packet, net::ipv4::checksum_at, net::internet_checksum(net::Ipv4Packet{packet}.header()));
}

/// It would leave with the time of day, which differs from one run to the next.
bool has_timestamp(net::Buffer& frame) {
  const auto packet = net::Ipv4Packet::parse(packet_in(frame));
  return packet && net::index_options(packet->header()).timestamp != 0;
}

void prepare_for_frames(rig::Rig& rig) {
  rig.add_ipv6();
  rig.add_tunnels();
  rig.settings.host.source_route = true;
  rig.settings.filters.lists = {{"edge",
                                 filter::Action::accept,
                                 {{.action = filter::Action::reject, .established = true},
                                  {.action = filter::Action::drop, .destination_ports = {{22, 80}}}}}};
  filter::compile(rig.settings.filters);
  rig.interface("dmz").filter_in = rig.interface("wan").filter_out = "edge";
  rig.interface("dmz").mss_clamp = true;
  rig.interface("guests").reverse_path = fib::ReversePathCheck::strict;
  rig.add_route("8.0.0.0/6"_net, {.paths = {{.gateway = "10.0.1.3"_ip}, {.interface = "wan"}}});
  rig.add_route("172.16.0.0/17"_net, {.paths = {{.gateway = "10.0.20.2"_ip}}, .tos = 0x10});
  rig.add_route("172.16.0.0/17"_net, {.paths = {{.gateway = "10.0.2.2"_ip}, {.gateway = "10.0.3.3"_ip, .weight = 2}}});
  rig.add_route("2001:db8:16::/49"_net6, {.paths = {{.gateway = "2001:db8:20::2"_ip6}}, .tos = 0x10});
  rig.add_route("2001:db8:16::/49"_net6, {.paths = {{"lan", "fe80::3"_ip6}, {.gateway = "2001:db8:3::3"_ip6}}});
}

void run_burst(KeptRig& rig, net::PortId port, std::vector<net::Buffer>& frames, dataplane::Simd simd) {
  // A lone frame would never reach the vector code.
  constexpr std::size_t least_burst = 17;
  std::vector<test::Arrival> burst;
  for (std::size_t i = 0; i < std::max(frames.size(), least_burst); ++i) {
    if (net::Buffer& frame = frames[i % frames.size()]; !has_timestamp(frame)) burst.push_back({frame});
  }
  static test::BurstRig worker{rig.router().fib()};
  worker.beyond_icmp_rate = frames.size() % 2 == 0 ? 0 : ~0ULL;
  require(burst.empty() || worker.run(port, burst, simd) == worker.run_rare_path(port, burst),
          "the stages do what the rare path does");

  for (const net::Buffer& frame : frames) {
    rig.receive_frame(port, frame);
    rig.require_sound_output();
  }
}

}  // namespace

/// A burst through a worker's stages, the rare path and the control thread: once as it is, and once with its header
/// checksums mended. The first frame's destination picks the port, and its source the instruction set.
void fuzz_frame(net::Bytes input) {
  std::vector<net::Buffer> frames = split(input, most_frames);
  std::erase_if(frames, [](const net::Buffer& frame) { return frame.size() > largest_frame; });
  if (frames.empty()) return;
  net::WireReader reader{frames.front()};
  const auto port = static_cast<net::PortId>(reader.mac().bytes.back() % rig::port_count);
  const auto simd = std::min(static_cast<dataplane::Simd>(1 + reader.mac().bytes.back() % 3), dataplane::widest_simd());

  static KeptRig rig{prepare_for_frames};
  for (net::Buffer& frame : frames) dataplane::finish_checksum(frame, {});
  run_burst(rig, port, frames, simd);
  for (net::Buffer& frame : frames) mend_header_checksum(frame);
  run_burst(rig, port, frames, simd);
  rig.come_to_rest();
}

}  // namespace hopd::fuzz
