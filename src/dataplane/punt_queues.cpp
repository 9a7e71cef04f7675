#include "dataplane/punt_queues.hpp"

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
    {20000, 4096, 8192, 4096},  // routing
    {2000, 512, 2048, 256},     // arp
    {5000, 512, 1024, 1024},    // local
    {5000, 512, 1024, 1024},    // fragment
    {2000, 512, 1024, 1024},    // resolve
    {5000, 512, 1024, 1024},    // icmp
}};

/// ARP replies have a rate of their own, so that a flood of requests cannot make a gateway seem dead.
constexpr std::size_t arp_reply_lane = class_count;
constexpr std::size_t lanes_per_interface = class_count + 1;

std::size_t lane_of(forward::PuntClass punt_class, net::Bytes packet) {
  const bool arp_reply = punt_class == forward::PuntClass::arp && packet.size() >= 8 && net::load_u16(packet, 6) == 2;
  return arp_reply ? arp_reply_lane : static_cast<std::size_t>(punt_class);
}

}  // namespace

PuntQueues::PuntQueues() {
  for (const Allowance& allowance : allowances)
    queues_.emplace_back(allowance.queue_packets, allowance.queue_kib << 10);
  buckets_.reserve(net::max_interfaces * lanes_per_interface);
  for (std::size_t interface = 0; interface < net::max_interfaces; ++interface) {
    for (const Allowance& allowance : allowances) buckets_.emplace_back(allowance.per_second, allowance.burst);
    const Allowance& arp = allowances[static_cast<std::size_t>(forward::PuntClass::arp)];
    buckets_.emplace_back(arp.per_second, arp.burst);
  }
}

std::optional<forward::DropReason> PuntQueues::offer(const forward::Punt& punt, net::Bytes packet, net::TimePoint now) {
  net::TokenBucket& bucket = buckets_[index(punt.in) * lanes_per_interface + lane_of(punt.punt_class, packet)];
  if (!bucket.take(now)) return forward::DropReason::control_rate_limit;
  if (!queue(punt.punt_class).push(punt, packet)) return forward::DropReason::control_queue_full;
  return std::nullopt;
}

}  // namespace hopd::dataplane
