#pragma once

#include <functional>
#include <map>
#include <set>
#include <vector>

#include "hopd/fib/decision.hpp"
#include "hopd/link/liveness.hpp"
#include "hopd/link/neighbors.hpp"
#include "hopd/rib/status.hpp"
#include "rib/intern_pool.hpp"

namespace hopd::rib {

class NextHops;
class Plan;

struct HopKey {
  net::InterfaceId interface = net::no_interface;
  /// Even when it is unspecified, its family is the one that the interface must carry.
  net::IpAddress gateway;
  /// Each source learns of a gateway's failure by itself. All share a recursive gateway.
  Source source = Source::static_route;
  bool bfd = false;

  bool operator==(const HopKey&) const = default;
  friend std::size_t hash_value(const HopKey& key) {
    return fold_hash(0, key.interface, hash_value(key.gateway), key.source, key.bfd);
  }
};

/// What all paths with one interface and gateway share. It is direct, or a recursive gateway.
class NextHop : public Interned<NextHop, HopKey> {
 public:
  NextHop(const HopKey& identity, NextHops& owner);
  ~NextHop();

  bool is_recursive() const { return key.interface == net::no_interface; }
  void depend_on(NextHop& input);
  void forget_inputs();
  /// Names the adjacencies that this hop itself brings into `decision`. The old ones last until `release_retired`.
  void replace_leases(std::vector<link::AdjacencyLease> leases);

  PathState state = PathState::unresolved;
  fib::Decision decision;
  boost::unordered_flat_set<Plan*> plans;
  /// The recursive gateways whose resolution looked at this hop.
  boost::unordered_flat_set<NextHop*> dependents;

  // For a recursive gateway. The resolver keeps these.

  /// Still to be resolved: the other fields are out of date.
  bool pending = false;
  /// The gateways on the longest way from here to an interface, with this one.
  unsigned depth = 0;
  /// While it is usable: the link that it is on, if it is itself the one next hop.
  net::InterfaceId adjacent_on = net::no_interface;
  /// One bit for each TOS class that has a route of its own to the gateway.
  std::uint8_t tos_classes = 0;
  /// The prefixes whose paths through this gateway lead back to themselves.
  std::set<net::IpPrefix> loops_at;

 private:
  friend class NextHops;

  NextHops& owner_;
  std::vector<link::AdjacencyLease> leases_;
  boost::unordered_flat_set<NextHop*> inputs_;
  /// A change to a shorter prefix cannot matter to a recursive gateway.
  std::uint8_t match_length_ = 0;
  bool failed_ = false;
  net::Subscription bfd_session_;
};

/// All next hops. It keeps the state of the direct ones, and collects those that need another look.
class NextHops {
 public:
  /// `on_bfd_change` is told after BFD has changed a hop.
  NextHops(const link::Interfaces& interfaces, link::Neighbors& neighbors, std::function<void()> on_bfd_change);

  Ref<NextHop> get(const Path& path, Source source);

  void set_liveness(link::Liveness* liveness);
  void interface_changed(net::InterfaceId interface);
  void set_failed(const HopKey& key, bool failed);
  /// Marks the recursive gateways whose route this may change.
  void prefix_changed(const net::IpPrefix& prefix);
  void set_match_length(NextHop& gateway, std::uint8_t length);

  bool has_changed() const { return !changed_.empty(); }
  /// Direct hops with a new state, and recursive ones to resolve.
  std::vector<Ref<NextHop>> take_changed() { return std::exchange(changed_, {}); }
  /// For when no prefix in the FIB leads to what a hop used to be.
  void release_retired() { retired_.clear(); }
  const link::Interfaces& interfaces() const { return interfaces_; }
  std::size_t recursive_count() const { return gateways_.size(); }

 private:
  friend class NextHop;
  using MatchKey = std::pair<std::uint8_t, net::IpAddress>;

  void add(NextHop& hop);
  void watch(NextHop& hop);
  PathState state_of_direct(const NextHop& hop) const;
  void refresh(NextHop& hop);

  const link::Interfaces& interfaces_;
  link::Neighbors& neighbors_;
  link::Liveness* liveness_ = nullptr;
  std::function<void()> on_bfd_change_;
  /// The recursive hops, by the length of their match and then by address.
  std::map<MatchKey, NextHop*> gateways_;
  std::map<fib::AdjacencyId, link::AdjacencyLease> retired_;
  InternPool<NextHop, HopKey> pool_;
  std::vector<Ref<NextHop>> changed_;
};

}  // namespace hopd::rib
