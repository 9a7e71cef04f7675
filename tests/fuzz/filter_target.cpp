#include "fuzz/targets.hpp"
#include "hopd/filter/classifier.hpp"
#include "hopd/forward/mss_clamp.hpp"
#include "hopd/net/checksum.hpp"
#include "support/random_filters.hpp"

namespace hopd::fuzz {
namespace {

filter::CompiledList rules_for_fuzzing() {
  std::mt19937 random{1};
  test::RandomFilters make{random, [&](net::Family family) { return net::IpAddress::unspecified(family); }};
  filter::Budget budget{filter::max_bytes};
  return {make.list(100, 8), budget};
}

std::uint16_t segment_sum(net::Bytes packet) {
  // One's complement has two zeros.
  return net::ones_complement_sum(net::IpPacket{packet}.payload()) % 0xffff;
}

}  // namespace

/// One packet through the header walk, both matchers, and the MSS clamp.
void fuzz_filter(net::Bytes input) {
  net::Buffer bytes{input.begin(), input.end()};
  if (net::Ipv4Packet::check(bytes) == net::Ipv4Fault::checksum) {
    net::store_u16(bytes, net::ipv4::checksum_at, 0);
    net::store_u16(bytes, net::ipv4::checksum_at, net::internet_checksum(net::Ipv4Packet{bytes}.header()));
  }
  const auto packet = net::IpPacket::parse(bytes);
  if (!packet) return;

  if (const auto [key, evasion] = filter::read_key(*packet); !evasion) {
    require(key.protocol == packet->protocol() && (key.piece != filter::Piece::whole) == packet->is_fragment(),
            "the walk ends where the router's own stack would");
    if (filter::has_ports(key.protocol) && packet->fragment_offset() == 0) {
      require(key.destination_port == net::load_u16(packet->payload(), 2), "the port is the one that a host reads");
    }
    static const filter::CompiledList rules = rules_for_fuzzing();
    require(rules.classifier.first_match(key) == filter::first_match(rules.list, key), "both matchers agree");
  }

  const std::uint16_t sum = segment_sum(bytes);
  forward::clamp_mss(bytes, 576);
  require(segment_sum(bytes) == sum, "clamping leaves the checksum as right as it was");
}

}  // namespace hopd::fuzz
