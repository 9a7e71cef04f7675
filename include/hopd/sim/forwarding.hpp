#pragma once

#include <span>

#include "hopd/fib/tunnel_table.hpp"
#include "hopd/filter/key.hpp"
#include "hopd/forward/drop_reason.hpp"
#include "hopd/sim/machine.hpp"

namespace hopd::sim {

inline constexpr std::size_t no_router = SIZE_MAX;

struct Packet {
  net::IpAddress destination;
  std::uint8_t tos = 0;
  /// With it, filters and reverse-path checks decide as they would. Without it, a filter stops the packet only if it
  /// stops all for the destination.
  std::optional<filter::Key> key;
  /// The router whose own packet it is, and whose `filter_out` it therefore does not meet.
  std::size_t sender = no_router;
};

enum class Fate : std::uint8_t {
  /// To the router `Hop::next`.
  forwarded,
  /// To the router itself, or to a host on the network of `Hop::out`.
  delivered,
  /// To a neighbour that is not simulated.
  left,
  /// For `Hop::reason`: by `Hop::next` as it arrives, or if there is none, by the router itself.
  dropped,
  /// Likewise, but by a filter.
  filtered,
  /// Nobody takes it, for `Hop::loss`.
  lost,
  /// No single hop has this.
  looped,
};

enum class Loss : std::uint8_t { link_failed, no_answer, no_map_entry, wrong_link_address, in_tunnel };

/// The ways in which a router's packets end, over all their paths.
class Fates {
 public:
  constexpr Fates() = default;
  constexpr Fates(Fate fate) : bits_(static_cast<std::uint8_t>(1U << static_cast<unsigned>(fate))) {}

  constexpr bool has(Fate fate) const { return (bits_ & Fates{fate}.bits_) != 0; }
  constexpr Fates& operator|=(Fates other) {
    bits_ |= other.bits_;
    return *this;
  }
  /// So `fates == Fate::delivered` says that every packet is.
  constexpr bool operator==(const Fates&) const = default;

 private:
  std::uint8_t bits_ = 0;
};

struct Underlay;

/// One of the things that a router does with the packets for a destination.
struct Hop {
  Fate fate = Fate::dropped;
  forward::DropReason reason = forward::DropReason::no_route;
  Loss loss = Loss::no_answer;
  net::InterfaceId out = net::no_interface;
  /// The way in at `next`.
  net::InterfaceId in = net::no_interface;
  /// Unspecified where it is the destination.
  net::IpAddress next_hop;
  std::size_t next = no_router;
  /// Of the router's flows. Those of its hops add up to 1.
  double share = 1;
  /// Set where `out` is a tunnel.
  const Underlay* underlay = nullptr;
};

/// The way of a tunnel's outer packets to one endpoint.
struct Underlay {
  Packet outer;
  /// Each with the router that takes it, and with its share of all the outer packets.
  std::vector<std::pair<std::size_t, Hop>> hops;
  /// What that makes of the inner ones, before any check of them.
  std::vector<Hop> results;
  bool depends_on_tos = false;
};

/// Where packets go, through the FIBs as they are, from every router at once and over every equal path. Nothing is sent
/// and no time passes. It remembers what it has learned of the links: once the network has changed, make a new one,
/// which costs little.
class Forwarding {
 public:
  explicit Forwarding(const Fabric& fabric);

  /// Replaces the answers below. It takes time in proportion to the routers and their hops.
  void follow(const Packet& packet);

  const Packet& packet() const { return packet_; }
  /// None for a router that is not running.
  std::span<const Hop> hops(std::size_t router) const;
  Fates fates(std::size_t router) const { return routers_[router].fates; }
  /// The running routers. Unless it is in a loop, each comes after all that it forwards to.
  const std::vector<std::size_t>& order() const { return order_; }
  /// Those that deliver the packet, in order. None: nobody serves the destination.
  const std::vector<std::size_t>& servers() const { return servers_; }
  /// The routers of some cycles, each in the packet's order. There is one at least wherever a packet can loop.
  const std::vector<std::vector<std::size_t>>& loops() const { return loops_; }
  /// Some router would choose otherwise for another TOS.
  bool depends_on_tos() const { return depends_on_tos_; }

  /// What becomes of a packet that the router gives to this adjacency, which is not a tunnel's.
  Hop take(std::size_t router, const fib::Adjacency& way, const Packet& packet) const;
  /// Applies the checks at `hop.next` to a packet that comes in on `hop.in`.
  void arrive(Hop& hop, const Packet& packet) const;

 private:
  enum class Visit : std::uint8_t { not_yet, under_way, done };

  struct RouterState {
    /// Null unless it is running.
    const fib::Fib* fib = nullptr;
    /// By AdjacencyId: those that are known to lead to one router, whatever the destination.
    std::vector<Hop> crossings;
    std::uint32_t first_hop = 0;
    std::uint32_t hop_count = 0;
    Fates fates;
    Visit visit = Visit::not_yet;
  };

  void add_hops(std::size_t router, fib::Step step, double share, const Packet& packet, std::vector<Hop>& hops);
  void add_tunnel_hops(std::size_t router, const fib::Adjacency& way, double share, const Packet& packet,
                       std::vector<Hop>& hops);
  const Underlay& underlay_of(std::size_t router, const fib::Endpoint& endpoint, const Packet& inner);
  Hop inner_result(std::size_t router, const Hop& last, const fib::Endpoint& endpoint) const;
  void apply_checks(std::size_t router, Hop& hop, const Packet& packet) const;
  void visit(std::size_t router);
  void spread_fates_through_loops();

  const Fabric& fabric_;
  Packet packet_;
  std::vector<RouterState> routers_;
  std::vector<Hop> hops_;
  std::vector<std::size_t> order_;
  std::vector<std::size_t> servers_;
  std::vector<std::size_t> trail_;
  std::vector<std::vector<std::size_t>> loops_;
  std::map<std::tuple<const fib::Endpoint*, std::uint8_t, bool>, Underlay> underlays_;
  bool depends_on_tos_ = false;
};

/// Whether a loop is that of an address on a point-to-point link that neither end has, such as the first of a /30.
bool is_on_own_link(const Fabric& fabric, const std::vector<std::size_t>& loop, net::IpAddress destination);

}  // namespace hopd::sim
