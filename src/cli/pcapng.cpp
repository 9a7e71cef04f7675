#include "cli/pcapng.hpp"

namespace hopd::cli::pcapng {
namespace {

enum class BlockType : std::uint32_t { section_header = 0x0a0d0d0a, interface_description = 1, enhanced_packet = 6 };

void append_padded(net::Buffer& body, net::Bytes bytes) {
  net::WireWriter{body}.bytes(bytes).zeros((4 - bytes.size() % 4) % 4);
}

void append_option(net::Buffer& body, std::uint16_t code, net::Bytes value) {
  net::WireWriter{body}.u16(code).u16(static_cast<std::uint16_t>(value.size()));
  append_padded(body, value);
}

void append_option(net::Buffer& body, std::uint16_t code, std::string_view text) {
  append_option(body, code, {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()});
}

/// `body` ends in options; their end mark is added here.
void append_block(net::Buffer& out, BlockType type, net::Bytes body) {
  const auto length = static_cast<std::uint32_t>(body.size() + 16);
  net::WireWriter{out}.u32(static_cast<std::uint32_t>(type)).u32(length).bytes(body).u32(0).u32(length);
}

}  // namespace

net::Buffer header(std::string_view interface, LinkType link_type, std::uint32_t snap_length) {
  constexpr std::uint32_t byte_order_magic = 0x1a2b3c4d;
  constexpr std::uint16_t shb_userappl = 4;
  net::Buffer section;
  net::WireWriter{section}.u32(byte_order_magic).u16(1).u16(0).u32(UINT32_MAX).u32(UINT32_MAX);  // 1.0; length unknown
  append_option(section, shb_userappl, "hopctl");

  constexpr std::uint16_t if_name = 2;
  constexpr std::uint16_t if_tsresol = 9;
  constexpr std::uint8_t nanoseconds[] = {9};
  net::Buffer description;
  net::WireWriter{description}.u16(static_cast<std::uint16_t>(link_type)).u16(0).u32(snap_length);
  append_option(description, if_name, interface);
  append_option(description, if_tsresol, nanoseconds);

  net::Buffer out;
  append_block(out, BlockType::section_header, section);
  append_block(out, BlockType::interface_description, description);
  return out;
}

net::Buffer block(const Packet& packet) {
  constexpr std::uint16_t epb_flags = 2;
  const std::uint8_t direction[] = {0, 0, 0, static_cast<std::uint8_t>(packet.outbound ? 2 : 1)};
  net::Buffer body;
  net::WireWriter{body}
      .u32(0)
      .u32(static_cast<std::uint32_t>(packet.time_ns >> 32))
      .u32(static_cast<std::uint32_t>(packet.time_ns))
      .u32(static_cast<std::uint32_t>(packet.bytes.size()))
      .u32(packet.length);
  append_padded(body, packet.bytes);
  append_option(body, epb_flags, direction);

  net::Buffer out;
  append_block(out, BlockType::enhanced_packet, body);
  return out;
}

}  // namespace hopd::cli::pcapng
