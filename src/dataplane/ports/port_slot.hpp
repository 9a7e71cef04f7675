#pragma once

#include <stop_token>

#include "dataplane/ports/port.hpp"
#include "dataplane/ports/port_board.hpp"
#include "dataplane/worker/worker_set.hpp"

namespace hopd::dataplane {

/// A port with its id, through all its openings and closings. `watch` is for the link thread, and all else for the
/// port thread. Failures throw std::runtime_error.
class PortSlot {
 public:
  PortSlot(net::PortId id, std::unique_ptr<Port> port, PortBoard& board);

  net::PortId id() const { return id_; }
  const Port& port() const { return *port_; }
  const PortPlan& plan() const { return port_->plan(); }
  bool is_open() const { return access_.has_value(); }

  /// The buffers for the next opening, and what they were made for.
  struct Lease {
    std::shared_ptr<const SharedBuffers> buffers;
    std::optional<BufferNeed> need;
  };
  const Lease& lease() const { return lease_; }
  /// While it is closed.
  void assign(Lease lease) { lease_ = std::move(lease); }

  void probe();
  /// It makes buffers of its own if the lease does not fit.
  void open(std::size_t workers);
  /// Gives the port to the workers and to the control thread. One that is not open has no carrier.
  void publish(WorkerSet& worker_set, const std::stop_token& stop);
  /// Takes it from them again, and closes it.
  void withdraw(WorkerSet& worker_set, const std::stop_token& stop);
  /// When no worker has it.
  void close();
  /// Instead of `publish`: leaves the device as it was found.
  void abandon();

  void follow(const PortPlan& plan);
  void set_groups(const std::set<net::MacAddress>& groups);
  void read_counters();
  void count_reopening() { ++status_.reopened; }

  /// Reads the carrier, or the whole state. True when that shows that the device is lost.
  bool watch(bool thoroughly);
  /// `watch` has found that, and the port is yet to be withdrawn.
  bool lost() const { return lost_; }

  /// Of a port that is closed and wanted.
  struct Retry {
    net::TimePoint at;
    net::Duration pause{};
    std::string last_failure;
    /// Its device has been missing from the start.
    bool first = false;
  };
  Retry retry;

 private:
  void report_refused_groups();
  void post_state(const link::PortState& state);
  void post_status();

  const net::PortId id_;
  PortBoard& board_;
  Lease lease_;
  std::unique_ptr<Port> port_;
  std::optional<PortAccess> access_;
  PortStatus status_;
  /// Of devices that have gone.
  PortCounters earlier_;

  /// Keeps the link thread from a port that is being changed.
  std::mutex changing_;
  bool published_ = false;
  link::PortState latest_;
  std::atomic<bool> lost_ = false;
};

}  // namespace hopd::dataplane
