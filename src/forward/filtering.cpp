#include "forward/packet_context.hpp"
#include "hopd/filter/filter.hpp"

namespace hopd::forward {
namespace {

DropReason reason_for(filter::Evasion evasion) {
  if (evasion == filter::Evasion::short_header) return DropReason::filter_short_header;
  return evasion == filter::Evasion::overlap ? DropReason::filter_overlap : DropReason::filter_long_chain;
}

void log_match(PacketContext& context, const net::IpPacket& packet, filter::RuleId rule) {
  Punt punt = context.arrival;
  punt.punt_class = PuntClass::filter_log;
  punt.out = context.verdict.out;
  punt.rule = rule;
  context.sink.punt(punt, packet.bytes());
}

std::optional<Verdict> apply(PacketContext& context, const net::IpPacket& packet, const filter::Filter& filter,
                             filter::Direction direction) {
  const auto [key, evasion] = filter::read_key(packet);
  if (evasion) return context.drop(reason_for(*evasion));
  filter::RuleState& rule = *filter.states[filter.compiled->classifier.first_match(key)];
  context.verdict.rules[direction] = rule.id;
  if (!context.frame.counted_by_filter[direction]) {
    const auto now = [&] { return context.sink.now(); };
    if (rule.log_rate && rule.log_rate->take(now(), 1) != 0) log_match(context, packet, rule.id);
    if (rule.admit(context.frame.worker, 1, packet.total_length(), now) == 0) {
      return context.drop(DropReason::filter_rate);
    }
  }
  if (rule.action == filter::Action::drop) return context.drop(DropReason::filter_drop);
  if (rule.action == filter::Action::reject) {
    return context.refuse(DropReason::filter_reject, packet, net::icmp_error::prohibited[packet.family()]);
  }
  if (context.options.source_route == 0) return std::nullopt;
  // It hides from the rules where the packet is bound, be that only another address of the router.
  return context.refuse(DropReason::source_route_refused, packet,
                        {net::icmp::unreachable, net::icmp::source_route_failed});
}

/// In transit, such a message is a packet like any other.
bool is_discovery_on_link(const PacketContext& context, const net::IpPacket& packet) {
  if (packet.is_ipv4() || punt_class_of(packet) != PuntClass::nd) return false;
  const net::IpAddress destination = packet.destination();
  return !destination.is_routable() || context.fib.lookup(destination, 0, 0).disposition == fib::Disposition::local;
}

}  // namespace

std::optional<Verdict> filter_in(PacketContext& context, const net::IpPacket& packet) {
  const auto& filter = context.in().filters.in;
  if (!filter || is_discovery_on_link(context, packet)) return std::nullopt;
  return apply(context, packet, *filter, filter::Direction::in);
}

std::optional<Verdict> filter_out(PacketContext& context, const net::IpPacket& packet) {
  const auto& filter = context.view[context.verdict.out].filters.out;
  return filter ? apply(context, packet, *filter, filter::Direction::out) : std::nullopt;
}

}  // namespace hopd::forward
