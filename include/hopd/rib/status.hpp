#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "hopd/fib/fib.hpp"
#include "hopd/rib/route.hpp"

namespace hopd::rib {

enum class PathState : std::uint8_t {
  usable,
  interface_down,
  gateway_failed,
  unresolved,
  loop,
  too_deep,
  /// The route or its gateway is IPv6, which does not run on the interface.
  no_ipv6,
};

/// Such as "interface_down".
std::string_view name(PathState state);

/// Where packets leave.
struct Exit {
  net::InterfaceId interface = net::no_interface;
  /// Unspecified where the packet's destination is the next hop.
  net::IpAddress next_hop;

  auto operator<=>(const Exit&) const = default;
};

struct PathStatus {
  Path path;
  PathState state = PathState::usable;
  /// For a usable recursive path: where it ends. Empty if that is a route which drops.
  std::vector<Exit> exits;
};

struct RouteStatus {
  net::IpPrefix prefix;
  Route route;
  /// It is chosen for its TOS.
  bool active = false;
  std::vector<PathStatus> paths;
  std::vector<PathStatus> backups;
  /// On a default route: the default candidate that lends this route.
  std::optional<net::IpPrefix> lent_by;
};

/// A remote end of a tunnel.
struct EndpointKey {
  net::InterfaceId tunnel = net::no_interface;
  net::IpAddress address;

  auto operator<=>(const EndpointKey&) const = default;
};

/// The way of a tunnel's outer packets to one endpoint.
struct EndpointRoute {
  /// It stays the same, and the RIB keeps it right in the FIB.
  fib::GroupId way{};
  /// `usable`, `unresolved`, `too_deep`, or `loop` where only a route through the tunnel itself is left.
  PathState state = PathState::unresolved;
  /// The route in use. For a `loop`, one that leads into the tunnel.
  std::optional<net::IpPrefix> prefix;
  std::vector<Exit> exits;
  /// The `loop` may have taken the place of the route that was in use, which would then return once the tunnel is down.
  bool displaced = false;

  bool operator==(const EndpointRoute&) const = default;
};

using EndpointRoutes = std::map<EndpointKey, std::shared_ptr<const EndpointRoute>>;

/// Where a listing stands. It stays valid however the table changes.
struct RouteCursor {
  /// Only prefixes inside this one. Without it, all of IPv4 and then all of IPv6.
  std::optional<net::IpPrefix> within;
  /// The last prefix listed.
  std::optional<net::IpPrefix> after;
  bool done = false;
};

struct ExplanationStep {
  /// "local", "basic_match", "longest_match", "weak_tos", "best_metric", "policy", "default_candidate", "backup",
  /// "split", "recursion" or "result".
  std::string_view rule;
  /// 0 for the destination, 1 for its gateway, and so on.
  unsigned depth = 0;
  /// The address being looked up.
  net::IpAddress address;
  /// A sentence for people.
  std::string text;
};

struct Explanation {
  enum class Outcome : std::uint8_t { forward, local, drop };

  Outcome outcome = Outcome::drop;
  /// Why, for `drop`.
  fib::Disposition disposition = fib::Disposition::no_route;
  /// The longest match for the destination, and the source that won there.
  std::optional<net::IpPrefix> prefix;
  std::optional<Source> source;
  /// For `forward`: every way out, with the next hop filled in. The steps follow the first.
  std::vector<Exit> exits;
  /// Where packets would go if the paths in use failed.
  std::vector<Exit> backups;
  std::vector<ExplanationStep> steps;
};

/// A prefix has gained, changed or lost its active route.
struct RouteEvent {
  net::IpPrefix prefix;
  /// Null when there is none now. Valid only during the call.
  const Route* route = nullptr;
};

struct RouteCounts {
  std::size_t prefixes = 0;
  std::size_t active_prefixes = 0;
  /// Routes held, active or not, indexed by Source.
  std::array<std::size_t, sources.size()> routes{};
};

/// Its own counts are those of both families together.
struct Statistics : RouteCounts {
  net::PerFamily<RouteCounts> families;
  /// Distinct gateways of recursive paths.
  std::size_t recursive_gateways = 0;
  std::uint64_t changes = 0;
  /// Changes refused at a limit.
  std::uint64_t refused = 0;
};

}  // namespace hopd::rib
