#include "config/sections/interface_checks.hpp"

#include <algorithm>
#include <utility>

#include "config/sections/sections.hpp"
#include "hopd/net/ipv6.hpp"

namespace hopd::config {
namespace {

using link::InterfaceSettings;
using link::InterfaceType;

void check_keys_fit_type(const InterfaceSettings& interface, const Place& place) {
  const auto only_for = [&](InterfaceType type, const char* key, bool is_set) {
    if (!is_set || interface.type == type) return;
    place[key].key_error("'{}' does not apply to a {} interface; remove it, or set 'type: {}'", key,
                         name(interface.type), name(type));
  };
  only_for(InterfaceType::point_to_point, "unnumbered", !interface.unnumbered.empty());
  only_for(InterfaceType::point_to_point, "peer", interface.peer.ipv4 || interface.peer.ipv6);
  only_for(InterfaceType::point_to_point, "peer_mac", interface.peer_mac.has_value());
  only_for(InterfaceType::multipoint, "map", !interface.map.empty());
  only_for(InterfaceType::broadcast, "neighbors", !interface.neighbors.empty());
  if (interface.type == InterfaceType::loopback) {
    only_for(InterfaceType::broadcast, "port", interface.port.has_value());
    only_for(InterfaceType::broadcast, "advertise", interface.advertise.has_value());
    only_for(InterfaceType::broadcast, "vlan", interface.vlan.has_value());
    return;
  }
  if (!interface.port && !interface.tunnel) {
    place["port"].error("interface {} has no port; add one such as 'port: {{linux: eth1}}', or 'type: loopback'",
                        quote(interface.name));
  }
  for (std::size_t i = 0; i < interface.addresses.size(); ++i) {
    const Place address = place["addresses"][i];
    const net::IpAddress own = interface.addresses[i].address;
    if (address.text().find_first_of("/ ") != std::string_view::npos || own.is_link_local()) continue;
    address.error("{0} has no prefix length; write it with its subnet's, as in {0}/{1}", own, own.is_ipv4() ? 24 : 64);
  }
}

bool is_link_local(const net::InterfaceAddress& own) { return own.address.is_link_local(); }

void check_ipv6_addresses(const InterfaceSettings& interface, const Place& place) {
  bool has_link_local = false;
  for (std::size_t i = 0; i < interface.addresses.size(); ++i) {
    const net::InterfaceAddress own = interface.addresses[i];
    if (own.address.is_ipv4() || !place[i].ok()) continue;
    if (!interface.has_ipv6()) {
      place[i].error("{} is an IPv6 address, but 'ipv6' is false; remove one of them", own.address);
    } else if (is_link_local(own) && interface.type == InterfaceType::loopback) {
      place[i].error("{} is link-local, and a loopback has no link; expected an address outside fe80::/10",
                     own.address);
    } else if (is_link_local(own) && std::exchange(has_link_local, true)) {
      place[i].error("{} is a second link-local address; an interface has one", own.address);
    } else if (!is_link_local(own) && own.network().host_bits() > 1 && own.address == own.network().address()) {
      place[i].warn(fmt::format("{} is the anycast address of all routers on {}; a host's is better, such as {}/{}",
                                own.address, own.network(), own.address.with_value(own.address.value() + 1),
                                own.length));
    }
  }
}

void check_unnumbered(const InterfaceSettings& interface, const InterfaceIndex& index, const Place& place) {
  if (interface.unnumbered.empty()) return;
  const InterfaceSettings* lender = index.find(interface.unnumbered);
  if (lender == nullptr) {
    place.error("{}", index.unknown(interface.unnumbered));
  } else if (!std::ranges::all_of(interface.addresses, is_link_local)) {
    place.error("an unnumbered interface has no address of its own; remove 'unnumbered' or 'addresses'");
  } else if (std::ranges::all_of(lender->addresses, is_link_local)) {
    place.error("{} has no address to borrow; name an interface that has one", quote(lender->name));
  } else if (!interface.has_ipv6() &&
             std::ranges::all_of(lender->addresses, [](const auto& own) { return own.address.is_ipv6(); })) {
    place.error("{} has only IPv6 addresses to borrow; add 'ipv6: true' here", quote(lender->name));
  }
}

void check_neighbors(const InterfaceSettings& interface, const InterfaceIndex& index, const Place& place) {
  const auto check = [&](net::IpAddress address, const char* key) {
    const bool is_here = std::ranges::count(interface.addresses, address, &net::InterfaceAddress::address) != 0;
    const InterfaceSettings* owner = is_here ? &interface : index.owner_of(address);
    const bool lacks_ipv6 = address.is_ipv6() && !interface.has_ipv6();
    if ((owner == nullptr && !lacks_ipv6) || place.gave_up()) return;
    const Place entry = place[key][to_string(address)];
    const Place at = entry.given() ? entry : place[key];
    if (owner != nullptr) {
      at.key_error("{} is this router's own address on {}; expected a neighbour's", address, quote(owner->name));
    } else {
      at.key_error("{} is an IPv6 address, and the interface has no IPv6; give it an address, or 'ipv6: true'",
                   address);
    }
  };
  for (const net::Family family : net::families) {
    if (interface.peer[family] && place["peer"].ok()) check(*interface.peer[family], "peer");
  }
  for (const auto& entry : interface.neighbors) check(entry.first, "neighbors");
  for (const auto& entry : interface.map) check(entry.first, "map");
}

/// Its port, or that one's members.
std::vector<link::PortName> devices_of(const InterfaceSettings& interface, std::span<const link::BondSettings> bonds) {
  if (!interface.port) return {};
  const auto bond = std::ranges::find(bonds, *interface.port, &link::BondSettings::port);
  return bond != bonds.end() ? bond->members : std::vector{*interface.port};
}

void check_mtu(const InterfaceSettings& interface, std::span<const link::PortName> devices, const Place& place) {
  if (interface.has_ipv6() && place.ok() && interface.mtu && *interface.mtu < net::ipv6::min_mtu) {
    return place.error("IPv6 needs an MTU of {} or more; raise it, or take IPv6 off the interface", net::ipv6::min_mtu);
  }
  // Only a warning, as such a file has always loaded.
  const std::uint16_t largest = link::mtu_within(link::longest_kernel_frame, interface.tagged());
  if (std::ranges::count(devices, link::PortKind::kernel, &link::PortName::kind) == 0 || interface.mtu <= largest)
    return;
  place.warn(
      fmt::format("a linux port's MTU ends at {}{}, so {}; lower it, or use a pci port", largest,
                  interface.tagged() ? " with a VLAN tag" : "",
                  interface.mtu > link::longest_kernel_frame ? "the port will not open" : "that is used instead"));
}

/// What only one interface can have.
class Claims {
 public:
  void claim_addresses(const InterfaceSettings& interface, const Place& place) {
    for (std::size_t i = 0; i < interface.addresses.size(); ++i) {
      const net::InterfaceAddress address = interface.addresses[i];
      if (!place[i].ok() || is_link_local(address)) continue;
      const std::string_view subnet_owner = subnets_.emplace(address.network(), interface.name).first->second;
      const auto [owner, is_new] = addresses_.emplace(address.address, interface.name);
      if (subnet_owner != interface.name) {
        place[i].error("the subnet {} is also on interface {}; a subnet can be on one interface only",
                       address.network(), quote(subnet_owner));
      } else if (!is_new) {
        place[i].error("{} is already an address of {}; give it once, or use 'unnumbered'", address.address,
                       quote(owner->second));
      }
    }
  }

  void claim_members(const link::BondSettings& bond, const Place& place) {
    for (std::size_t i = 0; i < bond.members.size(); ++i) {
      if (!place[i].ok()) continue;
      claim_device(bond.members[i], place[i]);
      members_.emplace(bond.members[i], bond.name);
    }
  }

  void claim_port(const InterfaceSettings& interface, const Place& place) {
    if (!interface.port || !place["port"].ok() || !place["vlan"].ok()) return;
    if (interface.port->kind != link::PortKind::bond) claim_device(*interface.port, place["port"]);
    claim_circuit(interface, interface.vlan.value_or(0), place[interface.vlan ? "vlan" : "port"]);
    std::set<std::uint16_t> circuits;
    for (const auto& [address, entry] : interface.map) {
      if (entry.vlan && circuits.insert(*entry.vlan).second)
        claim_circuit(interface, *entry.vlan, place["map"][to_string(address)]["vlan"]);
    }
  }

 private:
  void claim_device(const link::PortName& port, const Place& place) {
    const std::string device = port.device.substr(0, port.device.find(','));
    const bool in_kernel = port.kind == link::PortKind::kernel || port.kind == link::PortKind::tap;
    const auto [first, is_new] = ports_.emplace(std::pair{in_kernel, device}, port);
    if (const auto member = members_.find(first->second); member != members_.end()) {
      place.error("{} is already a member of bond {}, which alone can use it; name another port",
                  to_string(member->first), quote(member->second));
    } else if (first->second != port) {
      place.error("this device is already used as {}; spell it the same way", to_string(first->second));
    } else if (is_new && ports_.size() == net::max_ports + 1) {
      place.error("too many ports; the limit is {}, but VLANs share a port", net::max_ports);
    }
  }

  void claim_circuit(const InterfaceSettings& interface, std::uint16_t vlan, const Place& place) {
    if (!place.ok()) return;
    const std::string_view owner = circuits_.emplace(std::pair{*interface.port, vlan}, interface.name).first->second;
    if (owner == interface.name) return;
    place.error("{} {} already carries interface {}; use another port or VLAN", to_string(*interface.port),
                vlan == 0 ? "untagged" : fmt::format("VLAN {}", vlan), quote(owner));
  }

  std::map<net::IpAddress, std::string_view> addresses_;
  std::map<net::IpPrefix, std::string_view> subnets_;
  std::map<std::pair<bool, std::string>, link::PortName> ports_;
  std::map<link::PortName, std::string_view> members_;
  std::map<std::pair<link::PortName, std::uint16_t>, std::string_view> circuits_;
};

template <typename Map, typename Key>
const InterfaceSettings* look_up(const Map& map, const Key& key) {
  const auto found = map.find(key);
  return found == map.end() ? nullptr : found->second;
}

}  // namespace

InterfaceIndex::InterfaceIndex(std::span<const InterfaceSettings> interfaces) : all_(interfaces) {
  for (const InterfaceSettings& interface : interfaces) {
    names_.emplace_back(interface.name);
    by_name_.emplace(interface.name, &interface);
    for (const net::InterfaceAddress& own : interface.addresses) {
      if (!is_link_local(own)) by_address_.emplace(own.address, &interface);
    }
    if (!interface.port || interface.port->kind != link::PortKind::kernel) continue;
    const std::string& device = interface.port->device;
    by_kernel_name_.emplace(interface.vlan ? fmt::format("{}.{}", device, *interface.vlan) : device, &interface);
  }
}

const InterfaceSettings* InterfaceIndex::find(std::string_view name) const { return look_up(by_name_, name); }

const InterfaceSettings* InterfaceIndex::find_by_kernel_name(std::string_view name) const {
  return look_up(by_kernel_name_, name);
}

const InterfaceSettings* InterfaceIndex::owner_of(net::IpAddress address) const {
  return look_up(by_address_, address);
}

bool InterfaceIndex::is_adjacent(net::IpAddress address) const {
  return std::any_of(by_name_.begin(), by_name_.end(), [&](auto& entry) { return is_on_link(*entry.second, address); });
}

std::string InterfaceIndex::unknown(std::string_view name) const {
  const InterfaceSettings* on_port = find_by_kernel_name(name);
  return fmt::format("interface {} does not exist; {}", quote(name),
                     on_port != nullptr ? fmt::format("did you mean '{}'?", on_port->name) : suggest(name, names_));
}

bool is_on_link(const InterfaceSettings& interface, net::IpAddress address) {
  const auto covers = [&](const net::InterfaceAddress& own) { return own.network().contains(address); };
  return interface.has_peer(address) || interface.map.contains(address) ||
         std::any_of(interface.addresses.begin(), interface.addresses.end(), covers);
}

void check_interfaces(const router::Settings& router, const InterfaceIndex& index, const Place& root) {
  const std::span<const InterfaceSettings> interfaces = router.interfaces;
  const Place place = root["interfaces"];
  if (interfaces.size() > net::max_interfaces) {
    return place.key_error("{} interfaces are too many; the limit is {}", interfaces.size(), net::max_interfaces);
  }
  Claims claims;
  for (const link::BondSettings& bond : router.bonds) claims.claim_members(bond, root["bonds"][bond.name]["members"]);
  for (const InterfaceSettings& interface : interfaces) {
    const Place here = place[interface.name];
    if (!here["type"].given() || here["type"].ok()) check_keys_fit_type(interface, here);
    check_ipv6_addresses(interface, here["addresses"]);
    check_unnumbered(interface, index, here["unnumbered"]);
    check_neighbors(interface, index, here);
    check_advertise(interface, here["advertise"]);
    check_mtu(interface, devices_of(interface, router.bonds), here["mtu"]);
    claims.claim_addresses(interface, here["addresses"]);
    claims.claim_port(interface, here);
  }
  check_tunnels(index, place);
}

}  // namespace hopd::config
