#pragma once

#include "dataplane/pipeline/pipeline.hpp"
#include "dataplane/worker/linux_exchange.hpp"

namespace hopd::dataplane {

/// Connects a worker's pipeline to its queues.
class WorkerOutput final : public PipelineOutput {
 public:
  WorkerOutput(PuntQueues& punts, Doorbell& control_doorbell, Transmitter& transmitter, LinuxExchange& mirrors,
               Tracer& tracer)
      : punts_(punts),
        control_doorbell_(control_doorbell),
        transmitter_(transmitter),
        mirrors_(mirrors),
        tracer_(tracer) {}

  bool transmit_copy(net::PortId port, std::initializer_list<net::Bytes> parts) override {
    return transmitter_.add_copy(port, parts);
  }
  std::optional<forward::DropReason> punt(const forward::Punt& punt, net::Bytes packet) override;
  bool may_request_icmp(net::InterfaceId in, net::Family family) override {
    return punts_.admits_icmp(in, family, now());
  }
  std::optional<forward::DropReason> to_linux(net::InterfaceId in, net::Bytes frame) override {
    return mirrors_.to_linux(in, frame);
  }
  /// The clock is read once for a burst, and only for one that needs it.
  net::TimePoint now() override;
  void trace(const TracedPacket& packet, bool ip) override { tracer_.trace(packet, ip); }

  /// Sends what the pipeline has forwarded, frees what it has dropped, and wakes the control thread for the rest.
  void finish(const Burst& burst);

 private:
  PuntQueues& punts_;
  Doorbell& control_doorbell_;
  Transmitter& transmitter_;
  LinuxExchange& mirrors_;
  Tracer& tracer_;
  std::optional<net::TimePoint> now_;
  bool punted_ = false;
};

}  // namespace hopd::dataplane
