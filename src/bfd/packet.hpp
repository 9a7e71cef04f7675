#pragma once

#include <variant>

#include "hopd/bfd/status.hpp"
#include "hopd/net/wire.hpp"

namespace hopd::bfd {

// RFC 5881 4 and 5.
inline constexpr std::uint16_t control_port = 3784;
inline constexpr std::uint16_t first_source_port = 49152;
inline constexpr std::uint8_t single_hop_ttl = 255;

/// A control packet (RFC 5880 4.1). hopd sends neither echo packets nor authentication.
struct Packet {
  State state = State::down;
  Diagnostic diagnostic = Diagnostic::none;
  bool poll = false;
  bool final = false;
  bool demand = false;
  std::uint8_t multiplier = 0;
  std::uint32_t my_discriminator = 0;
  std::uint32_t your_discriminator = 0;
  net::Duration desired_min_tx{};
  net::Duration required_min_rx{};

  bool operator==(const Packet&) const = default;
};

/// The packet, or why it is discarded: the checks of RFC 5880 6.8.6 that need no session.
std::variant<Packet, Event> decode(net::Bytes bytes);
net::Buffer encode(const Packet& packet);

}  // namespace hopd::bfd
