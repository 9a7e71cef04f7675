#pragma once

#include <functional>

#include "hopd/kernel/status.hpp"
#include "hopd/net/counters.hpp"
#include "hopd/net/scheduler.hpp"

namespace hopd::dataplane {
class Telemetry;
}

namespace hopd::router {
class Router;
}

namespace hopd::mgmt {

class Reloader;

/// The parts of the running daemon that commands and metrics work on.
struct Daemon {
  net::Scheduler& scheduler;
  router::Router& router;
  dataplane::Telemetry& telemetry;
  Reloader& reloader;
  /// Faults of the process itself, as totals since the start. The names and their order never change.
  std::function<std::vector<net::NamedCount>()> process_counters = [] { return std::vector<net::NamedCount>{}; };
  std::function<kernel::Status()> kernel_status = [] { return kernel::Status{}; };
  net::TimePoint started_at = scheduler.now();
  /// The router is one of many in hopsim, and no process.
  bool simulated = false;
};

}  // namespace hopd::mgmt
