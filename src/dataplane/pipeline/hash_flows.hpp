#pragma once

#include "dataplane/pipeline/columns.hpp"
#include "dataplane/pipeline/ethernet.hpp"
#include "hopd/forward/flow_hash.hpp"
#include "hopd/net/ipv4.hpp"

namespace hopd::dataplane {

/// `forward::flow_hash` for each of the frames.
inline void hash_flows(const Burst& burst, FrameSet frames, std::uint32_t seed, Burst::Column<std::uint32_t>& hashes) {
  if (burst.hashed) {
    for_each_frame(frames, [&](std::size_t i) { hashes[i] = burst.buffers[i]->hash.rss; });
    for_each_row(burst.size, [&](std::size_t i) { hashes[i] = forward::flow_hash(hashes[i], seed); });
    constexpr std::uint32_t fragment_bits = net::ipv4::more_fragments | net::ipv4::offset_mask;
    frames = frames_where(
        burst, frames, [&](std::size_t i) { return (burst.words[1][i] & htobe32(fragment_bits)) != 0; },
        [&](std::size_t i) { return !forward::nic_hash_fits_ipv6(burst.word(0, i), burst.word(1, i)); });
  }
  frames.for_each(
      [&](std::size_t i) { hashes[i] = forward::flow_hash(burst.ip_headers[i], seed, nic_hash(*burst.buffers[i])); });
}

}  // namespace hopd::dataplane
