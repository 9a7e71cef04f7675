#include "mgmt/commands/bond.hpp"

#include "hopd/bond/bonds.hpp"
#include "hopd/dataplane/telemetry.hpp"
#include "hopd/fib/fib.hpp"
#include "mgmt/commands/commands.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {
namespace {

json::value speed_or_null(std::uint64_t speed) { return speed == 0 ? json::value{} : json::value(speed); }

json::value participant_json(const std::optional<bond::Participant>& end) {
  if (!end) return nullptr;
  const auto flags = names(end->state);
  return json::object{{"system", string_of(end->system)},
                      {"system_priority", end->system_priority},
                      {"key", end->key},
                      {"port", end->port},
                      {"port_priority", end->port_priority},
                      {"flags", json::array(flags.begin(), flags.end())}};
}

json::object member_json(const bond::MemberStatus& member, const dataplane::Status& dataplane) {
  const auto port = std::ranges::find(dataplane.ports, member.name, &dataplane::PortStatus::name);
  const auto driver_count = [&](const char* counter) -> std::uint64_t {
    if (port == dataplane.ports.end()) return 0;
    const auto found = port->counters.extended.find(counter);
    return found != port->counters.extended.end() ? found->second : 0;
  };
  return {{"port", string_of(member.name)},
          {"state", name(member.state)},
          {"reason", string_or_null(explain(member.state))},
          {"age_seconds", seconds_of(member.age)},
          {"speed_bps", speed_or_null(member.speed)},
          {"actor", participant_json(member.actor)},
          {"partner", participant_json(member.partner)},
          {"rx_packets", driver_count("rx_good_packets")},
          {"tx_packets", driver_count("tx_good_packets")},
          {"counters", object_of(member.counters.list())}};
}

json::object bond_json(const bond::BondStatus& bond, const dataplane::Status& dataplane) {
  json::array members;
  for (const bond::MemberStatus& member : bond.members) members.push_back(member_json(member, dataplane));
  return {{"name", bond.settings.name},
          {"state", bond.state.carrier ? "up" : "down"},
          {"mode", name(bond.settings.mode)},
          {"rate", string_or_null(bond.settings.mode == link::BondMode::lacp ? name(bond.settings.rate) : "")},
          {"min_links", bond.settings.min_links},
          {"mac", string_of(bond.state.mac)},
          {"bandwidth_bps", speed_or_null(bond.state.speed)},
          {"members", std::move(members)}};
}

std::string partner_text(const json::object& member) {
  const json::value& partner = member.at("partner");
  if (partner.is_null()) return "-";
  return fmt::format("{} key {} port {}", cell(partner, "system"), cell(partner, "key"), cell(partner, "port"));
}

std::string bonds_text(const json::value& bonds) {
  std::string text;
  for (const json::value& bond : bonds.as_array()) {
    text +=
        fmt::format("{}{} is {}: {}{}, min_links {}, {}, bandwidth {}\n", text.empty() ? "" : "\n", cell(bond, "name"),
                    cell(bond, "state"), cell(bond, "mode"), bond.at("rate").is_null() ? "" : ' ' + cell(bond, "rate"),
                    cell(bond, "min_links"), cell(bond, "mac"), cell(bond, "bandwidth_bps"));
    text += describe(bond.at("members"), {{"Member", "port"},
                                          {"State", "state"},
                                          {"For", "age_seconds"},
                                          {"Partner", partner_text},
                                          {"In", "rx_packets"},
                                          {"Out", "tx_packets"},
                                          {"Not in use, as", "reason"}});
  }
  return text.empty() ? describe(bonds) : text;
}

void show_bonds(const Daemon& daemon, const Arguments& arguments, Reply& reply) {
  const auto only = arguments.text("bond");
  const dataplane::Status dataplane = daemon.telemetry.status();
  json::array bonds;
  for (const bond::BondStatus& bond : daemon.router.bonds().status()) {
    if (!only || bond.settings.name == only) bonds.push_back(bond_json(bond, dataplane));
  }
  if (only && bonds.empty()) throw std::runtime_error{fmt::format("there is no bond '{}'", *only)};
  reply.result(bonds);
}

}  // namespace

void add_bond_commands(Grammar& grammar, const Daemon& daemon) {
  const auto bond_names = [&daemon] {
    std::vector<std::string> all;
    for (const bond::BondStatus& bond : daemon.router.bonds().status()) all.push_back(bond.settings.name);
    return all;
  };
  grammar.add({
      .words = "show bonds",
      .help = "Show each bond's members and partners, and why one is not in use",
      .parameters = {optional("bond", "NAME", "Only this bond", bond_names)},
      .run = [&daemon](const Arguments& arguments, Reply& reply) { show_bonds(daemon, arguments, reply); },
      .text = bonds_text,
  });
}

json::value member_or_null(const router::Router& router, std::optional<net::PortId> port) {
  const link::PortName* member = port ? router.bonds().member_name(*port) : nullptr;
  return member != nullptr ? string_of(*member) : nullptr;
}

json::value members_in_use(const router::Router& router, net::InterfaceId interface) {
  const link::Interface* found = router.interfaces().find(interface);
  if (found == nullptr || !found->port || !fib::is_bond(*found->port)) return nullptr;
  json::array members;
  if (const fib::BondEntry* bond = router.fib().interfaces().bond(*found->port)) {
    for (const net::PortId port : bond->distributing) members.push_back(member_or_null(router, port));
  }
  return members;
}

void follow_members(LiveStream& stream, router::Router& router) {
  stream.follow(router.bonds().on_change([&stream](const bond::MemberChange& change) {
    stream.emit([&] {
      return json::object{{"time", timestamp()},
                          {"type", "member"},
                          {"bond", change.bond},
                          {"port", string_of(change.member)},
                          {"state", change.state ? name(*change.state) : "removed"}};
    });
  }));
}

std::string member_event_text(const json::value& event) {
  return fmt::format("{} of {} {}\n", cell(event, "port"), cell(event, "bond"), cell(event, "state"));
}

void write_bond_metrics(Exposition& out, const router::Router& router) {
  const std::vector<bond::BondStatus> bonds = router.bonds().status();
  out.gauge("bond_up", "Whether a bond has enough members in use.");
  for (const auto& bond : bonds) out.sample(bond.state.carrier, {{"bond", bond.settings.name}});
  out.gauge("bond_member_active", "Whether a member carries traffic.");
  for (const auto& bond : bonds) {
    for (const auto& member : bond.members) {
      out.sample(member.state == bond::MemberState::active,
                 {{"bond", bond.settings.name}, {"port", to_string(member.name)}});
    }
  }
  out.counter("bond_member_events", "A member's LACPDUs, timeouts and failures.");
  for (const auto& bond : bonds) {
    for (const auto& member : bond.members) {
      for (const auto& [event, count] : member.counters.list()) {
        out.sample(count, {{"bond", bond.settings.name}, {"port", to_string(member.name)}, {"event", event}});
      }
    }
  }
}

}  // namespace hopd::mgmt
