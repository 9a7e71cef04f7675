#include "dataplane/pipeline/ethernet.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace hopd::dataplane::stage {
namespace {

/// From the first six of eight readable bytes.
std::uint64_t mac_at(const std::uint8_t* bytes) { return le64toh(load_word<std::uint64_t>(bytes)) & mac_mask; }

bool is_for(const fib::InterfaceEntry& interface, const std::uint8_t* frame) {
  const std::uint8_t* mac = interface.mac.bytes.data();
  const std::uint64_t own =
      le32toh(load_word<std::uint32_t>(mac)) | std::uint64_t{le16toh(load_word<std::uint16_t>(mac + 4))} << 32;
  if (interface.usable & (mac_at(frame) == own)) [[likely]] {
    return true;
  }
  return interface.usable && interface.mirror && interface.mirror->has_mac(load_word<net::MacAddress>(frame));
}

FrameSet frames_of_type(const Burst& burst, FrameSet frames, std::uint16_t type) {
  return frames_where(frames, [&](std::size_t i) { return burst.ether_types[i] == htobe16(type); });
}

/// For frames that are `alike`, and on one VLAN.
void classify_group(Pipeline& pipeline, Burst& burst, FrameSet frames, std::uint16_t vlan) {
  const net::InterfaceId in = pipeline.view->find(burst.port, vlan);
  fill(burst.in, frames, in);
  if (in == net::no_interface) return burst.divert(frames);
  pipeline.counters.received[index(in)].add(frames.size(), sum(burst.frame_lengths, frames));
  const fib::InterfaceEntry& interface = (*pipeline.view)[in];
  if (!is_for(interface, frame_of(*burst.buffers[0]).data())) burst.divert(frames);
  if (!interface.ipv6) burst.divert(frames & burst.ipv6);
  burst.note_reverse_path(interface.reverse_path, frames);
}

/// Gives the frames that it leaves to `classify_each`.
FrameSet classify_by_vlan(Pipeline& pipeline, Burst& burst) {
  Burst::Column<std::uint16_t> vlans;
  const std::uint32_t tag_mask = burst.port_has_vlans ? ~0U : 0;
  const FrameSet whole = frames_where(burst.pending, [&](std::size_t i) {
    const std::uint32_t tag = be32toh(burst.tags[i]) & tag_mask;
    const auto tagged = static_cast<std::uint16_t>(-std::uint16_t{tag >> 16 == net::ether_type::vlan});
    vlans[i] = tagged & tag & net::vlan_id_mask;
    burst.link_lengths[i] = untagged_header + (tagged & (tagged_header - untagged_header));
    return burst.frame_lengths[i] >= burst.link_lengths[i];
  });
  FrameSet rest = burst.pending;
  if (whole != rest) return rest;
  while (!rest.empty()) {
    const std::uint16_t vlan = vlans[rest.front()];
    const FrameSet frames = frames_where(rest, [&](std::size_t i) { return vlans[i] == vlan; });
    classify_group(pipeline, burst, frames, vlan);
    rest -= frames;
    if (too_few_for_a_pass(frames, rest)) break;
  }
  return rest;
}

/// For any frames. No jump depends on whether one has a tag.
void classify_each(Pipeline& pipeline, Burst& burst, FrameSet frames) {
  const fib::InterfaceView& view = *pipeline.view;
  const std::span<const net::InterfaceId> by_vlan = view.by_port[index(burst.port)];
  const fib::InterfaceEntry* interfaces = view.interfaces.data();
  FrameCounter* received = pipeline.counters.received.data();
  Burst::Column<fib::ReversePathCheck> checks{};
  FrameSet odd;
  frames.for_each([&](std::size_t i) {
    std::uint8_t* frame = frame_of(*burst.buffers[i]).data();
    const std::uint32_t tag = be32toh(load_word<std::uint32_t>(frame + ether_type_at));
    const std::uint32_t tagged = tag >> 16 == net::ether_type::vlan ? ~0U : 0;
    const std::size_t link_length = untagged_header + (tagged & (tagged_header - untagged_header));
    const std::size_t vlan = tagged & tag & net::vlan_id_mask;
    const auto type = burst.ether_types[i] = load_word<std::uint16_t>(frame + link_length - 2);
    const bool ipv6 = type == htobe16(net::ether_type::ipv6);
    burst.set_ip_header(i, frame + link_length, ipv6);
    burst.link_lengths[i] = static_cast<std::uint16_t>(link_length);

    const bool whole = burst.frame_lengths[i] >= link_length;
    const net::InterfaceId in = whole && vlan < by_vlan.size() ? by_vlan[vlan] : net::no_interface;
    burst.in[i] = in;
    if (in == net::no_interface) [[unlikely]] {
      return odd.insert(i);
    }
    received[index(in)].add(1, burst.frame_lengths[i]);
    checks[i] = interfaces[index(in)].reverse_path;
    const bool ip = (type == htobe16(net::ether_type::ipv4)) | (ipv6 & interfaces[index(in)].ipv6);
    if (!ip || !is_for(interfaces[index(in)], frame) || burst.buffers[i]->nb_segs != 1) [[unlikely]] {
      odd.insert(i);
    }
  });
  burst.divert(odd);
  if (burst.port_has_ipv6) burst.ipv6 = (burst.ipv6 - frames) | frames_of_type(burst, frames, net::ether_type::ipv6);
  burst.reverse_path_checked |=
      frames_where(frames, [&](std::size_t i) { return checks[i] != fib::ReversePathCheck::none; });
  burst.reverse_path_strict |=
      frames_where(frames, [&](std::size_t i) { return checks[i] == fib::ReversePathCheck::strict; });
}

void classify_burst(Pipeline& pipeline, Burst& burst) {
  burst.pending = FrameSet::first(burst.size);
  burst.rare = burst.dropped = burst.reverse_path_checked = burst.reverse_path_strict = burst.traced_if_dropped = {};
  burst.ipv6 = {};
  if (burst.port_has_ipv6) {
    burst.ipv6 = frames_of_type(burst, burst.pending, net::ether_type::ipv6);
    const FrameSet others = burst.pending - burst.ipv6;
    burst.alike &= frames_of_type(burst, others, net::ether_type::ipv4) == others;
  }
  const FrameSet rest = burst.alike ? classify_by_vlan(pipeline, burst) : burst.pending;
  if (!rest.empty()) classify_each(pipeline, burst, rest);
}

}  // namespace

const Stage classify = Stage::of<classify_burst>();

}  // namespace hopd::dataplane::stage
