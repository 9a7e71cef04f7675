#pragma once

#include "dataplane/worker/worker_set.hpp"
#include "hopd/fib/fib.hpp"

struct rte_mbuf;

namespace hopd::dataplane {

/// A worker's side of traces and captures. With none running, it costs a test per burst.
class Tracer {
 public:
  Tracer(const fib::Fib& fib, WorkerSet& worker_set, std::size_t worker, Simd simd)
      : fib_(fib), worker_set_(worker_set), worker_(worker), simd_(simd) {}

  void apply(const WorkerConfig& config) { config_ = &config; }

  void trace(TracedPacket packet, bool ip);

  void capture(net::PortId port, std::span<rte_mbuf* const> buffers, bool outbound) {
    if (!config_->captures.empty()) [[unlikely]] {
      capture_each(port, buffers, outbound);
    }
  }

 private:
  void capture_each(net::PortId port, std::span<rte_mbuf* const> buffers, bool outbound);
  void capture_inner(const ActiveCapture& session, net::Bytes frame, bool outbound);
  void capture_one(const ActiveCapture& session, net::Bytes frame, bool outbound);
  bool report(const TraceEvent& event, net::Bytes bytes);

  const fib::Fib& fib_;
  WorkerSet& worker_set_;
  std::size_t worker_;
  Simd simd_;
  const WorkerConfig* config_ = nullptr;
  FrameScratch scratch_;
  FrameScratch inner_;
};

}  // namespace hopd::dataplane
