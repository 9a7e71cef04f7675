#include "rib/endpoints.hpp"

#include <algorithm>

#include "hopd/net/tunnel.hpp"

namespace hopd::rib {

struct Endpoints::Watched {
  explicit Watched(fib::Fib& owner) : fib(owner), group(fib.create_group({})) {}
  Watched(const Watched&) = delete;
  Watched& operator=(const Watched&) = delete;
  ~Watched() {
    if (group) fib.release_group(*group);
  }

  fib::Fib& fib;
  /// Nothing if the FIB had no room. The endpoint then stays unresolved.
  const std::optional<fib::GroupId> group;
  EndpointRoute route;
  std::vector<link::AdjacencyLease> leases;
  /// The last route in use, if it was one that a protocol may take back.
  EndpointRoute last_learned;
};

struct Endpoints::Finding {
  EndpointRoute route;
  bool learned = false;
  fib::Decision decision;
  std::vector<link::AdjacencyLease> leases;
};

/// One pass over the tunnels. Those under a tunnel are resolved before it.
class Endpoints::Search {
 public:
  struct Tunnel {
    std::map<net::IpAddress, Finding> findings;
    /// The tunnels on its longest way, with itself. 0 while it reaches no endpoint.
    unsigned depth = 0;
  };

  Search(const Endpoints& owner, bool uses_default) : owner_(owner), uses_default_(uses_default) {}

  Tunnel& resolve(net::InterfaceId id) {
    // One that failed only for being under another may yet go through that one.
    if (const auto known = tunnels_.find(id); known != tunnels_.end() && known->second.depth != 0) return known->second;
    under_way_.push_back(id);
    Tunnel tunnel;
    for (const auto& [address, watched] : owner_.watched_.at(id)) {
      const Finding& finding = tunnel.findings[address] = watched->group ? find(id, address, *watched) : Finding{};
      for (const Exit& exit : finding.route.exits) {
        const auto below = tunnels_.find(exit.interface);
        tunnel.depth = std::max(tunnel.depth, 1 + (below != tunnels_.end() ? below->second.depth : 0));
      }
    }
    under_way_.pop_back();
    return tunnels_[id] = std::move(tunnel);
  }

 private:
  std::vector<Exit> exits_of(const fib::Decision& decision) const {
    const fib::Step step = decision.step();
    std::vector<Exit> exits;
    for (const fib::AdjacencyId id : step.is_final() ? std::vector{step.adjacency()} : step.fork().leaves) {
      const fib::Adjacency& adjacency = owner_.fib_.adjacency(id);
      if (adjacency.interface != net::no_interface) exits.push_back({adjacency.interface, adjacency.next_hop});
    }
    return exits;
  }

  /// Whether the tunnel that is being resolved may send through the interface.
  PathState state_of(net::InterfaceId way_out) {
    if (!owner_.watched_.contains(way_out)) return PathState::usable;
    if (std::ranges::count(under_way_, way_out) != 0) return PathState::loop;
    if (under_way_.size() > net::max_tunnel_depth) return PathState::too_deep;
    const Tunnel& below = resolve(way_out);
    if (below.depth != 0) return below.depth < net::max_tunnel_depth ? PathState::usable : PathState::too_deep;
    const auto loops = [](const auto& endpoint) { return endpoint.second.route.state == PathState::loop; };
    return std::ranges::any_of(below.findings, loops) ? PathState::loop : PathState::unresolved;
  }

  /// A route that has lost its ways out went for that reason, whatever has come in its place.
  bool has_way_out(const EndpointRoute& route) const {
    return std::ranges::any_of(route.exits, [&](const Exit& exit) {
      const link::Interface* interface = owner_.interfaces_.find(exit.interface);
      return interface != nullptr && interface->usable();
    });
  }

  /// Also while the tunnel is down, so that its state tells why it stays so.
  bool names_tunnel(const Policy& policy, net::InterfaceId id) const {
    const link::Interface* tunnel = owner_.interfaces_.find(id);
    const auto leads_in = [&](const Leg& leg) {
      const HopKey& hop = leg.hop->key;
      return hop.interface == id || (leg.hop->is_recursive() && tunnel != nullptr && tunnel->is_on_link(hop.gateway));
    };
    return std::ranges::any_of(policy.options,
                               [&](const Option& option) { return std::ranges::any_of(option.paths, leads_in); });
  }

  Finding find(net::InterfaceId tunnel, net::IpAddress address, const Watched& watched) {
    EndpointRoute failure;
    const auto note_failure = [&](PathState state, net::IpPrefix prefix) {
      if (failure.displaced || state == PathState::unresolved) return;
      const EndpointRoute& last = watched.last_learned;
      failure = {.state = state, .prefix = prefix};
      failure.displaced = state == PathState::loop && prefix == last.prefix && has_way_out(last);
    };
    const Records& records = owner_.records_;
    for (const Record* cover = records.longest_match(net::IpPrefix::host(address)); cover != nullptr;
         cover = records.shorter_match(*cover)) {
      const Policy& policy = cover->entry->plan->key;
      if (policy.own || (cover->length == 0 && !uses_default_)) break;
      if (names_tunnel(policy, tunnel)) note_failure(PathState::loop, cover->prefix());
      const Judge::Avoids avoids = [&](const NextHop& hop) {
        return std::ranges::any_of(exits_of(hop.decision), [&](const Exit& exit) {
          const PathState state = state_of(exit.interface);
          if (state != PathState::usable) note_failure(state, cover->prefix());
          return state != PathState::usable;
        });
      };
      const Judge judge{&avoids};
      const OptionIndices winners = select(policy, judge);
      if (winners.empty()) continue;
      Finding found = conclude(address, *cover, winners, judge);
      if (found.route.state == PathState::usable || !failure.displaced) return found;
      break;
    }
    return {failure};
  }

  Finding conclude(net::IpAddress address, const Record& match, const OptionIndices& winners, const Judge& judge) {
    Finding found;
    found.decision = decide(owner_.fib_, match.entry->plan->key, winners, judge, [&](const Leg& leg) -> fib::Decision {
      const HopKey& hop = leg.hop->key;
      if (!hop.gateway.is_unspecified()) return leg.hop->decision;
      return found.leases.emplace_back(owner_.neighbors_.adjacency(hop.interface, address)).id();
    });
    found.route = {.prefix = match.prefix(), .exits = exits_of(found.decision)};
    if (!found.route.exits.empty()) found.route.state = PathState::usable;
    const Source source = match.entry->plan->key.options[winners.front()].source;
    found.learned = source != Source::connected && source != Source::static_route;
    return found;
  }

  const Endpoints& owner_;
  bool uses_default_;
  std::map<net::InterfaceId, Tunnel> tunnels_;
  std::vector<net::InterfaceId> under_way_;
};

EndpointRoutes Endpoints::set(const std::set<EndpointKey>& keys) {
  auto before = std::exchange(watched_, {});
  addresses_.clear();
  EndpointRoutes routes;
  for (const EndpointKey& key : keys) {
    std::shared_ptr<Watched> watched = before[key.tunnel][key.address];
    if (!watched) watched = std::make_shared<Watched>(fib_);
    watched_[key.tunnel][key.address] = watched;
    addresses_.insert(key.address);
    routes[key] = {watched, &watched->route};
  }
  reconsider();
  return routes;
}

void Endpoints::resolve_all(bool uses_default) {
  outdated_ = false;
  Search search{*this, uses_default};
  bool any_changed = false;
  for (const auto& [tunnel, endpoints] : watched_) {
    for (auto& [address, finding] : search.resolve(tunnel).findings) {
      Watched& watched = *endpoints.at(address);
      if (!watched.group) continue;
      fib_.set_group(*watched.group, finding.decision);
      watched.leases = std::move(finding.leases);
      finding.route.way = *watched.group;
      if (finding.route.state == PathState::usable) {
        watched.last_learned = finding.learned ? finding.route : EndpointRoute{};
      }
      any_changed |= std::exchange(watched.route, finding.route) != finding.route;
    }
  }
  if (any_changed) changed.emit();
}

}  // namespace hopd::rib
