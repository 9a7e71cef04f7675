#pragma once

#include <list>

#include "bond/lacp_port.hpp"
#include "hopd/bond/bonds.hpp"

namespace hopd::bond {

/// What all bonds share.
struct Shared {
  net::Scheduler& scheduler;
  net::Logger& log;
  link::Devices& devices;
  Bonds::Listener listener;
  fib::BondEntries entries;
  net::Signal<const MemberChange&> changes;
  bool stopped = false;
};

/// Decides which of its members carry traffic, and is one port to the interfaces on it.
class Bond {
 public:
  Bond(Shared& shared, net::PortId id);

  /// Tells only the partners of members that leave. `update` does the rest.
  void configure(const link::BondSettings& settings);
  /// Acts on all that has happened.
  void update();
  /// Takes leave of all partners.
  void stop();

  // For a port that is a member.
  void set_port_state(net::PortId port, const link::PortState& state);
  void receive(net::PortId port, net::Bytes pdu);

  void set_groups(const std::set<net::MacAddress>& groups);
  void clear_counters();

  net::PortId id() const { return id_; }
  const std::string& name() const { return settings_.name; }
  const link::PortState& state() const { return state_; }
  /// Null unless the port is a member.
  const link::PortName* member_name(net::PortId port) const;
  /// For the router's own frames, which all take one member and so keep their order.
  std::optional<net::PortId> own_member() const;
  BondStatus status() const;

 private:
  struct Member {
    link::PortName name;
    std::optional<net::PortId> port;
    link::PortState link;
    MemberState state = MemberState::no_carrier;
    /// As the log last had it.
    std::optional<MemberState> reported;
    net::TimePoint since;
    net::EventCounters<Event> counters;
    std::optional<LacpPort> lacp;
  };

  Member& member(net::PortId port);
  void take_members(const std::vector<link::PortName>& names);
  void configure_lacp(Member& member, net::MacAddress system);
  void open_filters();
  void choose_by_lacp();
  void choose_partner();
  void choose_active();
  link::PortState derive_state() const;
  void update_entry();
  void report(Member& member);
  void announce_move();

  Shared& shared_;
  const net::PortId id_;
  link::BondSettings settings_;
  /// In the order of the settings. Their timers point into them.
  std::list<Member> members_;
  /// It is made once, so that no change of members changes it.
  std::optional<net::MacAddress> default_mac_;
  link::PortState state_;
  std::set<net::MacAddress> groups_;
  /// With LACP: whom the bond leads to.
  std::optional<PartnerId> partner_;
  /// In active-backup.
  std::optional<net::PortId> active_;
  unsigned announcements_left_ = 0;
  net::Timer announcement_;
};

}  // namespace hopd::bond
