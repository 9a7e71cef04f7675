#pragma once

#include "bond/pdu.hpp"
#include "hopd/net/scheduler.hpp"
#include "hopd/net/token_bucket.hpp"

namespace hopd::bond {

/// The partner's half of a link aggregation group's id. Members that have the same can aggregate (6.3.6).
struct PartnerId {
  std::uint16_t system_priority = 0;
  net::MacAddress system;
  std::uint16_t key = 0;
  /// Of a link that the partner will use only by itself.
  std::optional<std::uint16_t> port;

  bool operator==(const PartnerId&) const = default;
};

/// The state machines of one member, with the names of IEEE 802.1AX 6.4. It is always active.
///
/// An event changes only this port. Then the bond calls `select` on all of its ports, tells the workers, and calls
/// `transmit`, so that the partner is told nothing that is not yet true.
class LacpPort {
 public:
  enum class Selected { unselected, standby, selected };

  struct Context {
    net::Scheduler& scheduler;
    link::Devices& devices;
    net::PortId port;
    net::EventCounters<Event>& counters;
    /// After an event from a timer.
    std::function<void()> changed;
  };

  explicit LacpPort(Context context);

  // Events.
  void configure(net::MacAddress system, std::uint16_t key, link::LacpRate rate);
  void set_port_state(const link::PortState& state);
  void receive(net::Bytes bytes);

  /// Also runs the mux machine, which goes no further than `attached` without `enough_in_sync`.
  void select(Selected selected, bool enough_in_sync = false);
  void transmit();
  /// Tells the partner at once to stop using the link. It is the last call.
  void leave();

  const Participant& actor() const { return actor_; }
  std::optional<Participant> partner() const;
  /// Nothing while it has no partner, or is its own.
  std::optional<PartnerId> partner_id() const;
  bool is_current() const { return receive_ == Receive::current; }
  /// Each end hears the other.
  bool is_two_way() const { return is_current() && matched_; }
  /// From the moment that the partner may send: one with coupled control starts before it has said so.
  bool takes_frames() const { return is_current() && actor_.state.synchronization; }
  /// `active` while it is distributing.
  MemberState state() const;

 private:
  enum class Receive { port_disabled, expired, defaulted, current };
  enum class Mux { detached, waiting, attached, collecting, distributing };

  void receive_lacpdu(const Lacpdu& pdu);
  void receive_marker(const MarkerPdu& marker);
  void expire();
  void on_current_while();
  void await_lacpdu();
  bool excuse_timeout();
  void record_default();
  Mux next_mux() const;
  void start_periodic();
  net::Buffer frame_of(net::Bytes pdu) const;
  void send_lacpdu();

  Context context_;
  net::MacAddress source_;
  Participant actor_;
  Participant partner_;
  Receive receive_ = Receive::port_disabled;
  Mux mux_ = Mux::detached;
  Selected selected_ = Selected::unselected;
  /// Need to transmit.
  bool ntt_ = false;
  link::LacpRate rate_ = link::LacpRate::fast;
  /// The partner's last LACPDU was about this port.
  bool matched_ = false;
  bool enough_in_sync_ = false;
  /// When the last period before the timeout began. Nothing before that.
  std::optional<std::uint64_t> backlogs_;
  /// Since the last LACPDU.
  unsigned excuses_ = 0;
  /// When each of the last three LACPDUs will be a second old, the earliest first.
  std::array<net::TimePoint, 3> may_send_at_{};
  net::TokenBucket marker_rate_{5, 2};
  net::Timer current_while_;
  net::Timer wait_while_;
  net::Timer periodic_;
  net::Timer held_back_;
  net::Subscription keepalive_;
};

}  // namespace hopd::bond
