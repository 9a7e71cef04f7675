#pragma once

#include "dataplane/worker/linux_policer.hpp"
#include "dataplane/worker/transmitter.hpp"
#include "hopd/fib/fib.hpp"

namespace hopd::dataplane {

/// One worker's frames to and from the mirrored interfaces. Any worker writes to a mirror. The one that sends the
/// control thread's frames on its port reads it.
class LinuxExchange {
 public:
  LinuxExchange(const fib::Fib& fib, WorkerSet& worker_set, std::size_t worker, Transmitter& transmitter);

  void apply(const WorkerConfig& config);

  /// Takes the frame's tag off. Gives the reason when it is turned away. An IP packet in it has been checked.
  std::optional<forward::DropReason> to_linux(net::InterfaceId in, net::Bytes frame);
  /// Sends on what Linux has sent. Asking is a system call, so a silent Linux is asked only now and then. `now` is in
  /// cycles. False when there was nothing.
  bool from_linux(std::uint64_t now) { return now >= next_poll_ && poll(now); }
  /// Readable when Linux has sent a frame.
  int descriptor() const { return readable_.get(); }

 private:
  bool poll(std::uint64_t now);
  void drain(net::InterfaceId out);
  void send(net::InterfaceId out, net::Bytes frame);
  void send_through_tunnel(net::InterfaceId out, net::Bytes frame);
  void send_tagged(net::InterfaceId out, net::PortId port, const fib::MirrorEntry::Station& to, net::Bytes frame);

  /// First, as it is all that a worker without mirrors reads here.
  std::uint64_t next_poll_ = UINT64_MAX;
  std::uint64_t poll_interval_;
  const fib::Fib& fib_;
  WorkerSet& worker_set_;
  std::size_t worker_;
  std::size_t workers_;
  Counters& counters_;
  Transmitter& transmitter_;
  LinuxPolicer policer_;
  /// A copy, which keeps the files open for as long as `readable_` watches them.
  std::vector<link::MirrorTap> taps_;
  /// By interface; negative where there is none.
  std::vector<int> files_;
  net::Descriptor readable_;
  bool reads_any_ = false;
  FrameScratch scratch_;
};

}  // namespace hopd::dataplane
