#include "bond/bond.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "hopd/net/random.hpp"

namespace hopd::bond {
namespace {

/// A switch may miss the first.
constexpr unsigned announcements = 3;
constexpr net::Duration announcement_interval = 500ms;

/// The same in every run and release.
std::uint64_t digest_of(std::string_view text) {
  std::uint64_t digest = 0;
  for (const unsigned char byte : text) digest = net::Random{digest ^ byte}.next();
  return digest;
}

/// A member's own address would be in use twice once that member has left the bond.
net::MacAddress make_bond_mac(std::string_view bond, net::MacAddress first_member) {
  const std::uint64_t digest = digest_of(fmt::format("{} {}", bond, first_member));
  net::MacAddress mac{{0x02}};
  for (std::size_t i = 1; i < mac.bytes.size(); ++i) mac.bytes[i] = static_cast<std::uint8_t>(digest >> 8 * i);
  return mac;
}

}  // namespace

Bond::Bond(Shared& shared, net::PortId id)
    : shared_(shared), id_(id), announcement_(shared.scheduler, [this] { announce_move(); }) {}

void Bond::configure(const link::BondSettings& settings) {
  const bool is_new = !default_mac_;
  settings_ = settings;
  take_members(settings.members);
  if (is_new) default_mac_ = make_bond_mac(name(), members_.empty() ? net::MacAddress{} : members_.front().link.mac);
  for (Member& each : members_) configure_lacp(each, settings_.mac.value_or(*default_mac_));
  if (is_new) {
    // So that the interfaces begin with their MAC and MTU.
    state_ = derive_state();
  }
  open_filters();
}

void Bond::take_members(const std::vector<link::PortName>& names) {
  std::list<Member> before = std::exchange(members_, {});
  for (const link::PortName& name : names) {
    const auto port = shared_.devices.find(name);
    const auto known =
        std::ranges::find_if(before, [&](const Member& old) { return old.name == name && old.port == port; });
    if (known != before.end()) {
      members_.splice(members_.end(), before, known);
      continue;
    }
    Member& added = members_.emplace_back();
    added.name = name;
    added.port = port;
    if (port) added.link = shared_.devices.state(*port);
  }
  for (Member& gone : before) {
    if (gone.lacp) gone.lacp->leave();
    shared_.log.info("bond {}: {} is taken out", name(), to_string(gone.name));
    shared_.changes.emit({name(), gone.name, std::nullopt});
  }
}

void Bond::configure_lacp(Member& member, net::MacAddress system) {
  if (settings_.mode != link::BondMode::lacp || !member.port) {
    if (member.lacp) member.lacp->leave();
    return member.lacp.reset();
  }
  if (!member.lacp) {
    member.lacp.emplace(
        LacpPort::Context{shared_.scheduler, shared_.devices, *member.port, member.counters, [this] { update(); }});
  }
  member.lacp->configure(system, static_cast<std::uint16_t>(fib::bond_index(id_) + 1), settings_.rate);
  member.lacp->set_port_state(member.link);
}

void Bond::set_groups(const std::set<net::MacAddress>& groups) {
  if (std::exchange(groups_, groups) != groups) open_filters();
}

/// Members keep their own MACs, and pass the bond's as one more.
void Bond::open_filters() {
  std::set<net::MacAddress> all = groups_;
  all.insert({slow_protocols_group, settings_.mac.value_or(*default_mac_)});
  for (const Member& each : members_) {
    if (each.port) shared_.devices.set_groups(*each.port, all);
  }
}

void Bond::stop() {
  announcement_.stop();
  for (Member& each : members_) {
    if (each.lacp) each.lacp->leave();
    each.lacp.reset();
  }
}

Bond::Member& Bond::member(net::PortId port) { return *std::ranges::find(members_, port, &Member::port); }

void Bond::set_port_state(net::PortId port, const link::PortState& state) {
  Member& changed = member(port);
  changed.link = state;
  if (changed.lacp) changed.lacp->set_port_state(state);
  update();
}

void Bond::receive(net::PortId port, net::Bytes pdu) {
  Member& receiver = member(port);
  if (!receiver.lacp) return receiver.counters.add(Event::ignored);
  receiver.lacp->receive(pdu);
  update();
}

void Bond::update() {
  if (shared_.stopped) return;
  const std::optional<net::PortId> was_active = active_;
  settings_.mode == link::BondMode::lacp ? choose_by_lacp() : choose_active();

  // Flows are moved first: all else can wait.
  update_entry();
  const link::PortState before = std::exchange(state_, derive_state());
  if (state_ != before) shared_.listener.port_state(id_, state_);
  if (active_ && active_ != was_active) {
    announcements_left_ = announcements;
    announce_move();
  }
  for (Member& each : members_) {
    if (each.lacp) each.lacp->transmit();
    report(each);
  }
}

/// The selection logic (IEEE 802.1AX 6.4.14), for one aggregator.
void Bond::choose_by_lacp() {
  using Selected = LacpPort::Selected;
  active_.reset();
  choose_partner();
  const auto belongs = [&](const Member& each) { return each.lacp && partner_ && each.lacp->partner_id() == partner_; };
  unsigned two_way = 0, in_sync = 0;
  for (const Member& each : members_) {
    if (!belongs(each) || !each.lacp->is_two_way()) continue;
    ++two_way;
    in_sync += each.lacp->partner()->state.synchronization ? 1 : 0;
  }
  // The partner must not send into a bond that is down. Standby cannot wait for its sync, as it may wait for ours.
  const Selected chosen =
      two_way < settings_.min_links && settings_.min_links > 1 ? Selected::standby : Selected::selected;
  for (Member& each : members_) {
    if (each.lacp) each.lacp->select(belongs(each) ? chosen : Selected::unselected, in_sync >= settings_.min_links);
    each.state = each.lacp ? each.lacp->state() : MemberState::no_carrier;
  }
  if (std::ranges::count(members_, MemberState::active, &Member::state) >= settings_.min_links) return;
  for (Member& each : members_) {
    if (each.state == MemberState::active) each.state = MemberState::too_few_links;
  }
}

/// A bond that works keeps its partner. Any other takes the one with the most links that are ready, or else heard.
void Bond::choose_partner() {
  const auto merit = [&](const std::optional<PartnerId>& partner) {
    unsigned active = 0, ready = 0, heard = 0;
    for (const Member& each : members_) {
      if (!partner || !each.lacp || !each.lacp->is_current() || each.lacp->partner_id() != partner) continue;
      active += each.lacp->actor().state.distributing ? 1 : 0;
      ready += each.lacp->partner()->state.synchronization ? 1 : 0;
      ++heard;
    }
    return std::tuple{active >= settings_.min_links, heard >= settings_.min_links, ready, heard};
  };
  for (const Member& each : members_) {
    if (each.lacp && merit(each.lacp->partner_id()) > merit(partner_)) partner_ = each.lacp->partner_id();
  }
}

/// The active member stays so while it has a carrier, as each move loses packets.
void Bond::choose_active() {
  partner_.reset();
  const auto has_carrier = [](const Member& each) { return each.link.carrier; };
  auto chosen = std::ranges::find_if(
      members_, [&](const Member& each) { return has_carrier(each) && each.state == MemberState::active; });
  if (chosen == members_.end()) chosen = std::ranges::find_if(members_, has_carrier);
  const bool enough = std::ranges::count_if(members_, has_carrier) >= settings_.min_links;
  active_ = enough && chosen != members_.end() ? chosen->port : std::nullopt;
  for (Member& each : members_) {
    if (!has_carrier(each)) {
      each.state = MemberState::no_carrier;
    } else if (!active_) {
      each.state = MemberState::too_few_links;
    } else {
      each.state = each.port == active_ ? MemberState::active : MemberState::backup;
    }
  }
}

/// Every member counts for the MTU, so that it does not change with a failure.
link::PortState Bond::derive_state() const {
  link::PortState state{.mac = settings_.mac.value_or(*default_mac_)};
  if (!members_.empty()) state.mtu = members_.front().link.mtu;
  for (const Member& each : members_) {
    state.mtu = std::min(state.mtu, each.link.mtu);
    if (const auto longest = each.link.longest_frame) {
      state.longest_frame = std::min(state.longest_frame.value_or(*longest), *longest);
    }
    if (each.state != MemberState::active) continue;
    state.carrier = true;
    state.speed += each.link.speed;
  }
  return state;
}

void Bond::update_entry() {
  std::vector<net::PortId> all, collecting, distributing;
  for (const Member& each : members_) {
    if (!each.port) continue;
    const bool active = each.state == MemberState::active;
    all.push_back(*each.port);
    if (active || (each.lacp && each.lacp->takes_frames())) collecting.push_back(*each.port);
    if (active) distributing.push_back(*each.port);
  }
  auto& published = shared_.entries[fib::bond_index(id_)];
  if (published && std::tie(all, collecting, distributing) ==
                       std::tie(published->members, published->collecting, published->distributing)) {
    return;
  }
  std::vector<std::uint64_t> names;
  names.reserve(distributing.size());
  for (const net::PortId port : distributing) names.push_back(digest_of(to_string(member(port).name)));
  const auto entry = std::make_shared<fib::BondEntry>(fib::BondEntry{all, collecting, distributing});
  entry->deal(names);
  published = entry;
  shared_.listener.members(shared_.entries);
}

void Bond::report(Member& member) {
  const auto before = std::exchange(member.reported, member.state);
  if (before == member.state) return;
  member.since = shared_.scheduler.now();
  const std::string who = fmt::format("bond {}: {}", name(), to_string(member.name));
  if (member.state == MemberState::active) {
    shared_.log.info("{} is in use", who);
  } else if (before == MemberState::active) {
    member.counters.add(Event::failures);
    shared_.log.warning("{} is no longer in use, as {}", who, explain(member.state));
  } else {
    shared_.log.info("{} is not in use, as {}", who, explain(member.state));
  }
  shared_.changes.emit({name(), member.name, member.state});
}

void Bond::announce_move() {
  if (!active_) return;
  shared_.listener.moved(id_);
  if (--announcements_left_ != 0) announcement_.start(announcement_interval);
}

void Bond::clear_counters() {
  for (Member& each : members_) each.counters.clear();
}

const link::PortName* Bond::member_name(net::PortId port) const {
  const auto found = std::ranges::find(members_, port, &Member::port);
  return found != members_.end() ? &found->name : nullptr;
}

std::optional<net::PortId> Bond::own_member() const {
  const auto& entry = shared_.entries[fib::bond_index(id_)];
  return entry && !entry->distributing.empty() ? std::optional{entry->member_for(0)} : std::nullopt;
}

BondStatus Bond::status() const {
  BondStatus status{settings_, state_};
  for (const Member& each : members_) {
    status.members.push_back({.name = each.name,
                              .port = each.port,
                              .state = each.state,
                              .age = shared_.scheduler.now() - each.since,
                              .speed = each.link.speed,
                              .actor = each.lacp ? std::optional{each.lacp->actor()} : std::nullopt,
                              .partner = each.lacp ? each.lacp->partner() : std::nullopt,
                              .counters = each.counters});
  }
  return status;
}

}  // namespace hopd::bond
