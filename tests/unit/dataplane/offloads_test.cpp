#include <gtest/gtest.h>

#include "dataplane/ports/linux/offloaded_packet.hpp"
#include "hopd/net/checksum.hpp"
#include "rig/packet.hpp"

namespace hopd::dataplane {
namespace {

constexpr std::uint8_t merged_tcp = 1, merged_udp = 5;

std::vector<net::Buffer> pieces_of(const net::Buffer& bytes, const Offloads& offloads) {
  std::vector<net::Buffer> pieces;
  for (auto packet = OffloadedPacket::parse(bytes, offloads); packet && !packet->empty();) {
    packet->take_next(pieces.emplace_back(packet->next_length()));
  }
  return pieces;
}

/// With the bytes from `begin` to `end` of a stream whose sequence numbers wrap.
net::Buffer tcp_packet(rig::Packet packet, std::uint32_t begin, std::uint32_t end, std::uint8_t flags) {
  packet.protocol = net::ip_protocol::tcp;
  packet.id += begin / 100;
  packet.payload.clear();
  net::WireWriter writer{packet.payload};
  writer.u16(1).u16(2).u32(begin - 150).u32(9).u8(6 << 4).u8(flags).u16(500).u32(0).u32(0x01010101);
  writer.bytes(net::Bytes{rig::filler(end)}.subspan(begin));
  const auto start = net::pseudo_header_sum(packet.source, packet.destination, packet.protocol, packet.payload.size());
  net::store_u16(packet.payload, 16, net::internet_checksum(packet.payload, start));
  return packet.bytes();
}

TEST(Offloads, MergedTcpGivesItsSegments) {
  constexpr std::uint8_t fin = 0x01, push = 0x08, ack = 0x10, window_reduced = 0x80;
  for (const rig::Packet& base : {rig::Packet{}, rig::packet6()}) {
    EXPECT_EQ(pieces_of(tcp_packet(base, 0, 250, window_reduced | ack | push | fin),
                        {.segmentation = merged_tcp, .segment_size = 100}),
              (std::vector{tcp_packet(base, 0, 100, window_reduced | ack), tcp_packet(base, 100, 200, ack),
                           tcp_packet(base, 200, 250, ack | push | fin)}));
  }
}

TEST(Offloads, MergedUdpGivesItsDatagrams) {
  rig::Packet merged = rig::packet6(), one = merged;
  merged.payload.assign(80, 7);
  one.payload.assign(40, 7);
  EXPECT_EQ(pieces_of(merged.udp(1, 2).bytes(), {.segmentation = merged_udp, .segment_size = 40}),
            std::vector(2, one.udp(1, 2).bytes()));
}

TEST(Offloads, ThoseThatDoNotFitThePacketAreRefused) {
  const net::Buffer datagram = rig::Packet{}.udp(1, 2).bytes();
  for (const Offloads& offloads : {Offloads{.segmentation = merged_tcp, .segment_size = 8},
                                   {.segmentation = merged_udp},
                                   {.flags = Offloads::needs_checksum, .checksum_start = 53, .checksum_offset = 6}}) {
    EXPECT_FALSE(OffloadedPacket::parse(datagram, offloads));
  }
}

}  // namespace
}  // namespace hopd::dataplane
