#pragma once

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
  net::TimePoint started_at = scheduler.now();
};

}  // namespace hopd::mgmt
