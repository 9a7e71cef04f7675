#pragma once

#include <optional>

#include "hopd/net/wire.hpp"

namespace hopd::dataplane {

/// What a packet socket tells of work that Linux has left undone: `virtio_net_hdr`, whose header C++ cannot include.
struct Offloads {
  static constexpr std::uint8_t needs_checksum = 1;

  std::uint8_t flags = 0;
  /// 0 unless the packet stands for several. Bit 7 is about ECN.
  std::uint8_t segmentation = 0;
  std::uint16_t header_length = 0;
  std::uint16_t segment_size = 0;
  std::uint16_t checksum_start = 0;
  std::uint16_t checksum_offset = 0;
};

/// An IP packet as Linux holds it. A tun device with offloads takes up to 64 KB of a flow as one, and leaves its
/// checksum unfinished. This gives back the packets that were on the link.
class OffloadedPacket {
 public:
  /// Nothing where the offloads do not fit the packet. `checksum_start` counts from the IP header.
  static std::optional<OffloadedPacket> parse(net::Bytes bytes, const Offloads& offloads);

  bool empty() const { return empty_; }
  std::size_t next_length() const { return headers_.size() + std::min(segment_size_, data_.size() - taken_); }
  /// `out` has `next_length` bytes.
  void take_next(net::MutableBytes out);

 private:
  void adapt_headers(net::MutableBytes out) const;

  Offloads offloads_;
  /// Empty unless it stands for several.
  net::Bytes headers_;
  net::Bytes data_;
  std::size_t transport_at_ = 0;
  std::size_t segment_size_ = 0;
  std::size_t taken_ = 0;
  bool empty_ = false;
};

}  // namespace hopd::dataplane
