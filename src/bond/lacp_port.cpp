#include "bond/lacp_port.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "hopd/fib/bond_entry.hpp"
#include "hopd/net/ethernet.hpp"

namespace hopd::bond {
namespace {

// 6.4.4.
constexpr net::Duration fast_periodic_time = 1s;
constexpr net::Duration slow_periodic_time = 30s;
constexpr net::Duration short_timeout_time = 3s;
constexpr net::Duration aggregate_wait_time = 2s;

constexpr std::uint16_t default_priority = 0x8000;
/// For how long the partner hears from a router whose control thread stands still.
constexpr net::Duration longest_stall = 10s;

/// Of a second each. So many LACPDUs in a row are lost once in 13,000 times by a ring that loses nine frames in ten.
constexpr unsigned most_excuses = 90;

net::Duration periodic_time(const Participant& receiver) {
  return receiver.state.short_timeout ? fast_periodic_time : slow_periodic_time;
}

/// What `update_Selected` and `recordPDU` compare (6.4.9).
bool is_same_port(const Participant& one, const Participant& other) {
  const auto identity = [](const Participant& end) {
    return std::tie(end.system_priority, end.system, end.key, end.port_priority, end.port, end.state.aggregation);
  };
  return identity(one) == identity(other);
}

/// What `update_NTT` compares.
bool is_up_to_date(const Participant& view, const Participant& actor) {
  return is_same_port(view, actor) && view.state.activity == actor.state.activity &&
         view.state.short_timeout == actor.state.short_timeout &&
         view.state.synchronization == actor.state.synchronization;
}

}  // namespace

LacpPort::LacpPort(Context context)
    : context_(std::move(context)),
      actor_{.system_priority = default_priority,
             .port_priority = default_priority,
             .port = static_cast<std::uint16_t>(index(context_.port) + 1),
             .state = {.activity = true, .aggregation = true}},
      current_while_(context_.scheduler, [this] { on_current_while(); }),
      wait_while_(context_.scheduler, context_.changed),
      periodic_(context_.scheduler,
                [this] {
                  start_periodic();
                  transmit();
                }),
      held_back_(context_.scheduler, [this] { transmit(); }) {
  record_default();
}

void LacpPort::configure(net::MacAddress system, std::uint16_t key, link::LacpRate rate) {
  const Participant before = actor_;
  actor_.system = system;
  actor_.key = key;
  rate_ = rate;
  actor_.state.short_timeout = rate == link::LacpRate::fast;
  ntt_ |= actor_ != before;
  if (!is_same_port(actor_, before)) {
    partner_.state.synchronization = matched_ = false;
    select(Selected::unselected);
  }
  // The partner slows down at once. When it is to speed up, its next LACPDU shortens the timer.
  if (is_current() && before.state.short_timeout && !actor_.state.short_timeout) await_lacpdu();
}

// The receive machine (6.4.12).

void LacpPort::set_port_state(const link::PortState& state) {
  source_ = state.mac;
  if (state.carrier == (receive_ != Receive::port_disabled)) return;
  if (state.carrier) return expire();
  receive_ = Receive::port_disabled;
  partner_.state.synchronization = false;
  current_while_.stop();
  periodic_.stop();
  keepalive_ = nullptr;
}

void LacpPort::receive(net::Bytes bytes) {
  if (const auto pdu = Lacpdu::parse(bytes)) return receive_lacpdu(*pdu);
  if (const auto marker = MarkerPdu::parse(bytes)) return receive_marker(*marker);
  context_.counters.add(Event::malformed);
}

void LacpPort::receive_lacpdu(const Lacpdu& pdu) {
  context_.counters.add(Event::lacpdus_received);
  if (receive_ == Receive::port_disabled) return;
  if (!is_same_port(pdu.actor, partner_)) select(Selected::unselected);
  actor_.state.short_timeout = rate_ == link::LacpRate::fast;
  ntt_ |= !is_up_to_date(pdu.partner, actor_);

  receive_ = Receive::current;
  partner_ = pdu.actor;
  matched_ = is_same_port(pdu.partner, actor_) || !pdu.actor.state.aggregation;
  partner_.state.synchronization &= matched_;
  actor_.state.defaulted = actor_.state.expired = false;
  await_lacpdu();
  if (partner_.state.short_timeout && periodic_.remaining() > fast_periodic_time) start_periodic();
}

void LacpPort::expire() {
  receive_ = Receive::expired;
  partner_.state.synchronization = false;
  partner_.state.short_timeout = true;
  actor_.state.expired = true;
  current_while_.start(short_timeout_time);
  start_periodic();
}

/// A timeout is three periods. The timer first runs for two, as only a flood in the last is an excuse.
void LacpPort::await_lacpdu() {
  backlogs_.reset();
  excuses_ = 0;
  current_while_.start(2 * periodic_time(actor_));
}

void LacpPort::on_current_while() {
  if (!is_current()) {
    receive_ = Receive::defaulted;
    record_default();
  } else if (!backlogs_ || excuse_timeout()) {
    backlogs_ = context_.devices.backlogs(context_.port);
    current_while_.start(periodic_time(actor_));
  } else {
    context_.counters.add(Event::timeouts);
    expire();
  }
  context_.changed();
}

/// A full ring loses LACPDUs as it does other frames. A slow partner is asked to send each second until one comes.
bool LacpPort::excuse_timeout() {
  if (excuses_ == most_excuses || context_.devices.backlogs(context_.port) == backlogs_) return false;
  ++excuses_;
  context_.counters.add(Event::timeouts_excused);
  ntt_ |= !std::exchange(actor_.state.short_timeout, true);
  return true;
}

/// The default partner is never in sync, so a link without LACP carries nothing. It is called each second.
void LacpPort::record_default() {
  partner_ = {.state = {.short_timeout = true}};
  actor_.state.defaulted = true;
  actor_.state.expired = false;
}

/// The marker responder (6.5.4).
void LacpPort::receive_marker(const MarkerPdu& marker) {
  if (marker.is_response || !marker_rate_.take(context_.scheduler.now())) return context_.counters.add(Event::ignored);
  MarkerPdu response = marker;
  response.is_response = true;
  context_.counters.add(Event::markers_answered);
  context_.devices.transmit(context_.port, net::no_interface, frame_of(response.encode()));
}

// The mux machine, with independent control (6.4.15).

void LacpPort::select(Selected selected, bool enough_in_sync) {
  selected_ = selected;
  enough_in_sync_ = enough_in_sync;
  for (Mux next = next_mux(); next != mux_; next = next_mux()) {
    mux_ = next;
    if (mux_ == Mux::waiting) wait_while_.start(aggregate_wait_time);
    actor_.state.synchronization = mux_ >= Mux::attached;
    actor_.state.collecting = mux_ >= Mux::collecting;
    actor_.state.distributing = mux_ == Mux::distributing;
    ntt_ |= mux_ != Mux::waiting;
  }
}

LacpPort::Mux LacpPort::next_mux() const {
  const bool selected = selected_ == Selected::selected;
  const bool may_collect = selected && partner_.state.synchronization && enough_in_sync_;
  const bool may_distribute = may_collect && partner_.state.collecting;
  switch (mux_) {
    case Mux::detached:
      return selected_ == Selected::unselected ? Mux::detached : Mux::waiting;
    case Mux::waiting:
      if (selected_ == Selected::unselected) return Mux::detached;
      return selected && !wait_while_.running() ? Mux::attached : Mux::waiting;
    case Mux::attached:
      if (!selected) return Mux::detached;
      return may_collect ? Mux::collecting : Mux::attached;
    case Mux::collecting:
      if (!may_collect) return Mux::attached;
      [[fallthrough]];
    case Mux::distributing:
      return may_distribute ? Mux::distributing : Mux::collecting;
  }
  return mux_;
}

// The periodic transmission and transmit machines (6.4.13, 6.4.16).

void LacpPort::start_periodic() {
  ntt_ = true;
  periodic_.start(periodic_time(partner_));
}

void LacpPort::transmit() {
  if (!ntt_ || receive_ == Receive::port_disabled) return;
  const net::TimePoint now = context_.scheduler.now();
  if (now < may_send_at_.front()) return held_back_.start_at(may_send_at_.front());
  std::shift_left(may_send_at_.begin(), may_send_at_.end(), 1);
  may_send_at_.back() = now + fast_periodic_time;
  ntt_ = false;
  send_lacpdu();

  const net::Duration period = periodic_time(partner_);
  const auto repeat = [frame = frame_of(Lacpdu{actor_, partner_}.encode())] { return frame; };
  keepalive_ = context_.devices.keep_alive(context_.port, net::no_interface,
                                           {now + period * 3 / 2, period, period, now + longest_stall, repeat});
}

void LacpPort::leave() {
  keepalive_ = nullptr;
  select(Selected::unselected);
  if (receive_ != Receive::port_disabled) send_lacpdu();
}

void LacpPort::send_lacpdu() {
  context_.counters.add(Event::lacpdus_sent);
  context_.devices.transmit(context_.port, net::no_interface, frame_of(Lacpdu{actor_, partner_}.encode()));
}

net::Buffer LacpPort::frame_of(net::Bytes pdu) const {
  net::Buffer frame;
  net::write_ethernet_header(frame, slow_protocols_group, source_, 0, fib::slow_protocols::ether_type);
  net::WireWriter{frame}.bytes(pdu);
  return frame;
}

std::optional<Participant> LacpPort::partner() const {
  return actor_.state.defaulted ? std::nullopt : std::optional{partner_};
}

std::optional<PartnerId> LacpPort::partner_id() const {
  if (actor_.state.defaulted || (partner_.system == actor_.system && partner_.key == actor_.key)) return std::nullopt;
  return PartnerId{partner_.system_priority, partner_.system, partner_.key,
                   partner_.state.aggregation ? std::nullopt : std::optional{partner_.port}};
}

MemberState LacpPort::state() const {
  if (receive_ == Receive::port_disabled) return MemberState::no_carrier;
  if (actor_.state.defaulted) return MemberState::no_partner;
  if (receive_ == Receive::expired) return MemberState::partner_expired;
  if (!partner_id()) return MemberState::looped;
  if (selected_ == Selected::unselected) return MemberState::other_partner;
  if (selected_ == Selected::standby) return matched_ ? MemberState::too_few_links : MemberState::partner_not_ready;
  if (mux_ == Mux::waiting) return MemberState::waiting;
  if (partner_.state.synchronization && !enough_in_sync_) return MemberState::too_few_links;
  return mux_ == Mux::distributing ? MemberState::active : MemberState::partner_not_ready;
}

}  // namespace hopd::bond
