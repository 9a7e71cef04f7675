#pragma once

#include "hopd/net/log.hpp"
#include "hopd/net/signal.hpp"
#include "hopd/rib/settings.hpp"
#include "rib/default_candidates.hpp"
#include "rib/endpoints.hpp"
#include "rib/resolver.hpp"

namespace hopd::rib {

/// The most routes that one source may have for one prefix.
inline constexpr std::size_t max_routes_per_prefix = 1024;

/// The routes of all prefixes. Changes to it and to the next hops take effect together, at `commit`.
class Table {
 public:
  Table(net::Logger& log, fib::Fib& fib, link::Neighbors& neighbors, NextHops& hops);

  /// All but the routes.
  void configure(const Settings& settings);
  Ref<StoredRoute> store(const Route& route) { return entries_.route(route); }
  /// Replaces the source's routes for the prefix. False, with nothing changed, at a limit or if one is unroutable.
  bool set_routes(const net::IpPrefix& prefix, Source source, const RouteRefs& routes);
  /// Makes a host prefix one of the router's own, or a directed broadcast, or neither.
  void set_own(net::IpPrefix prefix, std::optional<fib::Disposition> own);
  /// Logs and counts. Always false.
  bool refuse(net::IpPrefix prefix, std::string_view reason);

  /// Has `route_or_exit_changed` tell of a change to any exit of a route that Linux may be given.
  void tell_of_every_exit(bool wanted) { tells_of_every_exit_ = wanted; }
  void commit();
  /// When a plan gains or loses its active route, its prefixes are stale until `refresh_stale` has reached them.
  bool has_stale() const { return !stale_.empty(); }
  void refresh_stale();

  Endpoints& endpoints() { return endpoints_; }
  const Records& records() const { return records_; }
  const DefaultCandidates& candidates(net::Family family) const { return candidates_[family]; }
  const Statistics& statistics() const { return statistics_; }
  bool resolves_via_default() const { return resolver_.uses_default(); }
  bool is_full() const { return statistics_.prefixes >= prefix_limit_; }

  net::Signal<const RouteEvent&> route_changed;
  /// Told with `route_changed`, and also when only the plan's `first_exit` may be another.
  net::Signal<const RouteEvent&> route_or_exit_changed;
  /// Told with `route_changed` for a default route, so that its listeners cost other prefixes nothing.
  net::Signal<> default_changed;

 private:
  struct Change {
    Record* record;
    /// What the FIB and the listeners still have. It keeps the old path group alive until the prefix has left it.
    Ref<Entry> before;
  };

  bool assign(const net::IpPrefix& prefix, Record* record, Contents& contents);
  void replace_entry(Record& record, Ref<Entry> entry);
  void derive_from_prefix(const net::IpPrefix& prefix, Contents& contents);
  void recheck_connected(net::IpPrefix subnet);
  void lend_candidates(net::Family family);
  void resolve_gateways();
  void note_loops(Record& record);
  void publish(Record& record, const Entry* before);
  void announce(Record& record, const Entry* before);

  net::Logger& log_;
  fib::Fib& fib_;
  NextHops& hops_;
  Entries entries_;
  net::PerFamily<DefaultCandidates> candidates_;
  Records records_;
  Resolver resolver_;
  Endpoints endpoints_;
  std::vector<Change> changes_;
  PlanMembers stale_;
  /// Those with a route whose TOS is not 0.
  std::set<net::IpPrefix> tos_prefixes_;
  std::size_t prefix_limit_ = max_prefixes;
  bool tells_of_every_exit_ = false;
  Statistics statistics_;
};

}  // namespace hopd::rib
