#pragma once

#include "hopd/net/log.hpp"
#include "hopd/net/scheduler.hpp"
#include "ospf/routing/domain.hpp"

namespace hopd::ospf {

/// Decides for which NSSAs this router turns type 7 LSAs into type 5 (RFC 3101 3.1).
class Translators {
 public:
  using Predicate = std::function<bool(RouterId)>;

  /// `changed` is called whenever `translates` would give another answer.
  Translators(net::Scheduler& scheduler, net::Logger& log, LinkState& state, std::function<void()> changed)
      : scheduler_(scheduler), log_(log), state_(state), changed_(std::move(changed)) {}

  /// `reachable` says whether a boundary router can be reached through the areas that carry type 5 LSAs.
  void elect(const Domain& domain, const Predicate& reachable);

  bool translates(AreaId area) const { return terms_.contains(area); }
  std::vector<AreaId> areas() const;

 private:
  void resign(AreaId area);

  net::Scheduler& scheduler_;
  net::Logger& log_;
  LinkState& state_;
  std::function<void()> changed_;
  /// The timer runs once the router has been deposed.
  std::map<AreaId, net::Timer> terms_;
};

}  // namespace hopd::ospf
