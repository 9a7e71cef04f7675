#include "kernel/mirrors.hpp"

#include <net/if.h>

#include <system_error>

#include "hopd/kernel/settings.hpp"
#include "hopd/net/ipv6.hpp"

namespace hopd::kernel {
namespace {

struct LinkOption {
  std::string_view family;
  std::string_view key;
  bool on;
};

constexpr auto link_options = std::to_array<LinkOption>({
    // hopd forwards, and checks the way back.
    {"ipv4", "forwarding", false},
    {"ipv4", "rp_filter", false},
    // A router takes no routes from redirects and advertisements.
    {"ipv4", "accept_redirects", false},
    {"ipv6", "accept_redirects", false},
    {"ipv6", "accept_ra", false},
    {"ipv4", "ignore_routes_with_linkdown", true},
    {"ipv6", "ignore_routes_with_linkdown", true},
    // Else an address takes the later ones of its subnet with it.
    {"ipv4", "promote_secondaries", true},
    // A macvlan device's address is to be known by that device's MAC alone.
    {"ipv4", "arp_ignore", true},
    // "None": the link-local address is hopd's.
    {"ipv6", "addr_gen_mode", true},
});

/// Keeps the first failure. True when there was none here.
bool succeeds(int error, std::string_view what, std::string& problem) {
  if (error != 0 && problem.empty()) {
    problem = fmt::format("Linux refuses {}: {}", what, std::generic_category().message(error));
  }
  return error == 0;
}

void set_options(const Tap& tap, const std::string& name, std::string& problem) {
  for (const auto& [family, key, on] : link_options) {
    const int error = tap.set_option(family, key, on);
    // Linux may have no IPv6.
    if (error != ENOENT) succeeds(error, fmt::format("net.{}.conf.{}.{}", family, name, key), problem);
  }
}

}  // namespace

void Mirrors::prepare(const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    if (!mirrors_.contains(name)) prepared_.try_emplace(name, name);
  }
}

void Mirrors::set_plans(const std::vector<MirrorPlan>& plans) {
  std::map<std::string, Mirror> before = std::exchange(mirrors_, {});
  for (const MirrorPlan& plan : plans) {
    const auto known = before.find(plan.name);
    if (known == before.end() || known->second.plan.port.has_value() != plan.port.has_value() ||
        known->second.plan.resolves != plan.resolves) {
      mirrors_.emplace(plan.name, Mirror{plan});
    } else {
      mirrors_.insert(before.extract(known)).position->second.plan = plan;
    }
  }
  remove(before);
}

/// Closing the files is not enough, as the workers may hold them a little longer. And Linux takes some 25 ms to remove
/// a link, or a whole group.
void Mirrors::remove(const std::map<std::string, Mirror>& mirrors) {
  constexpr std::uint32_t group = 0x686f7064;  // "hopd"
  std::vector<net::Buffer> requests;
  for (const auto& [name, mirror] : mirrors) {
    if (mirror.tap) requests.push_back(netlink::set_link_group(mirror.tap->index(), group));
  }
  if (requests.empty()) return;
  requests.push_back(netlink::remove_links(group));
  client_.request(requests);
}

bool Mirrors::reconcile() {
  bool all_in_place = true;
  for (auto& [name, mirror] : mirrors_) {
    mirror.problem.clear();
    if (mirror.tap && links_.find(mirror.tap->index()) == nullptr) {
      mirror = {mirror.plan};
      events_.add(Event::mirrors_restored);
    }
    if (!mirror.tap) create(mirror);
    if (mirror.tap) {
      reconcile_link(mirror);
      reconcile_addresses(mirror);
      reconcile_neighbors(mirror);
    }
    all_in_place &= mirror.problem.empty();
  }
  return all_in_place;
}

void Mirrors::create(Mirror& mirror) {
  const MirrorPlan& plan = mirror.plan;
  try {
    prepared_.try_emplace(plan.name, plan.name);
  } catch (const std::runtime_error& failure) {
    mirror.problem = failure.what();
    return;
  }
  const Tap& tap = mirror.tap.emplace(std::move(prepared_.extract(plan.name).mapped()));
  set_options(tap, plan.name, mirror.problem);
  const unsigned flags = IFF_UP | (plan.resolves ? 0 : IFF_NOARP);
  succeeds(client_.request(netlink::set_link(tap.index(), plan.mac, plan.mtu, flags)), "the link", mirror.problem);
  links_.links[tap.index()] = {tap.index(), true, false, plan.mtu, plan.mac.value_or(net::MacAddress{})};
}

void Mirrors::reconcile_link(Mirror& mirror) {
  const MirrorPlan& plan = mirror.plan;
  netlink::Link& link = links_.links.at(mirror.tap->index());
  const auto mac = plan.mac != link.mac ? plan.mac : std::nullopt;
  if ((mac || link.mtu != plan.mtu) &&
      succeeds(client_.request(netlink::set_link(link.index, mac, plan.mtu, 0)), "the MAC or MTU", mirror.problem)) {
    link.mac = mac.value_or(link.mac);
    // Linux starts IPv6 afresh on a link whose MTU was too small for it.
    if (std::exchange(link.mtu, plan.mtu) < net::ipv6::min_mtu) {
      set_options(*mirror.tap, plan.name, mirror.problem);
      mirror.ipv6.reset();
    }
  }
  if (mirror.ipv6 != plan.ipv6) {
    mirror.tap->set_option("ipv6", "disable_ipv6", !plan.ipv6);
    mirror.ipv6 = plan.ipv6;
  }
  if (mirror.carrier != plan.carrier &&
      succeeds(mirror.tap->set_carrier(plan.carrier), "the carrier", mirror.problem)) {
    mirror.carrier = plan.carrier;
  }
}

void Mirrors::reconcile_addresses(Mirror& mirror) {
  std::vector<netlink::Address> wanted = mirror.plan.addresses;
  for (netlink::Address& address : wanted) address.link = mirror.tap->index();
  const auto remove_unwanted = [&](net::Family family) {
    std::erase_if(mirror.addresses, [&](const netlink::Address& address) {
      if (address.own.family() != family || std::ranges::find(wanted, address) != wanted.end()) return false;
      client_.request(netlink::remove_address(address));
      links_.addresses.erase(address);
      return true;
    });
  };

  // IPv6 cannot have an address with two lengths. IPv4 loses a link's routes with its last address.
  remove_unwanted(net::Family::ipv6);
  for (const netlink::Address& address : wanted) {
    mirror.addresses.insert(address);
    if (links_.addresses.contains(address)) continue;
    const int error = client_.request(netlink::add_address(address));
    if (error != EEXIST) succeeds(error, fmt::format("the address {}", address.own), mirror.problem);
  }
  remove_unwanted(net::Family::ipv4);
}

void Mirrors::reconcile_neighbors(Mirror& mirror) {
  const netlink::Link& link = links_.links.at(mirror.tap->index());
  if (mirror.neighbors == mirror.plan.neighbors && mirror.neighbors_for == link) return;
  std::vector<net::Buffer> additions;
  for (const auto& [address, mac] : mirror.plan.neighbors) {
    if (address.is_ipv4() || mirror.plan.ipv6) additions.push_back(netlink::add_neighbor(link.index, address, mac));
  }
  for (const auto& [address, mac] : std::exchange(mirror.neighbors, mirror.plan.neighbors)) {
    if (!mirror.neighbors.contains(address)) client_.request(netlink::remove_neighbor(link.index, address));
  }
  mirror.neighbors_for = link;
  for (const int error : client_.request(additions)) {
    if (!succeeds(error, "a static neighbour", mirror.problem)) mirror.neighbors_for = {};
  }
}

link::Adopted Mirrors::adopted_by(const Mirror& mirror) const {
  link::Adopted adopted;
  std::size_t count = 0;
  const auto adopt_addresses = [&](const netlink::Link& link) {
    for (const auto& [address, tentative] : links_.addresses_of(link.index)) {
      const net::IpAddress own = address.own.address;
      const auto is_planned = [&](const netlink::Address& planned) { return planned.own.address == own; };
      if (tentative || !own.is_unicast() || std::ranges::any_of(mirror.plan.addresses, is_planned)) continue;
      if (count++ >= max_adopted) return;
      if (link.macvlan_on != 0 || own.is_link_local()) adopted.linux_answers_for.push_back(own);
      if (own.is_link_local()) continue;
      const bool has_subnet = address.peer.is_unspecified() && address.own.length != 0;
      adopted.addresses.push_back(has_subnet ? address.own : net::InterfaceAddress{own});
    }
  };
  const netlink::Link* own = mirror.tap ? links_.find(mirror.tap->index()) : nullptr;
  if (own == nullptr || !own->up) return adopted;
  adopt_addresses(*own);
  for (const auto& [index, link] : links_.links) {
    if (link.macvlan_on != own->index || !link.up || adopted.macs.size() == max_adopted) continue;
    adopted.macs.push_back(link.mac);
    adopt_addresses(link);
  }
  return adopted;
}

std::vector<MirrorStatus> Mirrors::status() const {
  std::vector<MirrorStatus> all;
  for (const auto& [name, mirror] : mirrors_) {
    const netlink::Link* link = mirror.tap ? links_.find(mirror.tap->index()) : nullptr;
    all.push_back({mirror.plan.interface, name, link != nullptr ? link->index : 0, link != nullptr && link->up,
                   mirror.carrier, adopted_by(mirror), mirror.problem});
  }
  return all;
}

std::vector<link::MirrorTap> Mirrors::taps() const {
  std::vector<link::MirrorTap> all;
  for (const auto& [name, mirror] : mirrors_) {
    if (mirror.tap && mirror.plan.port) all.push_back({mirror.plan.interface, *mirror.plan.port, mirror.tap->file()});
  }
  return all;
}

std::map<net::InterfaceId, int> Mirrors::links_by_interface() const {
  std::map<net::InterfaceId, int> all;
  for (const auto& [name, mirror] : mirrors_) {
    if (mirror.tap) all[mirror.plan.interface] = mirror.tap->index();
  }
  return all;
}

std::map<int, net::InterfaceId> Mirrors::interfaces_by_link() const {
  std::map<int, net::InterfaceId> all;
  for (const auto& [interface, index] : links_by_interface()) all[index] = interface;
  for (const auto& [index, link] : links_.links) {
    if (const auto parent = all.find(link.macvlan_on); parent != all.end()) all[index] = parent->second;
  }
  return all;
}

}  // namespace hopd::kernel
