#include "support/pcap.hpp"
#include "unit/bond/fixture.hpp"

// Two switches, from the tcpdump project's tests. The expected values are what tshark shows.
namespace hopd::bond {
namespace {

using CapturedLacp = Bonded;

TEST_F(CapturedLacp, DecodesAndIsEncodedAlike) {
  const char* data = std::getenv("HOPD_SHARED_DATA");
  if (data == nullptr) GTEST_SKIP() << "HOPD_SHARED_DATA is not set";
  a_.apply();
  std::vector<Lacpdu> pdus;
  for (const net::Buffer& frame : test::read_pcap(fmt::format("{}/captures/LACP.pcap", data))) {
    const net::Bytes bytes = net::Bytes{frame}.subspan(14);
    pdus.push_back(Lacpdu::parse(bytes).value());
    // Up to the collector's delay, which is not kept.
    EXPECT_TRUE(std::ranges::equal(net::Bytes{pdus.back().encode()}.first(44), bytes.first(44)));
    a_.inject(net::PortId{0}, frame);
  }
  ASSERT_EQ(pdus.size(), 20);
  const Participant first{
      32768, "00:13:c4:12:0f:00"_mac, 13, 32768, 22, {.activity = true, .aggregation = true, .expired = true}};
  EXPECT_EQ(pdus.front().actor, first);
  EXPECT_EQ(pdus.back().partner.system, "00:0e:83:16:f5:00"_mac);
  EXPECT_THAT(names(pdus.back().partner.state),
              testing::ElementsAre("aggregation", "synchronization", "collecting", "distributing"));
  EXPECT_EQ(a_.count(Event::lacpdus_received), 20);
  EXPECT_EQ(a_.member(0).partner->port, 22);
}

}  // namespace
}  // namespace hopd::bond
