#include <bit>

#include "dataplane/ports/linux/offloaded_packet.hpp"
#include "fuzz/targets.hpp"
#include "rig/packet.hpp"
#include "support/seeds.hpp"

namespace hopd::fuzz {

/// What a packet socket gives on a link without Ethernet: the offloads, and then the packet.
void fuzz_offloads(net::Bytes input) {
  if (input.size() < sizeof(dataplane::Offloads)) return;
  const auto offloads = net::load_word<dataplane::Offloads>(input.data());
  auto packet = dataplane::OffloadedPacket::parse(input.subspan(sizeof offloads), offloads);
  for (std::size_t count = 1; packet && !packet->empty(); ++count) {
    net::Buffer piece(packet->next_length());
    packet->take_next(piece);
    require(piece.size() <= input.size() && count <= input.size(), "cutting a packet comes to an end");
    require(offloads.segmentation == 0 || net::IpPacket::parse(piece), "each piece is a sound packet");
  }
}

void record_offloads_seeds() {
  constexpr std::uint8_t tcp = 1, udp = 5;
  for (rig::Packet packet : {rig::Packet{}, rig::packet6()}) {
    const net::Buffer datagram = packet.udp(1, 2).bytes();
    packet.protocol = net::ip_protocol::tcp;
    packet.payload[12] = 5 << 4;
    for (const auto& [kind, bytes] : {std::pair{std::uint8_t{}, datagram}, {udp, datagram}, {tcp, packet.bytes()}}) {
      const dataplane::Offloads offloads{dataplane::Offloads::needs_checksum, kind, 0, 5, 20, 6};
      net::Buffer seed;
      net::WireWriter{seed}.bytes(std::bit_cast<std::array<std::uint8_t, sizeof offloads>>(offloads)).bytes(bytes);
      test::keep_seed("offloads", seed);
    }
  }
}

}  // namespace hopd::fuzz
