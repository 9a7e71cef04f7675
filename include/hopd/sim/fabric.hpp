#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>

#include "hopd/net/ids.hpp"
#include "hopd/net/random.hpp"
#include "hopd/net/scheduler.hpp"
#include "hopd/net/signal.hpp"
#include "hopd/net/wire.hpp"

namespace hopd::sim {

class Machine;
class Segment;

/// Where a machine's port meets a segment.
struct Attachment {
  Machine* machine = nullptr;
  net::PortId port{};
  /// As on a switch: only frames with this tag pass, and those that arrive get it. 0 is untagged. Without it, all
  /// frames pass as they are.
  std::optional<std::uint16_t> vlan;
  Segment* segment = nullptr;
  /// Loses every frame, whatever the carrier.
  bool cut = false;

  /// Whether frames can come and go.
  bool carries() const;
};

/// Stands for every neighbour that is not simulated.
inline constexpr net::MacAddress outside_mac{{2, 0xff, 0xff, 0xff, 0, 2}};

struct Conditions {
  /// The chance that a receiver misses a frame.
  double loss = 0;
  net::Duration delay = 1ms;
  /// Each frame takes up to this much longer, so frames overtake each other.
  net::Duration jitter{};
};

/// A wire between two machines, or a switch that many share.
class Segment {
 public:
  Segment() = default;
  Segment(const Segment&) = delete;
  Segment& operator=(const Segment&) = delete;
  virtual ~Segment() = default;

  /// May be changed at any time.
  Conditions conditions;

  Attachment& attach(Machine& machine, net::PortId port, std::optional<std::uint16_t> vlan = {});
  const std::deque<Attachment>& attachments() const { return attachments_; }
  std::deque<Attachment>& attachments() { return attachments_; }

  /// Loses every frame, those in flight too, while the carrier stays.
  void set_silent(bool silent) { silent_ = silent; }
  bool silent() const { return silent_; }

  /// Whether a frame that is addressed to `to` gets there.
  virtual bool passes(const Attachment& /*from*/, const Attachment& /*to*/, net::Bytes /*frame*/) const { return true; }

 private:
  std::deque<Attachment> attachments_;
  bool silent_ = false;
};

/// Virtual time, and the frames that are on their way between machines. A seed replays exactly, and two fabrics share
/// nothing. It outlives its machines.
class Fabric {
 public:
  using Tap = std::function<void(const Attachment& from, net::Bytes frame)>;

  explicit Fabric(std::uint64_t seed);

  /// In the order that they were made.
  const std::vector<Machine*>& machines() const { return machines_; }

  void run_for(net::Duration duration);
  /// Goes to the next time at which something happens, but not past `limit`, and lets all of it happen.
  void run_instant(net::TimePoint limit);
  /// Checks `done` now and after every `step`. False when it still does not hold after `limit`.
  [[nodiscard]] bool run_until(const std::function<bool()>& done, net::Duration limit, net::Duration step = 100ms);

  /// Packets for the address that leave the simulated network come back in here, or at an earlier entrance that works.
  void add_entrance(net::IpAddress address, Machine& machine, net::PortId port, std::uint16_t vlan);
  /// Null when they do not come back.
  const Attachment* entrance_for(net::IpAddress address) const;

  /// Sees every frame that a machine sends into a segment, before any loss.
  [[nodiscard]] net::Subscription on_frame(Tap listener) { return taps_.subscribe(std::move(listener)); }

  net::TimePoint now() const { return clock_.now(); }
  net::Scheduler& scheduler() { return scheduler_; }
  net::Random& random() { return random_; }

 private:
  friend class Machine;

  struct InFlight {
    net::TimePoint arrival;
    std::uint64_t number = 0;
    Machine* machine = nullptr;
    net::PortId port{};
    /// Null for a frame that crosses no segment.
    const Attachment* to = nullptr;
    net::Buffer frame;

    bool operator>(const InFlight& other) const;
  };

  void carry(const Attachment& from, net::Bytes frame);
  void carry_outside(net::Bytes frame);
  void hand_over(Machine& machine, net::PortId port, net::Buffer frame);
  void send_off(InFlight flight);
  void deliver_due();

  net::ManualClock clock_;
  net::Scheduler scheduler_{clock_};
  net::Random random_;
  net::Signal<const Attachment&, net::Bytes> taps_;
  /// A heap, the next arrival first.
  std::vector<InFlight> in_flight_;
  std::uint64_t frames_carried_ = 0;
  net::Timer next_arrival_;
  std::vector<Machine*> machines_;
  Segment outside_;
  std::multimap<net::IpAddress, Attachment> entrances_;
};

}  // namespace hopd::sim
