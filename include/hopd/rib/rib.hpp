#pragma once

#include <functional>
#include <memory>
#include <set>
#include <vector>

#include "hopd/net/log.hpp"
#include "hopd/net/scheduler.hpp"
#include "hopd/net/signal.hpp"
#include "hopd/rib/redistribution.hpp"
#include "hopd/rib/route.hpp"
#include "hopd/rib/settings.hpp"
#include "hopd/rib/status.hpp"

namespace hopd::fib {
class Fib;
}

namespace hopd::link {
class Interfaces;
class Liveness;
class Neighbors;
}  // namespace hopd::link

namespace hopd::rib {

/// Chooses among routes, resolves gateways, and is the only writer of routes to the FIB. It makes the connected routes
/// and the entries for the router's own addresses by itself. docs/routing.md has the rules.
///
/// When a call returns, the prefix that it names and every path group are right in the FIB. What needs a walk over
/// many other prefixes follows in slices.
class Rib {
 public:
  /// Construct it before other listeners to `interfaces`, so that a lost carrier repairs the FIB first.
  Rib(net::Scheduler& scheduler, net::Logger& log, fib::Fib& fib, link::Interfaces& interfaces,
      link::Neighbors& neighbors);
  Rib(const Rib&) = delete;
  Rib& operator=(const Rib&) = delete;
  ~Rib();

  /// For static routes with `bfd`. BFD sends through the host stack, which needs the RIB, so it comes later and may
  /// go sooner: pass null before it does.
  void set_liveness(link::Liveness* liveness);

  /// Call it after the interfaces are configured. A small set of routes is in place on return.
  void configure(const Settings& settings);
  /// No slices are left: the FIB has all routes.
  bool settled() const;
  /// Told from a timer whenever the last slice is done. Ask `settled` first: without slices it is not told.
  [[nodiscard]] net::Subscription on_settled(std::function<void()> listener);

  /// Adds or replaces the one route that `route.source` has for the prefix, without a gap. An equal route costs
  /// little and changes nothing. False when a limit refuses it, or `why_unroutable` does.
  bool update(net::IpPrefix prefix, const Route& route);
  void withdraw(net::IpPrefix prefix, Source source);

  /// Takes all of the source's paths through an adjacent gateway out of use at once; backups take over. It holds until
  /// `gateway_restored`, or until none of the source's routes has such a path.
  void gateway_failed(Source source, net::InterfaceId interface, net::IpAddress gateway);
  /// Call it whenever the neighbour comes up. It is cheap if nothing had failed.
  void gateway_restored(Source source, net::InterfaceId interface, net::IpAddress gateway);

  /// Resolves these from now on, each as a gateway that cannot use its own tunnel. The results are kept up to date,
  /// and a `way` lasts while its result is held, which must not outlive the RIB.
  EndpointRoutes set_endpoints(const std::set<EndpointKey>& endpoints);
  /// The listener runs inside the change, and must not change the RIB.
  [[nodiscard]] net::Subscription on_endpoint_change(std::function<void()> listener);

  /// It has the families of the source `into`, whose own routes are never handed back to it. The feed must not outlive
  /// the RIB.
  [[nodiscard]] std::unique_ptr<Redistribution> redistribute(Source into, Redistribution::Listener listener);
  /// Whether the active default route of the protocol's family, own or lent, is from another source.
  bool has_default_route(Source asking) const;
  /// Told from a timer when an answer of `has_default_route` may have changed.
  [[nodiscard]] net::Subscription on_default_route_change(std::function<void()> listener);

  /// Every route of exactly this prefix, the best first.
  std::vector<RouteStatus> routes(net::IpPrefix prefix) const;
  /// The routes of the next `prefix_count` prefixes, in order.
  std::vector<RouteStatus> list(RouteCursor& cursor, std::size_t prefix_count) const;
  /// `tos` is the whole TOS byte. `zone` is the link of a link-local address; without it, any link counts.
  Explanation explain(net::IpAddress address, std::uint8_t tos, net::InterfaceId zone = net::no_interface) const;
  std::size_t active_prefixes() const;
  Statistics statistics() const;
  /// The listener runs inside the change, and must not change the RIB.
  [[nodiscard]] net::Subscription on_route_change(std::function<void(const RouteEvent&)> listener);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace hopd::rib
