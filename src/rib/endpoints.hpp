#pragma once

#include "hopd/net/signal.hpp"
#include "rib/records.hpp"

namespace hopd::rib {

/// Finds the ways to the tunnels' endpoints. Each takes the longest usable route that covers it, as a gateway does, but
/// no path that leads into its own tunnel, be it by way of others. So a route to the endpoint that is learned through
/// the tunnel does no harm while there is another.
class Endpoints {
 public:
  Endpoints(fib::Fib& fib, const link::Interfaces& interfaces, link::Neighbors& neighbors, const Records& records)
      : fib_(fib), interfaces_(interfaces), neighbors_(neighbors), records_(records) {}

  EndpointRoutes set(const std::set<EndpointKey>& keys);

  void reconsider() { outdated_ = !watched_.empty(); }
  void prefix_changed(const net::IpPrefix& prefix) {
    if (addresses_.empty()) return;
    const auto first = addresses_.lower_bound(prefix.address());
    outdated_ |= first != addresses_.end() && prefix.contains(*first);
  }
  /// For when the next hops are up to date.
  void resolve(bool uses_default) {
    if (outdated_) resolve_all(uses_default);
  }

  net::Signal<> changed;

 private:
  struct Watched;
  struct Finding;
  class Search;

  void resolve_all(bool uses_default);

  fib::Fib& fib_;
  const link::Interfaces& interfaces_;
  link::Neighbors& neighbors_;
  const Records& records_;
  std::map<net::InterfaceId, std::map<net::IpAddress, std::shared_ptr<Watched>>> watched_;
  std::set<net::IpAddress> addresses_;
  bool outdated_ = false;
};

}  // namespace hopd::rib
