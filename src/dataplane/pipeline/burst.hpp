#pragma once

#include <endian.h>

#include <array>
#include <cstdint>
#include <cstring>

#include "dataplane/pipeline/frame_set.hpp"
#include "hopd/fib/tunnel_table.hpp"
#include "hopd/net/ip_packet.hpp"

struct rte_mbuf;

namespace hopd::dataplane {

using net::load_word;

/// Frames from one receive queue. Each stage fills in some columns, for all frames, before the next stage begins.
/// A frame that has left the pipeline has arbitrary values in them, but for pointers, which can always be followed.
struct alignas(64) Burst {
  static constexpr std::size_t capacity = FrameSet::capacity;

  template <typename T>
  using Column = std::array<T, capacity>;

  Column<rte_mbuf*> buffers;

  // From `read_frames`.
  /// At least 48 bytes can be read at each, whatever the frame's length.
  Column<std::uint8_t*> ip_headers;
  /// As received, until `rewrite`.
  Column<std::uint16_t> frame_lengths;
  /// Of IPv4, and 0 for IPv6. In host byte order, as are all columns but those that hold a frame's own bytes.
  Column<std::uint32_t> destinations;
  /// On a port with VLANs, the four bytes where a tag would be.
  Column<std::uint32_t> tags;
  /// On a port with IPv6, the two bytes before the IP header.
  Column<std::uint16_t> ether_types;

  // From `classify`.
  Column<std::uint16_t> link_lengths;
  Column<net::InterfaceId> in;

  // From `validate`.
  /// The header's first four words.
  std::array<Column<std::uint32_t>, 4> words;
  /// As `destinations`.
  Column<std::uint32_t> sources;
  /// Of IPv6, the destination's four words.
  std::array<Column<std::uint32_t>, 4> destination_words;
  /// The packet's length, with its IP header.
  Column<std::uint16_t> lengths;

  // From `look_up`.
  Column<const fib::Adjacency*> adjacencies;
  Column<net::InterfaceId> out;
  Column<std::uint16_t> mtus;
  /// Only of the frames that are `incomplete`.
  Column<fib::Disposition> dispositions;

  // From `find_endpoints`, for the frames that are `tunnelled`.
  Column<const fib::Endpoint*> endpoints;
  /// What the outer packet leaves by.
  Column<const fib::Adjacency*> ways;
  Column<std::uint32_t> flows;

  // For use within a stage.
  Column<fib::Step> steps;
  Column<std::uint32_t> scratch;

  /// Still on their way through the stages.
  FrameSet pending;
  /// Left untouched, for the rare path.
  FrameSet rare;
  /// Counted, and their buffers are to be freed.
  FrameSet dropped;

  /// Those that say that they hold IPv6, pending or not. Every other pending frame holds IPv4.
  FrameSet ipv6;
  /// Those whose interface has a reverse-path check, and of these, those for which it is strict.
  FrameSet reverse_path_checked;
  FrameSet reverse_path_strict;
  /// Those whose adjacency has no link header.
  FrameSet incomplete;
  /// Those that a trace wants if they are dropped.
  FrameSet traced_if_dropped;
  /// Those that have come out of a tunnel. Their buffers and columns hold the inner frame.
  FrameSet decapsulated;
  /// Those that are to go into one, and those that have. The buffers and columns of these hold the outer frame.
  FrameSet tunnelled;
  FrameSet encapsulated;
  /// Those that a filter has let pass.
  filter::PerDirection<FrameSet> counted_by_filter;

  std::size_t size = 0;
  std::size_t frames_read = 0;
  net::PortId port{};
  bool port_has_vlans = false;
  bool port_has_ipv6 = false;
  /// All frames hold IP and have one destination MAC, and the columns from `read_frames` are right for each.
  bool alike = false;
  /// The NIC has found every header checksum good.
  bool checksums_good = false;
  /// The NIC has hashed every frame.
  bool hashed = false;

  std::uint32_t word(std::size_t number, std::size_t i) const { return be32toh(words[number][i]); }
  std::uint32_t ttl(std::size_t i) const { return word(2, i) >> 24; }
  std::uint8_t protocol(std::size_t i) const { return word(2, i) >> 16 & 0xff; }
  std::uint8_t next_header(std::size_t i) const { return word(1, i) >> 8 & 0xff; }
  std::uint32_t hop_limit(std::size_t i) const { return word(1, i) & 0xff; }
  /// Of a pending frame.
  net::IpPacket packet(std::size_t i) const { return net::IpPacket{net::Bytes{ip_headers[i], lengths[i]}}; }

  /// Gives the entry in `destinations`.
  std::uint32_t set_ip_header(std::size_t i, std::uint8_t* ip_header, bool is_ipv6) {
    const std::uint32_t destination = be32toh(load_word<std::uint32_t>(ip_header + net::ipv4::destination_at));
    ip_headers[i] = ip_header;
    return destinations[i] = destination & (std::uint32_t{is_ipv6} - 1);
  }

  void set_adjacency(std::size_t i, const fib::Adjacency& adjacency) {
    adjacencies[i] = &adjacency;
    out[i] = adjacency.interface;
    mtus[i] = adjacency.mtu;
  }

  void note_reverse_path(fib::ReversePathCheck check, FrameSet frames) {
    if (check != fib::ReversePathCheck::none) reverse_path_checked |= frames;
    if (check == fib::ReversePathCheck::strict) reverse_path_strict |= frames;
  }

  void divert(FrameSet frames) {
    rare |= pending & frames;
    pending -= frames;
  }
};

}  // namespace hopd::dataplane
