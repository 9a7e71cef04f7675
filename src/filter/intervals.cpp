#include "filter/intervals.hpp"

#include <numeric>

namespace hopd::filter {
namespace {

Intervals merged(Intervals loose) {
  std::ranges::sort(loose, {}, &Interval::first);
  Intervals result;
  for (const Interval next : loose) {
    if (result.empty() || (next.first > result.back().last && next.first - 1 > result.back().last)) {
      result.push_back(next);
    } else {
      result.back().last = std::max(result.back().last, next.last);
    }
  }
  return result;
}

Intervals address_intervals(const Addresses& addresses, net::Family family) {
  if (addresses.is_any()) return {{0, net::default_prefix(family).last().value()}};
  Intervals intervals;
  addresses.for_each([&](net::IpPrefix prefix) {
    if (prefix.family() == family) intervals.push_back({prefix.address().value(), prefix.last().value()});
  });
  return intervals;
}

Intervals port_intervals(const std::vector<PortRange>& ranges) {
  if (ranges.empty()) return {{0, UINT16_MAX}};
  Intervals intervals;
  for (const PortRange range : ranges) intervals.push_back({range.first, range.last});
  return intervals;
}

Intervals dscp_intervals(const std::vector<std::uint8_t>& dscps) {
  if (dscps.empty()) return {{0, highest_of(Field::dscp)}};
  Intervals intervals;
  for (const std::uint8_t dscp : dscps) intervals.push_back({dscp, dscp});
  return intervals;
}

std::vector<Piece> pieces_of(const Rule& rule) {
  const auto names = [&](Fragments fragments) {
    return rule.fragments.empty() || std::ranges::find(rule.fragments, fragments) != rule.fragments.end();
  };
  const bool needs_header = rule.has_ports() || rule.established || !rule.icmp_types.empty();
  std::vector<Piece> pieces;
  if (names(Fragments::none)) pieces.push_back(Piece::whole);
  if (names(Fragments::any) || names(Fragments::first)) pieces.push_back(Piece::first);
  if ((names(Fragments::any) || names(Fragments::later)) && !needs_header) pieces.push_back(Piece::later);
  return pieces;
}

/// Adds the kinds of one piece and one protocol.
void add_kinds(const Rule& rule, Piece piece, std::uint8_t protocol, Intervals& intervals) {
  const auto add = [&](unsigned first, unsigned last) {
    intervals.push_back({kind_of(piece, protocol, first), kind_of(piece, protocol, last)});
  };
  if (rule.has_ports() && !has_ports(protocol)) return;
  if (rule.established) {
    if (protocol != net::ip_protocol::tcp || !rule.icmp_types.empty()) return;
    for (unsigned flags = 0; flags <= UINT8_MAX; flags += tcp::rst) {
      if (((flags & (tcp::ack | tcp::rst)) != 0) == *rule.established) add(flags, flags + tcp::rst - 1);
    }
  } else if (rule.icmp_types.empty()) {
    add(0, UINT8_MAX);
  } else if (is_icmp(protocol)) {
    for (const IcmpType& type : rule.icmp_types) {
      if (const auto number = protocol == icmp_protocols.ipv4 ? type.ipv4 : type.ipv6) add(*number, *number);
    }
  }
}

Intervals kind_intervals(const Rule& rule) {
  std::vector<std::uint8_t> protocols = rule.protocols;
  if (protocols.empty()) {
    protocols.resize(UINT8_MAX + 1);
    std::iota(protocols.begin(), protocols.end(), 0);
  }
  std::ranges::sort(protocols);
  protocols.erase(std::unique(protocols.begin(), protocols.end()), protocols.end());
  Intervals intervals;
  for (const Piece piece : pieces_of(rule)) {
    for (const std::uint8_t protocol : protocols) add_kinds(rule, piece, protocol, intervals);
    // No packet has the kinds after the last piece. With them, a rule without conditions has the whole field.
    if (piece == Piece::later && rule.protocols.empty()) {
      intervals.push_back({kind_of(piece, UINT8_MAX, UINT8_MAX), highest_of(Field::kind)});
    }
  }
  return intervals;
}

}  // namespace

unsigned bits_of(Field field) {
  constexpr std::array<unsigned, field_count> bits{32, 32, 128, 128, 16, 16, 18, 6};
  return bits[static_cast<std::size_t>(field)];
}

Intervals intervals_of(const Rule& rule, Field field) {
  switch (field) {
    case Field::ipv4_destination:
      return merged(address_intervals(rule.destination, net::Family::ipv4));
    case Field::ipv4_source:
      return merged(address_intervals(rule.source, net::Family::ipv4));
    case Field::ipv6_destination:
      return merged(address_intervals(rule.destination, net::Family::ipv6));
    case Field::ipv6_source:
      return merged(address_intervals(rule.source, net::Family::ipv6));
    case Field::destination_port:
      return merged(port_intervals(rule.destination_ports));
    case Field::source_port:
      return merged(port_intervals(rule.source_ports));
    case Field::kind:
      return merged(kind_intervals(rule));
    case Field::dscp:
      break;
  }
  return merged(dscp_intervals(rule.dscps));
}

}  // namespace hopd::filter
