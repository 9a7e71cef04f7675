#pragma once

#include "hopd/sim/description.hpp"
#include "hopd/sim/machine.hpp"

namespace hopd::sim {

class SilentLogger final : public net::Logger {
  void write(net::LogLevel, fmt::string_view, fmt::format_args) override {}
};

struct Failure {
  std::size_t router = 0;
  /// Empty: the whole router loses its power. Otherwise the interface's cable is pulled, or where it has none of its
  /// own, it is shut down. It may also be a member of a bond, such as "linux:eth1".
  std::string interface;
  /// No carrier is lost, so only BFD and the protocols' timers can tell.
  bool silent = false;

  auto operator<=>(const Failure&) const = default;
};

/// How a network came to rest, or did not.
struct Settling {
  bool settled = true;
  /// From the call to the last change of a route or a FIB.
  net::Duration time{};
  /// Of a network that is not settled: the route that changed most often of late.
  std::size_t restless_router = 0;
  std::optional<net::IpPrefix> restless_prefix;
};

/// The routers of a description, running in virtual time. It starts no thread, and shares nothing with another but the
/// description, which outlives it. The same calls give the same state.
class Simulation {
 public:
  /// Starts every router. No time passes.
  explicit Simulation(const Description& description);
  ~Simulation();

  const Description& description() const { return description_; }
  Fabric& fabric() { return fabric_; }
  const Fabric& fabric() const { return fabric_; }
  const Machine& machine(std::size_t router) const { return machines_[router]; }

  // No time passes in these two.
  void fail(const Failure& failure);
  void restore(const Failure& failure);
  /// Whether frames can come and go at this end of a link. A tunnel's end can unless it has failed itself.
  bool works(std::size_t link, std::size_t end) const;

  /// Runs until no timer is left that could change a route, or until it is clear that the changes go on. `changed` is
  /// called after each instant in which some FIB changed, also for those of `fail` and `restore`.
  Settling settle(const std::function<void()>& changed = {});
  /// That of the last `settle`.
  const Settling& settling() const { return settling_; }

 private:
  void start(Machine& machine);
  void apply_failures();
  bool has_failed(const Description::End& end) const;
  void wait_for_any_neighbor();
  void wait_at_least(net::Duration duration);

  const Description& description_;
  SilentLogger logger_;
  Fabric fabric_{1};
  /// One for each link. A tunnel's has no attachments.
  std::deque<Segment> segments_;
  std::deque<Machine> machines_;
  std::set<Failure> failures_;

  /// By router.
  std::vector<net::Subscription> route_watches_;
  bool fib_changed_ = false;
  net::TimePoint last_change_;
  /// Until then, a router may have yet to notice what has happened.
  net::TimePoint noticed_by_;
  /// By router and prefix. Only while a network seems not to settle.
  std::optional<std::map<std::pair<std::size_t, net::IpPrefix>, std::size_t>> route_changes_;
  Settling settling_;
};

}  // namespace hopd::sim
