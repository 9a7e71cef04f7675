#include "bfd/packet.hpp"

namespace hopd::bfd {
namespace {

constexpr std::uint8_t version = 1;
constexpr std::uint8_t packet_length = 24;

constexpr std::uint8_t poll_bit = 0x20;
constexpr std::uint8_t final_bit = 0x10;
constexpr std::uint8_t authentication_bit = 0x04;
constexpr std::uint8_t demand_bit = 0x02;
constexpr std::uint8_t multipoint_bit = 0x01;

}  // namespace

std::variant<Packet, Event> decode(net::Bytes bytes) {
  if (bytes.size() < packet_length) return Event::bad_length;
  net::WireReader reader{bytes};
  const std::uint8_t first = reader.u8();
  const std::uint8_t flags = reader.u8();
  Packet packet{.state = static_cast<State>(flags >> 6),
                .diagnostic = static_cast<Diagnostic>(first & 0x1f),
                .poll = (flags & poll_bit) != 0,
                .final = (flags & final_bit) != 0,
                .demand = (flags & demand_bit) != 0,
                .multiplier = reader.u8()};
  const std::uint8_t length = reader.u8();
  packet.my_discriminator = reader.u32();
  packet.your_discriminator = reader.u32();
  packet.desired_min_tx = std::chrono::microseconds{reader.u32()};
  packet.required_min_rx = std::chrono::microseconds{reader.u32()};

  if (first >> 5 != version) return Event::bad_version;
  if (length < packet_length || length > bytes.size()) return Event::bad_length;
  if (packet.multiplier == 0 || (flags & multipoint_bit) != 0 || packet.my_discriminator == 0) return Event::bad_field;
  if (packet.your_discriminator == 0 && packet.state > State::down) return Event::bad_field;
  if ((flags & authentication_bit) != 0) return Event::unexpected_authentication;
  return packet;
}

net::Buffer encode(const Packet& packet) {
  const int flags = (packet.poll ? poll_bit : 0) | (packet.final ? final_bit : 0) | (packet.demand ? demand_bit : 0);
  net::Buffer bytes;
  bytes.reserve(packet_length);
  net::WireWriter{bytes}
      .u8(version << 5 | static_cast<std::uint8_t>(packet.diagnostic))
      .u8(static_cast<std::uint8_t>(packet.state) << 6 | flags)
      .u8(packet.multiplier)
      .u8(packet_length)
      .u32(packet.my_discriminator)
      .u32(packet.your_discriminator)
      .u32(packet.desired_min_tx / 1us)
      .u32(packet.required_min_rx / 1us)
      .u32(0);  // Required Min Echo RX Interval: no echo packets, please.
  return bytes;
}

}  // namespace hopd::bfd
