#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <numeric>
#include <random>
#include <thread>

#include "dataplane/pipeline/ethernet.hpp"
#include "dataplane/pipeline/unfinished_checksum.hpp"
#include "dataplane/ports/port.hpp"
#include "dataplane/worker/worker_set.hpp"
#include "hopd/net/checksum.hpp"
#include "hopd/net/ip_packet.hpp"
#include "support/burst_rig.hpp"

namespace hopd::dataplane {
namespace {

using forward::DropReason;
using forward::PuntClass;

constexpr net::Ipv4Address client{192, 0, 2, 1};
constexpr net::Ipv4Address server{198, 51, 100, 1};

net::Buffer framed(std::uint8_t protocol, net::Bytes segment, std::uint16_t vlan = 0) {
  net::Buffer frame;
  net::WireWriter writer{frame};
  writer.zeros(ether_type_at);
  if (vlan != 0) writer.u16(net::ether_type::vlan).u16(vlan);
  writer.u16(net::ether_type::ipv4).bytes(net::build_ipv4({client, server, protocol}, segment));
  return frame;
}

TEST(UnfinishedChecksum, IsFinishedAndAllElseIsLeftAlone) {
  for (const auto& [protocol, at] : {std::pair{net::ip_protocol::udp, 6}, {net::ip_protocol::tcp, 16}}) {
    for (const std::uint16_t vlan : {0, 5}) {
      net::Buffer segment(41);
      std::iota(segment.begin(), segment.end(), 3);
      const std::uint16_t pseudo_header = net::pseudo_header_sum(client, server, protocol, segment.size());
      const auto with_checksum = [&, protocol = protocol, at = at](std::uint16_t value) {
        net::store_u16(segment, at, value);
        return framed(protocol, segment, vlan);
      };
      const auto finished = [](net::Buffer frame) { return finish_checksum(frame, {}), frame; };
      with_checksum(0);
      const net::Buffer whole = with_checksum(net::internet_checksum(segment, pseudo_header));

      EXPECT_EQ(finished(with_checksum(pseudo_header)), whole);
      EXPECT_EQ(finished(whole), whole);
      EXPECT_EQ(finished(with_checksum(0x1234)), with_checksum(0x1234)) << "damage must stay visible";
      EXPECT_EQ(finished(with_checksum(0)), with_checksum(0));
    }
  }
}

std::size_t offer_many(PuntQueues& queues, PuntClass punt_class, std::uint16_t interface, net::Bytes packet,
                       std::size_t count, net::TimePoint now = net::TimePoint{1h}) {
  FrameScratch scratch;
  std::size_t taken = 0;
  for (std::size_t i = 0; i < count; ++i) {
    taken += !queues.offer({punt_class, net::InterfaceId{interface}}, packet, now);
    queues.queue(punt_class).pop(scratch);
  }
  return taken;
}

TEST(PuntQueues, AFloodTakesNothingFromOtherClassesInterfacesOrArpReplies) {
  PuntQueues queues;
  const net::Buffer request{0, 1, 8, 0, 6, 4, 0, 1}, reply{0, 1, 8, 0, 6, 4, 0, 2};
  EXPECT_EQ(offer_many(queues, PuntClass::arp, 1, request, 5000), 512);
  EXPECT_EQ(queues.offer({PuntClass::arp, net::InterfaceId{1}}, request, net::TimePoint{1h}),
            DropReason::control_rate_limit);
  EXPECT_EQ(offer_many(queues, PuntClass::arp, 1, reply, 10), 10);
  EXPECT_EQ(offer_many(queues, PuntClass::arp, 2, request, 10), 10);
  EXPECT_EQ(offer_many(queues, PuntClass::bfd, 1, request, 10), 10);
  EXPECT_EQ(offer_many(queues, PuntClass::arp, 1, request, 5000, net::TimePoint{1h + 100ms}), 200);
}

TEST(PuntQueues, AUnicastFloodTakesNothingFromHellos) {
  PuntQueues queues;
  const auto to = [](net::Ipv4Address destination) { return net::build_ipv4({.destination = destination}, {}); };
  EXPECT_EQ(offer_many(queues, PuntClass::routing, 1, to({10, 0, 0, 1}), 5000), 4096);
  EXPECT_EQ(offer_many(queues, PuntClass::routing, 1, to({224, 0, 0, 5}), 10), 10);
}

TEST(PuntQueues, AFloodTakesNothingFromTheOtherFamily) {
  const net::Buffer ipv4 = net::build_ipv4({}, {});
  const net::Buffer ipv6 = net::build_ipv6({}, {});
  for (const PuntClass punt_class : {PuntClass::local, PuntClass::fragment, PuntClass::resolve, PuntClass::icmp}) {
    PuntQueues queues;
    EXPECT_EQ(offer_many(queues, punt_class, 0, ipv4, 1000), 512);
    EXPECT_EQ(queues.admits_icmp({}, net::Family::ipv4, net::TimePoint{1h}), punt_class != PuntClass::icmp);
    EXPECT_TRUE(queues.admits_icmp({}, net::Family::ipv6, net::TimePoint{1h}));
    EXPECT_EQ(offer_many(queues, punt_class, 0, ipv6, 1000), 512);
  }
}

TEST(PuntQueues, AFullQueueRefusesOnlyItsOwnClass) {
  PuntQueues queues;
  const net::Buffer packet(9000);
  std::optional<DropReason> refusal;
  for (int i = 0; i < 200; ++i)
    refusal = queues.offer({PuntClass::local, net::InterfaceId{0}}, packet, net::TimePoint{1h});
  EXPECT_EQ(refusal, DropReason::control_queue_full);
  EXPECT_EQ(offer_many(queues, PuntClass::routing, 0, packet, 1), 1);
}

TEST(FrameQueue, CarriesFramesWholeAndInOrderBetweenThreads) {
  constexpr unsigned count = 5000;
  const auto frame_number = [](unsigned n) { return net::Buffer(n % 301, static_cast<std::uint8_t>(n)); };
  FrameQueue<unsigned> queue{256, 20000};
  const std::jthread producer{[&] {
    for (unsigned n = 0; n < count; ++n) {
      while (!queue.push(n, frame_number(n))) std::this_thread::yield();
    }
  }};
  FrameScratch scratch;
  for (unsigned n = 0; n < count; std::this_thread::yield()) {
    while (const auto item = queue.pop(scratch)) {
      EXPECT_EQ(item->label, n);
      EXPECT_TRUE(std::ranges::equal(item->bytes, frame_number(n++)));
    }
  }
}

TEST(CaptureFilter, SeesThroughATagUnlessItSpeaksOfVlans) {
  FrameScratch scratch;
  const net::Buffer tagged = framed(net::ip_protocol::icmp, net::Buffer(8), 5);
  for (const auto& [text, expected] : {std::pair{"", true},
                                       {"icmp and host 192.0.2.1", true},
                                       {"src 192.0.2.1 and (icmp[icmptype] = icmp-echoreply or tcp)", true},
                                       {"not icmp", false},
                                       {"dst net 192.0.2.0/24", false},
                                       {"ether host aa:00:00:00:00:01", false},
                                       {"vlan 5 and icmp", true},
                                       {"vlan 6", false}}) {
    EXPECT_EQ(CaptureFilter{text}.matches(tagged, scratch), expected) << text;
  }
}

TEST(CaptureFilter, CandidatesIncludeEveryMatchAndLittleElse) {
  std::mt19937 random{1};
  const auto below = [&](unsigned n) { return static_cast<std::uint8_t>(random() % n); };
  const auto some_frame = [&] {
    net::Buffer ports, frame;
    net::WireWriter{ports}.u16(52 + below(3)).u16(52 + below(3)).zeros(9).u8(below(4)).zeros(6);
    const net::Buffer options(std::size_t{4} * below(2), 1);
    net::WireWriter writer{frame};
    writer.mac({{2, 0, 0, 0, 0, below(2)}}).mac({{2, 0, 0, 0, 1, below(2)}});
    if (below(3) == 0) writer.u16(net::ether_type::vlan).u16(7 + below(2));
    writer.u16(below(8) == 0 ? 0x0806 : net::ether_type::ipv4);
    writer.bytes(net::build_ipv4({.source = {10, below(2), 0, 1},
                                  .destination = {10, below(2), 0, 2},
                                  .protocol = std::array<std::uint8_t, 3>{1, 6, 17}[below(3)],
                                  .options = options},
                                 ports));
    if (below(8) == 0) frame.resize(below(frame.size()));
    return test::Arrival{frame};
  };

  const auto whole_ipv4 = [](net::Bytes frame) {
    return frame.size() >= 54 && read_link_header(frame).ether_type == net::ether_type::ipv4;
  };

  FrameScratch scratch;
  // Of whole IPv4 frames, `candidates` decides the first four by itself.
  const std::array texts{"udp",
                         "host 10.1.0.1",
                         "dst net 10.1.0.0/16 and not icmp",
                         "vlan 7 and udp",
                         "tcp port 53",
                         "udp portrange 53-54",
                         "tcp[tcpflags] & tcp-syn != 0",
                         "arp",
                         "not ip",
                         "greater 56",
                         "ether src 02:00:00:00:01:01",
                         "ip[0] & 0xf > 5",
                         "udp[0:2] = udp[2:2]",
                         "ip[200] = 0",
                         ""};
  for (std::size_t n = 0; n < texts.size(); ++n) {
    const CaptureFilter filter{texts[n]};
    for (std::size_t size = 1; size <= FrameSet::capacity; size += 9) {
      std::vector<test::Arrival> arrivals(size);
      std::ranges::generate(arrivals, some_frame);
      const FrameSet candidates =
          filter.candidates(test::ReceivedBuffers{arrivals}.buffers(), size % 2 == 0 ? Simd::scalar : widest_simd());
      for (std::size_t i = 0; i < size; ++i) {
        const bool matches = filter.matches(arrivals[i].frame, scratch);
        if (matches || (n < 4 && whole_ipv4(arrivals[i].frame))) {
          ASSERT_EQ(candidates.contains(i), matches) << texts[n];
        }
      }
    }
  }
}

TEST(CaptureFilter, RefusesBadSyntaxAndHostNames) {
  using ::testing::HasSubstr, ::testing::ThrowsMessage;
  EXPECT_THAT([] { CaptureFilter{"tcp and and"}; }, ThrowsMessage<std::invalid_argument>(HasSubstr("syntax")));
  for (const char* text : {"host localhost", "tcp and src localhost", "host 192.0.2.1 or localhost"}) {
    EXPECT_THAT([&] { CaptureFilter{text}; }, ThrowsMessage<std::invalid_argument>(HasSubstr("give its address")));
  }
}

TEST(PortPlans, FollowTheFirstMentionAndTakeTheLargestMtu) {
  const link::PortName first{link::PortKind::vdev, "z"}, second{link::PortKind::kernel, "a"};
  const auto plans = plan_ports(std::vector<link::InterfaceSettings>{
      {.name = "lo"}, {.port = first, .mtu = 9000}, {.port = second}, {.port = first, .mtu = 1400}, {.port = first}});
  ASSERT_EQ(plans.size(), 2);
  EXPECT_EQ(std::tie(plans[0].name, plans[0].mtu), std::tuple(first, 9000));
  EXPECT_EQ(std::tie(plans[1].name, plans[1].mtu), std::tuple(second, std::optional<std::uint16_t>{}));
}

TEST(PortPlans, HoldTheVlansOfInterfacesAndOfTheirCircuits) {
  const link::PortName port{link::PortKind::pci, "a"};
  const auto plans = plan_ports(std::vector<link::InterfaceSettings>{
      {.port = port}, {.port = port, .vlan = 7}, {.port = port, .map = {{net::Ipv4Address{1}, {.vlan = 9}}}}});
  EXPECT_THAT(plans.at(0).vlans, testing::ElementsAre(7, 9));
}

TEST(FrameRoom, HoldsEveryFrameAsTheDriverRoundsIt) {
  constexpr unsigned tagged_header = 18, virtio_header = 12, check_sequence = 4;
  for (std::uint16_t mtu = 68; mtu <= 9216; ++mtu) {
    ASSERT_GE(std::bit_floor(frame_room_for(mtu, traits_of("net_e1000_em"))), mtu + tagged_header + check_sequence);
    ASSERT_GE(frame_room_for(mtu, traits_of("net_ixgbe")) / 1024 * 1024U, mtu + tagged_header + 4 + check_sequence);
    ASSERT_GE(frame_room_for(mtu, traits_of("net_virtio")), mtu + tagged_header + virtio_header);
    ASSERT_LT(frame_room_for(mtu, traits_of("net_vmxnet3")), 1 << 14) << "its descriptors have no more bits";
  }
}

// What workers write, they write in cache lines that no other thread writes.
static_assert(alignof(Counters) == 64 && sizeof(Counters) % 64 == 0);
static_assert(alignof(Doorbell) == 64);
static_assert(alignof(WorkerContext) == 64);

}  // namespace
}  // namespace hopd::dataplane
