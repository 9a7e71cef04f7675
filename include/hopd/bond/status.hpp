#pragma once

#include "hopd/link/bond_settings.hpp"
#include "hopd/net/counters.hpp"
#include "hopd/net/time.hpp"

namespace hopd::bond {

/// The flags of one end of a link, in the order of their bits (IEEE 802.1AX 6.4.2).
struct LacpState {
  bool activity = false;
  bool short_timeout = false;
  bool aggregation = false;
  bool synchronization = false;
  bool collecting = false;
  bool distributing = false;
  bool defaulted = false;
  bool expired = false;

  bool operator==(const LacpState&) const = default;
};

/// Those that are set.
std::vector<std::string_view> names(const LacpState& state);

/// One end of a link: the actor or the partner.
struct Participant {
  std::uint16_t system_priority = 0;
  net::MacAddress system;
  std::uint16_t key = 0;
  std::uint16_t port_priority = 0;
  std::uint16_t port = 0;
  LacpState state;

  bool operator==(const Participant&) const = default;
};

/// `active`, or the first reason why the member carries nothing.
enum class MemberState {
  active,
  no_carrier,
  no_partner,
  partner_expired,
  looped,
  other_partner,
  too_few_links,
  waiting,
  partner_not_ready,
  backup,
};

std::string_view name(MemberState state);
/// In a few words, for those who look for the fault. Empty for `active`.
std::string_view explain(MemberState state);

enum class Event : std::uint8_t {
  lacpdus_received,
  lacpdus_sent,
  markers_answered,
  malformed,
  /// A PDU on a member of an active-backup bond, a marker response, or a marker beyond the rate.
  ignored,
  timeouts,
  /// The partner's LACPDUs were missing, but so many frames came that they may have been lost here.
  timeouts_excused,
  /// The member was active, and ceased to be.
  failures,
  count,
};

std::string_view name(Event event);

struct MemberStatus {
  link::PortName name;
  std::optional<net::PortId> port;
  MemberState state = MemberState::no_carrier;
  net::Duration age{};
  /// Bits per second; 0 when unknown.
  std::uint64_t speed = 0;
  /// With LACP.
  std::optional<Participant> actor;
  /// As last heard, until it is given up.
  std::optional<Participant> partner;
  net::EventCounters<Event> counters;
};

struct BondStatus {
  link::BondSettings settings;
  /// What the interfaces on it see.
  link::PortState state;
  std::vector<MemberStatus> members;
};

struct MemberChange {
  std::string_view bond;
  const link::PortName& member;
  /// Nothing for one that is taken out.
  std::optional<MemberState> state;
};

}  // namespace hopd::bond
