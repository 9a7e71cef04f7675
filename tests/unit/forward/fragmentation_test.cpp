#include "hopd/forward/fragmenter.hpp"
#include "rig/fixture.hpp"

namespace hopd::rig {
namespace {

using Fragmentation = Fixture;

TEST_F(Fragmentation, APacketOfExactlyTheMtuGoesWhole) {
  EXPECT_EQ(result({.fragment = net::ipv4::dont_fragment, .payload = filler(980)}), "forward data");
}

TEST_F(Fragmentation, OneByteMoreMakesTwoFragments) {
  EXPECT_EQ(receive(Packet{.payload = filler(981)}).frames, 2);
  const Packet leaving{.ttl = 63, .payload = filler(981)};
  ASSERT_EQ(sent.size(), 2);
  EXPECT_EQ(sent[0].bytes, leaving.piece(0, 976).bytes());
  EXPECT_EQ(sent[1].bytes, leaving.piece(976, 981).bytes());
}

TEST_F(Fragmentation, AnOversizedDfPacketGetsOneShortUnfragmentedError) {
  for (const auto destination : {server, "10.0.2.77"_ip}) {
    const Packet packet{.destination = destination, .fragment = net::ipv4::dont_fragment, .payload = filler(1480)};
    ASSERT_EQ(result(packet), "fragmentation_needed 3/4");
    EXPECT_EQ(sent[0].icmp_detail(), 1000);
    EXPECT_EQ(sent[0].bytes.size(), 576);
    EXPECT_FALSE(sent[0].ip().is_fragment());
  }
}

TEST_F(Fragmentation, AFragmentIsCutFurtherAndKeepsItsPlace) {
  receive(Packet{.payload = filler(4000)}.piece(1480, 2960));
  const Packet leaving{.ttl = 63, .payload = filler(4000)};
  ASSERT_EQ(sent.size(), 2);
  EXPECT_EQ(sent[0].bytes, leaving.piece(1480, 2456).bytes());
  EXPECT_EQ(sent[1].bytes, leaving.piece(2456, 2960).bytes());
}

TEST_F(Fragmentation, PiecesPastTheLargestDatagramAreNotMade) {
  EXPECT_EQ(result({.fragment = net::ipv4::offset_mask, .payload = filler(1480)}), "bad_total_length");
}

TEST_F(Fragmentation, LaterFragmentsCarryOnlyCopiedOptions) {
  receive(Packet{.options = {7, 7, 4, 0, 0, 0, 0, 1, 130, 3, 9, 0}, .payload = filler(1400)});
  ASSERT_EQ(sent.size(), 2);
  EXPECT_EQ(sent[0].options(), (net::Buffer{7, 7, 8, 10, 0, 2, 1, 1, 130, 3, 9, 0}));
  EXPECT_EQ(sent[1].options(), (net::Buffer{130, 3, 9, 0}));
}

TEST(Fragmenter, PiecesFitEveryMtuAndAddUpToThePayload) {
  net::Buffer longest_options{130, 40};
  longest_options.resize(40);
  for (const net::Buffer& options : {net::Buffer{}, net::Buffer{7, 3, 4}, longest_options}) {
    const Packet packet{.options = options, .payload = filler(333)};
    const net::Buffer bytes = packet.bytes();
    for (std::size_t mtu = 68; mtu < 400; ++mtu) {
      forward::Fragmenter fragmenter{net::Ipv4Packet{bytes}.header(), packet.payload, mtu};
      net::Buffer joined;
      while (const auto fragment = fragmenter.next()) {
        const Sent piece{.bytes = fragment->joined()};
        ASSERT_LE(piece.bytes.size(), mtu);
        ASSERT_EQ(piece.ip().fragment_offset(), joined.size());
        net::WireWriter{joined}.bytes(piece.ip().payload());
        ASSERT_EQ(piece.ip().more_fragments(), joined.size() < packet.payload.size());
        ASSERT_TRUE(!piece.ip().more_fragments() || piece.bytes.size() + 8 > mtu);
      }
      ASSERT_EQ(joined, packet.payload);
    }
  }
}

}  // namespace
}  // namespace hopd::rig
