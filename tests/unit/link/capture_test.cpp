#include "support/pcap.hpp"
#include "unit/link/ipv6_fixture.hpp"

// Packets of other stacks, from the tcpdump project's tests. The expected values are what tshark shows.
namespace hopd::link {
namespace {

class Captured : public Ipv6Link {
 protected:
  void SetUp() override {
    const char* data = std::getenv("HOPD_SHARED_DATA");
    if (data == nullptr) GTEST_SKIP() << "HOPD_SHARED_DATA is not set";
    folder_ = fmt::format("{}/captures/", data);
    start();
  }

  /// Of a file of untagged Ethernet frames. The router hears each as well.
  std::vector<Envelope> read(const std::string& name) {
    frames_ = test::read_pcap(folder_ + name);
    std::vector<Envelope> all;
    for (const net::Buffer& frame : frames_) {
      const net::Bytes packet = net::Bytes{frame}.subspan(14);
      all.push_back(Envelope::parse(packet).value());
      receive(packet);
    }
    EXPECT_EQ(count6(NeighborEvent::malformed), 0);
    return all;
  }

 private:
  std::string folder_;
  std::vector<net::Buffer> frames_;
};

TEST_F(Captured, AProbeWithANonce) {
  const Envelope envelope = read("icmpv6-ns-nonce.pcap").at(0);
  const NeighborMessage probe = NeighborMessage::parse(envelope).value();
  EXPECT_TRUE(probe.is_probe() && probe.nonce);
  EXPECT_EQ(probe.target, "fe80::546f:f7ff:fee1:f"_ip6);
  EXPECT_EQ(probe.encode(), envelope.encode());
}

TEST_F(Captured, AnAdvertisementWithUnknownOptionsAndAQuery) {
  const auto all = read("icmpv6.pcap");
  const RouterAdvertisement advertisement = RouterAdvertisement::parse(all.at(0)).value();
  EXPECT_EQ(advertisement.lifetime, 15);
  EXPECT_EQ(advertisement.mtu, 100);
  EXPECT_EQ(advertisement.prefixes.at(0).prefix, "2222:3333:4444:5555:6600::/72"_net6);
  EXPECT_EQ(advertisement.servers,
            (std::vector<DnsItem<net::IpAddress>>{{"abcd::efef"_ip6, 5}, {"1234:5678::1"_ip6, 5}}));
  EXPECT_EQ(advertisement.domains,
            (std::vector<DnsItem<std::string>>{{"example.com", 5}, {"example.org", 5}, {"dom1.dom2.tld", 5}}));
  EXPECT_EQ(ListenerQuery::parse(all.at(2)).value().max_delay, 10s);
}

TEST_F(Captured, AnAdvertisementWithARoute) {
  EXPECT_EQ(RouterAdvertisement::parse(read("icmpv6_opt24.pcap").at(0)),
            (RouterAdvertisement{.managed = true,
                                 .other = true,
                                 .mac = "14:cf:92:87:23:d6"_mac,
                                 .mtu = 1500,
                                 .prefixes = {{"fd8d:4fb3:5b2e::/64"_net6, true, true, 7200, 1800}},
                                 .servers = {{"fd8d:4fb3:5b2e::1"_ip6, 1800}},
                                 .domains = {{"lan", 1800}}}));
}

}  // namespace
}  // namespace hopd::link
