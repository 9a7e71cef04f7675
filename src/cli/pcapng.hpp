#pragma once

#include <cstdint>
#include <string_view>

#include "hopd/net/wire.hpp"

// The blocks of a capture file (draft-ietf-opsawg-pcapng), big-endian. libpcap only reads this format, and DPDK writes
// it only from a running EAL.
namespace hopd::cli::pcapng {

enum class LinkType : std::uint16_t { ethernet = 1, raw_ip = 101 };

/// The section header, and the description of one interface with timestamps in nanoseconds.
net::Buffer header(std::string_view interface, LinkType link_type, std::uint32_t snap_length);

struct Packet {
  /// Since the Unix epoch.
  std::uint64_t time_ns = 0;
  bool outbound = false;
  /// On the wire, which is more than `bytes` where the frame was cut.
  std::uint32_t length = 0;
  net::Bytes bytes;
};

net::Buffer block(const Packet& packet);

}  // namespace hopd::cli::pcapng
