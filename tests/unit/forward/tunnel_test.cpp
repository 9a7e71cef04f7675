#include <gmock/gmock.h>

#include "hopd/net/checksum.hpp"
#include "hopd/net/tunnel.hpp"
#include "rig/rig.hpp"
#include "support/literals.hpp"
#include "support/pcap.hpp"
#include "support/seeds.hpp"

namespace hopd::forward {
namespace {

class TunnelRules : public testing::Test, protected rig::Rig {
 protected:
  TunnelRules() { add_tunnels(); }

  static net::Buffer datagram(std::uint8_t tos = 0, net::Ipv4Address to = "10.0.2.2"_ip) {
    return net::build_ipv4({"30.0.0.9"_ip, to, net::ip_protocol::udp, 64, tos}, net::Buffer(8));
  }

  static net::Buffer outer(std::uint8_t protocol, net::Bytes header, net::Bytes inner, std::uint8_t tos = 0,
                           net::Ipv4Address from = "10.0.1.2"_ip) {
    net::Buffer payload;
    net::WireWriter{payload}.bytes(header).bytes(inner);
    if (protocol == net::ip_protocol::udp) net::store_u16(payload, 4, payload.size());
    if (protocol == net::gre::protocol && header[0] >= 0x80)
      net::store_u16(payload, 4, net::internet_checksum(payload));
    net::Buffer packet = net::build_ipv4({from, "10.0.1.1"_ip, protocol, 64, tos}, payload);
    test::keep_seed("tunnel", packet);
    return packet;
  }
  static net::Buffer in_gre(net::Bytes inner, std::uint8_t tos = 0) {
    return outer(net::gre::protocol, net::Buffer{0x20, 0, 8, 0, 0, 0, 0, 5}, inner, tos);
  }
  static net::Buffer vxlan_header() {
    net::Buffer bytes;
    net::WireWriter{bytes}.u16(50000).u16(4789).u32(0).u32(0x08000000).u32(42 << 8);
    net::write_ethernet_header(bytes, rig::mac_of("10.8.1.1"_ip), rig::mac_of("10.8.1.2"_ip), 0, net::ether_type::ipv4);
    return bytes;
  }

  std::string_view fate_of(const net::Buffer& packet) { return rig::fate(receive(packet)); }
};

TEST_F(TunnelRules, GreHeadersFollowRfc2784And2890) {
  const auto with = [&](const net::Buffer& header) { return fate_of(outer(net::gre::protocol, header, datagram())); };
  EXPECT_EQ(with({0x20, 0, 8, 0, 0, 0, 0, 5}), "forward");
  EXPECT_EQ(with({0xb0, 0, 8, 0, 0, 0, 0, 0, 0, 0, 0, 5, 0, 0, 0, 9}), "forward")
      << "checksum, key and sequence number";
  EXPECT_EQ(with({0x23, 0xf8, 8, 0, 0, 0, 0, 5}), "forward") << "bits 6 to 12 are ignored";
  for (const std::uint8_t bit : {0x40, 0x08, 0x04}) {
    EXPECT_EQ(with({static_cast<std::uint8_t>(0x20 | bit), 0, 8, 0, 0, 0, 0, 5}), "bad_tunnel_header");
  }
  EXPECT_EQ(with({0x20, 1, 8, 0, 0, 0, 0, 5}), "bad_tunnel_header") << "version 1";
  EXPECT_EQ(with({0x20, 0, 8, 0, 0, 0, 0, 6}), "unknown_endpoint");
  EXPECT_EQ(with({0, 0, 8, 0}), "unknown_endpoint");
  EXPECT_EQ(with({0x20, 0, 0x65, 0x58, 0, 0, 0, 5}), "not_ip");
  EXPECT_EQ(fate_of(outer(net::gre::protocol, net::Buffer{0x20, 0, 8, 0, 0}, {})), "bad_tunnel_header");

  net::Buffer damaged = outer(net::gre::protocol, net::Buffer{0xa0, 0, 8, 0, 0, 0, 0, 0, 0, 0, 0, 5}, datagram());
  damaged.back() ^= 1;
  EXPECT_EQ(fate_of(damaged), "bad_checksum");
}

TEST_F(TunnelRules, VxlanHeadersFollowRfc7348) {
  const auto with = [&](std::size_t at, std::uint8_t value) {
    net::Buffer header = vxlan_header();
    header[at] = value;
    return fate_of(outer(net::ip_protocol::udp, header, datagram()));
  };
  EXPECT_EQ(with(8, 0xff), "forward") << "reserved bits are ignored";
  EXPECT_EQ(with(15, 0xff), "forward");
  EXPECT_EQ(with(8, 0), "bad_tunnel_header");
  EXPECT_EQ(with(14, 43), "unknown_endpoint");
  EXPECT_EQ(with(3, 0), "local") << "another port";
  EXPECT_EQ(with(17, 0x55), "other_host");
  EXPECT_EQ(with(28, 0x81), "unknown_vlan");
  EXPECT_EQ(fate_of(outer(net::ip_protocol::udp, vxlan_header(), datagram(), 0, "10.0.1.3"_ip)), "unknown_endpoint");
  EXPECT_EQ(output(), "");
}

TEST_F(TunnelRules, EcnFollowsFigure4OfRfc6040) {
  constexpr int drop = -1, not_ect = 0, ect1 = 1, ect0 = 2, ce = 3;
  constexpr std::array order{not_ect, ect0, ect1, ce};
  constexpr int figure[4][4] = {
      {not_ect, not_ect, not_ect, drop}, {ect0, ect0, ect1, ce}, {ect1, ect1, ect1, ce}, {ce, ce, ce, ce}};
  for (std::size_t row = 0; row < 4; ++row) {
    for (std::size_t column = 0; column < 4; ++column) {
      const std::string_view fate = fate_of(in_gre(datagram(0x28 | order[row]), 0xb8 | order[column]));
      ASSERT_EQ(fate, figure[row][column] == drop ? "tunnel_congestion" : "forward");
      if (fate == "forward") {
        EXPECT_EQ(sent.at(0).ip().tos(), 0x28 | figure[row][column]);
      }

      net::Buffer ipv6 = net::build_ipv6({.traffic_class = static_cast<std::uint8_t>(order[row]), .flow_label = 7}, {});
      ASSERT_EQ(net::inherit_ecn(order[column], net::ether_type::ipv6, ipv6), fate == "forward");
      EXPECT_EQ(net::load_u32(ipv6, 0), 0x60000007 | std::max(figure[row][column], 0) << 20);
    }
    receive(datagram(0x28 | order[row], "30.1.0.1"_ip));
    EXPECT_EQ(sent.at(0).ip().tos(), 0x28 | order[row]) << "on the way in, the field is copied";
  }
}

TEST_F(TunnelRules, NestingEndsAtTheStatedDepth) {
  net::Buffer packet = datagram();
  for (unsigned depth = 1; depth <= net::max_tunnel_depth; ++depth)
    EXPECT_EQ(fate_of(packet = in_gre(packet)), "forward");
  EXPECT_EQ(fate_of(in_gre(packet)), "tunnel_too_deep");
}

TEST_F(TunnelRules, FiltersSeeTheInnerPacketOnTheTunnelAndTheOuterOneOnItsWay) {
  const auto without = [&](std::uint8_t protocol, std::string link::InterfaceSettings::*direction, const char* name) {
    settings.filters = {
        {{"edge", filter::Action::accept, {{.action = filter::Action::drop, .protocols = {protocol}}}}}};
    filter::compile(settings.filters);
    interface(name).*direction = "edge";
    apply();
    std::string fates = fmt::format("{} {}", fate_of(in_gre(datagram())),
                                    rig::fate(receive(datagram(0, "30.0.0.1"_ip), {.port = rig::dmz_port})));
    (interface(name).*direction).clear();
    return fates;
  };
  constexpr auto in = &link::InterfaceSettings::filter_in, out = &link::InterfaceSettings::filter_out;
  EXPECT_EQ(without(net::gre::protocol, in, "lan"), "filter_drop forward");
  EXPECT_EQ(without(net::gre::protocol, out, "lan"), "forward filter_drop");
  EXPECT_EQ(without(net::ip_protocol::udp, in, "lan"), "forward forward");
  EXPECT_EQ(without(net::ip_protocol::udp, out, "lan"), "forward forward");
  EXPECT_EQ(without(net::ip_protocol::udp, in, "gre0"), "filter_drop forward");
  EXPECT_EQ(without(net::ip_protocol::udp, out, "gre0"), "forward filter_drop");
}

TEST_F(TunnelRules, APacketThatWaitsForAMacMeetsTheFiltersOfAllWaysOut) {
  interface("vx0").peer_mac.reset();
  interface("gre0").tunnel = {.source = "10.8.1.1"_ip, .destination = "10.8.1.2"_ip};
  const auto fate_for = [&](net::Ipv4Address to) {
    return rig::fate(receive(datagram(0, to), {.port = rig::dmz_port}));
  };
  apply();
  EXPECT_EQ(fate_for("30.1.0.1"_ip), "resolve");
  EXPECT_EQ(fate_for("30.0.0.1"_ip), "forward");

  settings.filters = {{{"edge", filter::Action::accept, {{.protocols = {17}, .destination_ports = {{4789, 4789}}}}}}};
  filter::compile(settings.filters);
  interface("lan").filter_out = "edge";
  apply();
  for (const net::Ipv4Address to : {"30.1.0.1"_ip, "30.0.0.1"_ip}) {
    EXPECT_EQ(fate_for(to), "filter_drop") << to;
    EXPECT_THAT(punts, testing::IsEmpty());
  }
}

TEST_F(TunnelRules, LinuxGetsNoOuterPacket) {
  interface("lan").kernel.emplace();
  apply();
  EXPECT_EQ(fate_of(in_gre(datagram())), "forward");
  EXPECT_EQ(fate_of(outer(net::ip_protocol::udp, vxlan_header(), datagram(), 0, "10.0.1.3"_ip)), "unknown_endpoint");
  net::Buffer fragment = in_gre(datagram());
  net::store_u16(fragment, net::ipv4::fragment_at, net::ipv4::more_fragments);
  net::finish_ipv4_header(net::MutableBytes{fragment}.first(20), fragment.size() - 20);
  EXPECT_EQ(fate_of(fragment), "local");
  EXPECT_EQ(frames_to_linux, 0);
}

// From the tcpdump project's tests. The expected values are what tshark shows.
TEST(TunnelCaptures, Decode) {
  const char* data = std::getenv("HOPD_SHARED_DATA");
  if (data == nullptr) GTEST_SKIP() << "HOPD_SHARED_DATA is not set";
  std::map<std::string, int> seen;
  for (const char* file : {"vxlan.pcap", "various_gre.pcap"}) {
    for (const net::Bytes frame : test::read_pcap(fmt::format("{}/captures/{}", data, file))) {
      const std::size_t link = net::load_u16(frame, 12) == net::ether_type::vlan ? 18 : 14;
      if (net::load_u16(frame, link - 2) != net::ether_type::ipv4) continue;
      const net::IpPacket outer = net::IpPacket::parse(frame.subspan(link)).value();
      const net::TunnelPacket packet = net::TunnelPacket::parse(outer).value();
      test::keep_seed("tunnel", outer.bytes());
      EXPECT_EQ(packet.id.remote(), outer.source());
      EXPECT_EQ(packet.id.reversed().remote(), outer.destination());
      const auto inner = packet.ether_type == net::ether_type::ipv4
                             ? net::IpPacket::parse(outer.payload().subspan(packet.inner_at))
                             : std::nullopt;
      ++seen[fmt::format("{} {} {} {:#x}{}", name(packet.id.type()), packet.id.port(), *packet.id.key(),
                         packet.ether_type, inner ? " sound" : "")];
    }
  }
  const std::map<std::string, int> expected{{"vxlan 4789 100 0x800 sound", 8},
                                            {"vxlan 4789 100 0x806", 2},
                                            {"gre 0 40 0x0", 8},
                                            {"gre 0 40 0x2000", 2},
                                            {"gre 0 40 0x8909", 20}};
  EXPECT_EQ(seen, expected);
}

}  // namespace
}  // namespace hopd::forward
