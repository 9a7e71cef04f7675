#pragma once

#include "dataplane/pipeline/counters.hpp"
#include "dataplane/pipeline/tx_batch.hpp"
#include "hopd/dataplane/settings.hpp"
#include "hopd/dataplane/telemetry.hpp"

namespace hopd::dataplane {

/// What the pipeline needs of its worker, for all but plain forwarding.
class PipelineOutput {
 public:
  virtual ~PipelineOutput() = default;

  /// Adds a frame made of `parts` to the port's batch. False when there is no buffer for it.
  virtual bool transmit_copy(net::PortId port, std::initializer_list<net::Bytes> parts) = 0;
  /// Queues a copy for the control thread. Gives the reason when it is turned away.
  virtual std::optional<forward::DropReason> punt(const forward::Punt& punt, net::Bytes packet) = 0;
  /// Gives a copy to the mirror of the interface. Gives the reason when it is turned away.
  virtual std::optional<forward::DropReason> to_linux(net::InterfaceId in, net::Bytes frame) = 0;
  /// False when the rate limit will turn away each of this burst's calls for an ICMP message from the interface.
  virtual bool may_request_icmp(net::InterfaceId in, net::Family family) = 0;
  /// The same for a whole burst.
  virtual net::TimePoint now() = 0;
  /// While a trace runs, for each frame that it may match. `ip`: the frame holds an IP packet.
  virtual void trace(const TracedPacket& packet, bool ip) = 0;
};

/// All that the stages use, beside the burst.
struct Pipeline {
  const fib::Fib& fib;
  Counters& counters;
  TxBatches& batches;
  PipelineOutput& output;
  /// Never `automatic`.
  Simd simd;
  std::vector<TraceFilter> traces;
  std::size_t worker = 0;
  /// Read once for each burst, so that all stages see the same interfaces.
  const fib::InterfaceView* view = nullptr;
  /// Likewise. Null while the router has none.
  const fib::TunnelTable* tunnels = nullptr;
  /// By port: its last burst had a reverse-path check, so the next one is likely to need the routes of its sources.
  std::array<bool, net::max_ports> checked_sources{};

  /// Empties the burst, for frames from the port.
  void begin(Burst& burst, net::PortId port) noexcept;
  /// Takes in frames that a driver has just put behind the burst's last.
  void add(Burst& burst, std::size_t count) noexcept;
  /// Each frame ends in a batch, or in `burst.dropped` for the caller to free. There is at least one.
  void run(Burst& burst) noexcept;
};

/// The widest instruction set of this CPU. Never `automatic`.
Simd widest_simd();

}  // namespace hopd::dataplane
