#include "config/sections/sections.hpp"
#include "hopd/fib/bond_entry.hpp"

namespace hopd::config {
namespace {

void check_bond(const link::BondSettings& bond, const Place& place) {
  if (bond.mac && bond.mac->is_multicast()) {
    place["mac"].error("{} is a multicast address; expected a station's, such as 02:00:00:00:00:01", *bond.mac);
  }
  if (!place["members"].ok() || !place["members"].given()) return;
  if (bond.members.empty()) {
    place["members"].error("a bond needs a member; add some, as in 'members: [{{linux: eth1}}, {{linux: eth2}}]'");
  } else if (bond.min_links > bond.members.size()) {
    place["min_links"].error("the bond would never be up, as it has only {} of {} members; lower 'min_links'",
                             bond.members.size(), bond.min_links);
  }
  if (bond.mode != link::BondMode::lacp && bond.rate != link::BondSettings{}.rate) {
    place["rate"].warn("'rate' does nothing without LACP; remove it, or set 'mode: lacp'");
  }
}

}  // namespace

Format<std::vector<link::BondSettings>> bonds_section() {
  using S = link::BondSettings;
  using Mode = link::BondMode;
  using Rate = link::LacpRate;
  const auto mode = keyword<Mode>(
      {{name(Mode::lacp), Mode::lacp}, {"802.3ad", Mode::lacp}, {name(Mode::active_backup), Mode::active_backup}});
  const auto rate = keyword<Rate>({{name(Rate::fast), Rate::fast}, {name(Rate::slow), Rate::slow}});
  const auto bond = section<S>(
      {
          field("members", &S::members, list(port_name(PortRole::member)), "Its ports."),
          field("mode", &S::mode, mode, "All members that LACP agrees on, or one at a time."),
          field("rate", &S::rate, rate, "LACP: whether the partner sends each second, or every 30."),
          field("min_links", &S::min_links, number<std::uint8_t>(1, net::max_ports),
                "With fewer usable members, the bond is down."),
          field("mac", &S::mac, optional(mac()), "Default: made from its name and its first member's address."),
      },
      1);
  return keyed_list(&S::name, name_of("a bond"), bond);
}

void check_bonds(const router::Settings& router, const Place& root) {
  if (router.bonds.size() > fib::max_bonds) {
    root["bonds"].key_error("{} bonds are too many; the limit is {}", router.bonds.size(), fib::max_bonds);
  }
  std::vector<std::string_view> names;
  for (const link::BondSettings& bond : router.bonds) {
    names.emplace_back(bond.name);
    const Place place = root["bonds"][bond.name];
    check_bond(bond, place);
    if (std::ranges::count(router.interfaces, bond.port(), &link::InterfaceSettings::port) != 0) continue;
    place.warn(fmt::format("no interface uses bond {}; give one 'port: {{bond: {}}}'", quote(bond.name), bond.name));
  }
  for (const link::InterfaceSettings& interface : router.interfaces) {
    const auto& port = interface.port;
    if (!port || port->kind != link::PortKind::bond || std::ranges::count(names, port->device) != 0) continue;
    root["interfaces"][interface.name]["port"]["bond"].error(
        "bond {} does not exist; {}", quote(port->device),
        names.empty() ? "add it to 'bonds'" : suggest(port->device, names));
  }
}

}  // namespace hopd::config
