#include "dataplane/worker/punt_queues.hpp"

#include "hopd/fib/bond_entry.hpp"
#include "hopd/net/icmpv6.hpp"
#include "hopd/net/ip_packet.hpp"

namespace hopd::dataplane {
namespace {

struct Allowance {
  std::uint32_t per_second;
  std::uint32_t burst;
  std::size_t queue_packets;
  std::size_t queue_kib;
};

constexpr auto class_count = static_cast<std::size_t>(forward::PuntClass::count);
constexpr std::array<Allowance, class_count> allowances{{
    {20000, 1024, 2048, 256},   // bfd
    {100, 32, 1024, 256},       // lacp
    {20000, 4096, 8192, 4096},  // routing
    {2000, 512, 2048, 256},     // arp
    {2000, 512, 2048, 512},     // nd
    {5000, 512, 1024, 1024},    // local
    {5000, 512, 1024, 1024},    // fragment
    {2000, 512, 1024, 1024},    // resolve
    {5000, 512, 1024, 1024},    // icmp
    {100, 100, 256, 256},       // filter_log
    {5000, 512, 1024, 1024},    // tunnel
}};

/// Each class has a second rate, for the packets that a flood of the rest must not crowd out.
constexpr std::size_t lanes_per_class = 2;

/// A flood of requests for link addresses must not make a gateway seem dead. Hellos go to a group, which nobody can
/// reach from afar. In the other classes, each family has a lane.
bool takes_second_lane(forward::PuntClass punt_class, net::Bytes packet) {
  if (punt_class == forward::PuntClass::lacp) return packet[0] == fib::slow_protocols::lacp;
  if (punt_class == forward::PuntClass::arp) return packet.size() >= 8 && net::load_u16(packet, 6) == 2;
  if (punt_class == forward::PuntClass::nd) {
    return net::IpPacket{packet}.payload()[0] == net::icmpv6::neighbor_advertisement;
  }
  if (punt_class == forward::PuntClass::routing) return net::IpPacket{packet}.destination().is_multicast();
  return net::IpPacket::family_of(packet) == net::Family::ipv6;
}

/// `link` is the index of an interface, or for LACP of a port.
std::size_t first_lane(std::size_t link, forward::PuntClass punt_class) {
  return (link * class_count + static_cast<std::size_t>(punt_class)) * lanes_per_class;
}

}  // namespace

PuntQueues::PuntQueues() {
  for (const Allowance& allowance : allowances)
    queues_.emplace_back(allowance.queue_packets, allowance.queue_kib << 10);
  buckets_.reserve(net::max_interfaces * class_count * lanes_per_class);
  for (std::size_t interface = 0; interface < net::max_interfaces; ++interface) {
    for (const Allowance& allowance : allowances) {
      buckets_.insert(buckets_.end(), lanes_per_class, net::TokenBucket{allowance.per_second, allowance.burst});
    }
  }
}

std::optional<forward::DropReason> PuntQueues::offer(const forward::Punt& punt, net::Bytes packet, net::TimePoint now) {
  const std::size_t link = punt.punt_class == forward::PuntClass::lacp ? index(punt.member) : index(punt.in);
  net::TokenBucket& bucket =
      buckets_[first_lane(link, punt.punt_class) + (takes_second_lane(punt.punt_class, packet) ? 1 : 0)];
  if (!bucket.take(now)) return forward::DropReason::control_rate_limit;
  if (!queue(punt.punt_class).push(punt, packet)) return forward::DropReason::control_queue_full;
  return std::nullopt;
}

bool PuntQueues::admits_icmp(net::InterfaceId in, net::Family family, net::TimePoint now) const {
  const std::size_t lane = first_lane(index(in), forward::PuntClass::icmp) + (family == net::Family::ipv6 ? 1 : 0);
  return net::TokenBucket{buckets_[lane]}.take(now);
}

}  // namespace hopd::dataplane
