#pragma once

#include <array>
#include <cstdint>

#include "hopd/net/ids.hpp"
#include "hopd/net/wire.hpp"

namespace hopd::fib {

/// Names an adjacency, whose contents may be replaced under the same id.
enum class AdjacencyId : std::uint32_t {};

/// Names a tunnel's remote endpoint for as long as it is configured. Small and dense.
enum class EndpointId : std::uint16_t {};

/// What becomes of a packet that reaches an adjacency.
enum class Disposition : std::uint8_t {
  // These have an interface.
  rewrite,      ///< Put `header` in front and send.
  encapsulate,  ///< Put `header` in front, and send the frame through a tunnel to `endpoint`.
  on_link,      ///< The packet's destination is the next hop: ask `Fib::neighbor`.
  unresolved,   ///< The next hop has no link address yet, or no entry in the map table.
  // These have none. `fixed_adjacency` names them.
  local,
  directed_broadcast,
  no_route,
  network_unreachable_for_tos,
  host_unreachable_for_tos,
  host_unreachable,  ///< An `unreachable` route, a `permanent` one without a path, or an interface that is down.
  prohibit,
  blackhole,
};

constexpr bool has_interface(Disposition disposition) { return disposition <= Disposition::unresolved; }

/// One cache line, never changed once workers can see it. It serves packets of both families, whichever its next hop
/// has.
struct alignas(64) Adjacency {
  static constexpr std::size_t max_header = 18;

  /// The Ethernet header with its tag, if any. It fills the last `header_length` bytes of each array.
  net::PerFamily<std::array<std::uint8_t, max_header>> headers;
  std::uint8_t header_length = 0;
  Disposition disposition = Disposition::no_route;
  net::PortId port{};
  /// The IP MTU. 0 unless the disposition is `rewrite`, so that one comparison keeps a packet in the pipeline.
  std::uint16_t mtu = 0;
  net::InterfaceId interface = net::no_interface;
  /// Unspecified where the packet's destination is the next hop.
  net::IpAddress next_hop;
  EndpointId endpoint{};

  bool has_header() const { return disposition <= Disposition::encapsulate; }
  net::Bytes header(net::Family family) const { return net::Bytes{headers[family]}.last(header_length); }
  /// VLAN 0 is untagged.
  void set_header(net::MacAddress to, net::MacAddress from, std::uint16_t vlan);
  // Of one that has a header.
  net::MacAddress destination_mac() const { return net::WireReader{header(net::Family::ipv4)}.mac(); }
  std::uint16_t vlan() const;

  net::IpAddress next_hop_to(net::IpAddress destination) const {
    return next_hop.is_unspecified() ? destination : next_hop;
  }

  bool operator==(const Adjacency&) const = default;
};

static_assert(sizeof(Adjacency) == 64);

/// The adjacency that every FIB has for a disposition without an interface.
constexpr AdjacencyId fixed_adjacency(Disposition disposition) {
  return AdjacencyId{static_cast<std::uint32_t>(disposition)};
}

}  // namespace hopd::fib
