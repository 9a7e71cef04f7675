#include <endian.h>

#include "dataplane/ethernet.hpp"
#include "dataplane/fast/stages.hpp"

namespace hopd::dataplane {
namespace {

constexpr std::uint64_t no_mac = ~std::uint64_t{0};
constexpr std::int32_t tag_length = tagged_header - untagged_header;

/// From the first six of eight readable bytes.
std::uint64_t mac_at(const std::uint8_t* bytes) { return le64toh(load_word<std::uint64_t>(bytes)) & 0xffffffffffff; }

/// The destination of the frames that may take the fast path from this interface.
std::uint64_t admitted_mac(const fib::InterfaceView& view, net::InterfaceId id) {
  if (id == net::no_interface) return no_mac;
  const fib::InterfaceEntry& entry = view[id];
  if (!entry.usable || entry.reverse_path != fib::ReversePathCheck::none) return no_mac;
  const std::uint8_t* mac = entry.mac.bytes.data();
  return le32toh(load_word<std::uint32_t>(mac)) | std::uint64_t{le16toh(load_word<std::uint16_t>(mac + 4))} << 32;
}

/// Reads only the buffers' descriptors, and starts to load the frames. It takes every frame to be untagged.
/// Returns the bytes in all frames.
std::uint64_t locate(Burst& burst) {
  std::uint64_t bytes = 0;
  std::uint64_t doubts = 0;
  const std::size_t size = burst.size;
  for (std::size_t i = 0; i < size; ++i) {
    const rte_mbuf& buffer = *burst.buffers[i];
    const net::MutableBytes frame = frame_of(buffer);
    __builtin_prefetch(frame.data(), 1);
    doubts |= buffer.ol_flags ^ RTE_MBUF_F_RX_IP_CKSUM_GOOD;
    bytes += frame.size();
    burst.ip_headers[i] = frame.data() + untagged_header;
    burst.room[i] = static_cast<std::int32_t>(frame.size() - untagged_header);
  }
  burst.checksums_good = (doubts & RTE_MBUF_F_RX_IP_CKSUM_MASK) == 0;
  return bytes;
}

}  // namespace

void admit(const fib::InterfaceView& view, Burst& burst, Counters& counters) noexcept {
  const std::size_t size = burst.size;
  std::uint64_t untagged_bytes = locate(burst);
  std::uint64_t untagged_frames = size;
  const net::InterfaceId untagged = view.find(burst.port, 0);
  const std::uint64_t untagged_mac = admitted_mac(view, untagged);
  burst.in.fill(untagged);

  for (std::size_t i = 0; i < size; ++i) {
    const std::uint8_t* frame = burst.ip_headers[i] - untagged_header;
    const auto type = load_word<std::uint16_t>(frame + ether_type_at);
    if (type == htobe16(ether_type_ipv4) && mac_at(frame) == untagged_mac) [[likely]] {
      continue;
    }
    if (type != htobe16(ether_type_vlan) || burst.room[i] < tag_length) {
      burst.room[i] = 0;
      continue;
    }

    const std::uint32_t tag_and_type = be32toh(load_word<std::uint32_t>(frame + untagged_header));
    const net::InterfaceId in = view.find(burst.port, tag_and_type >> 16 & vlan_id_mask);
    const std::size_t length = burst.room[i] + untagged_header;
    --untagged_frames;
    untagged_bytes -= length;
    if (in != net::no_interface) counters.received[index(in)].add(1, length);

    const bool admitted = (tag_and_type & 0xffff) == ether_type_ipv4 && mac_at(frame) == admitted_mac(view, in);
    burst.in[i] = in;
    burst.ip_headers[i] += tag_length;
    burst.room[i] = admitted ? burst.room[i] - tag_length : 0;
  }
  if (untagged != net::no_interface) counters.received[index(untagged)].add(untagged_frames, untagged_bytes);
}

}  // namespace hopd::dataplane
