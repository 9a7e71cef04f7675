#pragma once

#include <cstdint>

#include "hopd/host/transport.hpp"
#include "hopd/net/log.hpp"
#include "hopd/net/scheduler.hpp"

namespace hopd::link {
class Interfaces;
}

namespace hopd::host {

/// A protocol's view of the router around it. All of it outlives the protocol.
struct ProtocolContext {
  net::Scheduler& scheduler;
  net::Logger& log;
  link::Interfaces& interfaces;
  Transport& transport;
  std::uint64_t seed = 0;
  /// Unix time when the router started. Authentication sequence numbers begin here, so a restart does not lower them.
  std::uint32_t started_at = 0;
};

}  // namespace hopd::host
