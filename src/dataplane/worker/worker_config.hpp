#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "dataplane/observe/capture_filter.hpp"
#include "hopd/dataplane/telemetry.hpp"
#include "hopd/link/mirror_tap.hpp"

struct rte_mempool;

namespace hopd::dataplane {

class IpSocket;

struct Queue {
  std::uint16_t device = 0;
  std::uint16_t number = 0;
  /// Of a receive queue: readable when it has frames. Negative where the driver can only be polled.
  int descriptor = -1;
  /// The descriptor is the eventfd of an interrupt, which comes only while it is enabled.
  bool interrupt = false;
  /// Stands in for the device, on a link without Ethernet.
  IpSocket* socket = nullptr;
};

/// What a worker needs to use an open port.
struct PortAccess {
  std::vector<Queue> rx_queues;
  std::vector<Queue> tx_queues;
  rte_mempool* pool = nullptr;
  /// Those whose buffers it sends as they are. `pool` is one of them.
  std::vector<rte_mempool*> pools;
  /// An AF_XDP port. Its frames may have unfinished checksums, and it copies what it sends out of other pools.
  bool kernel = false;
};

/// Queues of the same number share a worker, as AF_XDP needs. The port's number spreads single-queue ports.
constexpr std::size_t queue_owner(net::PortId port, std::size_t queue, std::size_t workers) {
  return (index(port) + queue) % workers;
}

struct ActiveTrace {
  std::uint64_t id = 0;
  TraceFilter filter;
  std::shared_ptr<std::atomic<std::uint64_t>> missed;
};

struct ActiveCapture {
  std::uint64_t id = 0;
  net::InterfaceId interface = net::no_interface;
  CaptureFilter filter;
  std::shared_ptr<std::atomic<std::uint64_t>> missed;
};

/// What the workers are to do. It is replaced whole, never changed.
struct WorkerConfig {
  std::uint64_t version = 0;
  /// By port; nothing for one that is closed.
  std::vector<std::optional<PortAccess>> ports;
  std::vector<link::MirrorTap> mirrors;
  std::vector<ActiveTrace> traces;
  std::vector<ActiveCapture> captures;
  bool stop = false;
};

}  // namespace hopd::dataplane
