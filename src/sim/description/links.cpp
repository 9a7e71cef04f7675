// Which interfaces are joined. Each rule leaves alone what a surer one has placed.

#include <algorithm>

#include "sim/description/draft.hpp"
#include "sim/description/partition.hpp"

namespace hopd::sim {
namespace {

using link::InterfaceSettings;
using link::InterfaceType;

std::uint16_t circuit_of(const InterfaceSettings& interface, const link::MapEntry& entry) {
  return entry.vlan.value_or(interface.vlan.value_or(0));
}

/// Every interface that can have a neighbour, once for each of its circuits. Sorted.
std::vector<Description::End> possible_ends(const Description& description) {
  std::set<Description::End> ends;
  for (std::size_t router = 0; router < description.routers.size(); ++router) {
    for (const InterfaceSettings& interface : description.routers[router].settings.interfaces) {
      if (interface.type == InterfaceType::loopback) continue;
      ends.insert({router, interface.name, interface.vlan.value_or(0)});
      for (const auto& [address, entry] : interface.map)
        ends.insert({router, interface.name, circuit_of(interface, entry)});
    }
  }
  return {ends.begin(), ends.end()};
}

class LinkFinder {
 public:
  explicit LinkFinder(Draft& draft)
      : draft_(draft), description_(draft.description), ends_(possible_ends(description_)), joined_(ends_.size()) {}

  void run() {
    join_given();
    given_ = placed_;
    for_each_free([this](const InterfaceKey& key) { join_tunnel(key); });
    for_each_free([this](const InterfaceKey& key) { join_mapped(key); });
    for_each_free([this](const InterfaceKey& key) { join_peer(key); });
    join_subnets();
    make_links();
  }

 private:
  const InterfaceSettings& settings(const InterfaceKey& key) const { return draft_.settings_of(key); }

  template <typename Visit>
  void for_each_free(Visit visit) {
    for (std::size_t router = 0; router < description_.routers.size(); ++router) {
      for (const InterfaceSettings& interface : description_.routers[router].settings.interfaces) {
        const InterfaceKey key{router, interface.name};
        if (interface.type != InterfaceType::loopback && !given_.contains(key)) visit(key);
      }
    }
  }

  std::size_t number_of(const InterfaceKey& key, std::optional<std::uint16_t> circuit = {}) const {
    const Description::End end{key.first, key.second, circuit.value_or(settings(key).vlan.value_or(0))};
    return static_cast<std::size_t>(std::ranges::lower_bound(ends_, end) - ends_.begin());
  }

  bool speaks_from(const InterfaceKey& key, net::IpAddress address) const {
    const auto& addresses = addresses_of(description_.routers[key.first], settings(key));
    return std::ranges::count(addresses, address, &net::InterfaceAddress::address) != 0;
  }

  /// The interfaces of other routers that a neighbour of `key` with this address could be.
  std::vector<InterfaceKey> speakers(const InterfaceKey& key, net::IpAddress address) const {
    std::vector<InterfaceKey> found;
    const auto owners = draft_.owners.find(address);
    if (owners == draft_.owners.end()) return found;
    for (const auto& [router, owner] : owners->second) {
      for (const InterfaceSettings& interface : description_.routers[router].settings.interfaces) {
        const InterfaceKey other{router, interface.name};
        const bool alike =
            interface.type != InterfaceType::loopback && interface.port.has_value() == settings(key).port.has_value();
        if (router == key.first || !alike || given_.contains(other)) continue;
        if (interface.name == owner || interface.unnumbered == owner) found.push_back(other);
      }
    }
    return found;
  }

  /// The circuit on which `from` reaches `to`, if its map says so.
  std::optional<std::uint16_t> mapped_circuit(const InterfaceKey& from, const InterfaceKey& to) const {
    for (const auto& [address, entry] : settings(from).map) {
      if (speaks_from(to, address)) return circuit_of(settings(from), entry);
    }
    return std::nullopt;
  }

  void join_circuits(const InterfaceKey& one, const InterfaceKey& other) {
    joined_.join(number_of(one, mapped_circuit(one, other)), number_of(other, mapped_circuit(other, one)));
    placed_.insert({one, other});
  }

  void join_given() {
    for (const std::vector<InterfaceKey>& link : draft_.given_links) {
      placed_.insert(link.begin(), link.end());
      for (const InterfaceKey& one : link) {
        for (const InterfaceKey& other : link) {
          const bool both_unmapped = settings(one).map.empty() && settings(other).map.empty();
          if (link.size() == 2 || both_unmapped || mapped_circuit(one, other)) join_circuits(one, other);
        }
      }
    }
  }

  /// Ends that take each other's packets, whatever their addresses inside.
  void join_tunnel(const InterfaceKey& key) {
    for (const net::IpAddress endpoint : endpoints_of(settings(key))) {
      const auto owners = draft_.owners.find(endpoint);
      if (owners == draft_.owners.end()) continue;
      const net::TunnelId wanted = settings(key).tunnel->id_of(endpoint).reversed();
      for (const auto& [router, owner] : owners->second) {
        for (const InterfaceSettings& other : description_.routers[router].settings.interfaces) {
          const auto takes = [&](net::IpAddress back) { return other.tunnel->id_of(back) == wanted; };
          if (std::ranges::any_of(endpoints_of(other), takes))
            joined_.join(number_of(key), number_of({router, other.name}));
        }
      }
    }
  }

  void join_mapped(const InterfaceKey& key) {
    for (const auto& [address, entry] : settings(key).map) {
      for (const InterfaceKey& other : speakers(key, address)) {
        if (entry.vlan) {
          join_circuits(key, other);
        } else {
          // Others on the same untagged network are still found by their subnet.
          joined_.join(number_of(key), number_of(other, mapped_circuit(other, key)));
        }
      }
    }
  }

  bool names_as_peer(const InterfaceKey& key, const InterfaceKey& other) const {
    return std::ranges::any_of(net::families, [&](net::Family family) {
      const auto& peer = settings(key).peer[family];
      return peer && !peer->is_link_local() && speaks_from(other, *peer);
    });
  }

  /// Those that name `key` in turn, or else have the address for themselves.
  std::vector<InterfaceKey> peers_of(const InterfaceKey& key) const {
    std::set<InterfaceKey> mutual;
    std::set<InterfaceKey> owning;
    for (const net::Family family : net::families) {
      if (!settings(key).peer[family]) continue;
      for (const InterfaceKey& other : speakers(key, *settings(key).peer[family])) {
        if (names_as_peer(other, key)) mutual.insert(other);
        if (settings(other).unnumbered.empty() && !settings(other).peer[family]) owning.insert(other);
      }
    }
    const std::set<InterfaceKey>& found = mutual.empty() ? owning : mutual;
    return {found.begin(), found.end()};
  }

  /// Parallel links between the same two addresses cannot be told apart.
  void join_peer(const InterfaceKey& key) {
    const std::vector<InterfaceKey> peers = peers_of(key);
    if (peers.size() != 1 || peers_of(peers.front()).size() > 1) return;
    joined_.join(number_of(key), number_of(peers.front(), mapped_circuit(peers.front(), key)));
  }

  /// Two are on one link if each has its address in the other's subnet, so that a wrong mask shows as one.
  void join_subnets() {
    struct Member {
      net::IpAddress address;
      std::size_t end;
    };
    // Wires and tunnels apart.
    std::map<std::pair<bool, net::IpPrefix>, std::vector<Member>> subnets;
    for_each_free([&](const InterfaceKey& key) {
      if (placed_.contains(key)) return;
      for (const net::InterfaceAddress& own : settings(key).addresses) {
        if (own.address.is_link_local() || own.network().is_host()) continue;
        subnets[{settings(key).port.has_value(), own.network()}].push_back({own.address, number_of(key)});
      }
    });
    for (auto outer = subnets.begin(); outer != subnets.end(); ++outer) {
      const auto& [wired, prefix] = outer->first;
      for (auto inner = outer; inner != subnets.end(); ++inner) {
        if (inner->first.first != wired || !prefix.contains(inner->first.second)) break;
        for (const Member& member : outer->second) {
          if (inner->first.second.contains(member.address)) joined_.join(member.end, inner->second.front().end);
        }
      }
    }
  }

  void make_links() {
    std::map<std::size_t, std::vector<Description::End>> groups;
    for (std::size_t i = 0; i < ends_.size(); ++i) groups[joined_.find(i)].push_back(ends_[i]);
    for (auto& [first, ends] : groups) {
      if (ends.size() < 2) continue;
      for (const Description::End& end : ends) {
        description_.routers[end.router].interfaces[end.interface].links.push_back(description_.links.size());
      }
      const bool tunnel = !description_.settings_of(ends.front()).port;
      description_.links.push_back({.ends = std::move(ends), .tunnel = tunnel});
    }
  }

  Draft& draft_;
  Description& description_;
  std::vector<Description::End> ends_;
  Partition joined_;
  std::set<InterfaceKey> given_;
  /// Their subnets join them to nothing more.
  std::set<InterfaceKey> placed_;
};

}  // namespace

void find_links(Draft& draft) { LinkFinder{draft}.run(); }

}  // namespace hopd::sim
