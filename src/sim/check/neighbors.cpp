#include "sim/check/neighbors.hpp"

#include <algorithm>

#include "config/format/values.hpp"
#include "hopd/bfd/bfd.hpp"
#include "hopd/rip/rip.hpp"

namespace hopd::sim {
namespace {

std::vector<Side> working_sides(const Simulation& simulation, std::size_t link) {
  const Description& description = simulation.description();
  std::vector<Side> sides;
  for (std::size_t i = 0; i < description.links[link].ends.size(); ++i) {
    const Description::End& end = description.links[link].ends[i];
    if (!simulation.works(link, i)) continue;
    const router::Router& router = simulation.machine(end.router).router();
    const link::Interface& interface = *router.interfaces().find(end.interface);
    if (interface.usable())
      sides.push_back({description.routers[end.router], router, interface, description.name_of(end)});
  }
  return sides;
}

/// The spokes of a hub share a link, and are not meant to hear each other.
bool are_meant_to_meet(const Side& one, const Side& other) {
  const auto maps = [](const Side& from, const Side& to) {
    const auto is_theirs = [&](const auto& entry) { return to.speaks_from(entry.first); };
    return from.interface.type() != link::InterfaceType::multipoint ||
           std::ranges::any_of(from.interface.settings.map, is_theirs);
  };
  return &one.router != &other.router && (maps(one, other) || maps(other, one));
}

std::string_view rip_key_of(rip::Event reason) {
  using enum rip::Event;
  if (reason == auth_wrong_type || reason == auth_unknown_key || reason == auth_failed) return "auth";
  return reason == wrong_version ? "version" : "";
}

}  // namespace

bool Side::speaks_from(net::IpAddress address) const {
  return interface.has_address(address) || interface.first_address[address.family()] == address;
}

bool compare_rip(const SidePair& pair, net::Family family) {
  const auto& [here, there, alone, findings] = pair;
  const rip::Settings& ours = here.described.settings.rip[family];
  const rip::Settings& theirs = there.described.settings.rip[family];
  const auto far = theirs.interfaces.find(there.interface.name());
  if (!ours.interfaces.contains(here.interface.name()) || far == theirs.interfaces.end()) return false;
  const rib::Source protocol = rib::rip_source(family);

  const rip::Status status = here.router.rip(family).status();
  const auto drop = std::ranges::find(status.interfaces, here.interface.name(), &rip::InterfaceStatus::name)->last_drop;
  const auto is_heard = [&pair](const rip::NeighborStatus& one) {
    return one.interface == pair.here.interface.name() && pair.there.speaks_from(one.address);
  };
  if (drop && there.speaks_from(drop->from) && std::ranges::none_of(here.router.rip(family).neighbors(), is_heard)) {
    const std::string_view key = rip_key_of(drop->reason);
    pair.report(here.described.locate->protocol_key(protocol, here.interface.name(), key),
                there.described.locate->protocol_key(protocol, there.interface.name(), key),
                fmt::format("{} refuses the {} packets of {}: {}", here.name, rip::title(family), there.name,
                            explanation(drop->reason, family)));
    return true;
  }
  if (far->second.passive || ours.timers.timeout > theirs.timers.update + theirs.timers.update / 6) return false;
  pair.report(here.described.locate->key({name(protocol), "timers", "timeout"}),
              there.described.locate->key({name(protocol), "timers", "update"}),
              fmt::format("the {} routes of {} time out after {}, and {} repeats them only about every {}",
                          rip::title(family), here.described.name, config::duration_text(ours.timers.timeout),
                          there.described.name, config::duration_text(theirs.timers.update)));
  return true;
}

bool compare_bfd(const SidePair& pair, net::Family family) {
  const auto session_of = [family](const Side& side, const Side& peer) -> std::optional<bfd::SessionStatus> {
    for (bfd::SessionStatus& session : side.router.bfd().sessions()) {
      const bool is_it =
          session.interface == side.interface.id && session.peer.family() == family && peer.speaks_from(session.peer);
      if (is_it && !session.clients.empty()) return std::move(session);
    }
    return std::nullopt;
  };
  const auto ours = session_of(pair.here, pair.there);
  if (!ours || ours->state == bfd::State::up) return false;
  const auto location_at = [&](const Side& side) {
    const auto& interfaces = side.described.settings.bfd.interfaces;
    if (ours->auth_error && interfaces.contains(side.interface.name())) {
      return side.described.locate->key({"bfd", "interfaces", side.interface.name(), "auth"});
    }
    if (ours->auth_error) return side.described.locate->key({"bfd", "auth"});
    for (const rib::SourceTraits& client : rib::sources) {
      if (!client.family || std::ranges::count(ours->clients, client.name) == 0) continue;
      return side.described.locate->protocol_key(client.source, side.interface.name(), "bfd");
    }
    return side.described.locate->key({"routes"});
  };
  const bool answered = session_of(pair.there, pair.here).has_value();
  const std::string cause = !answered          ? fmt::format("{} runs no BFD for it", pair.there.described.name)
                            : ours->auth_error ? fmt::format("their keys differ ({})", name(*ours->auth_error))
                                               : "no packet gets through";
  pair.report(location_at(pair.here), location_at(pair.there),
              fmt::format("BFD from {} to {} stays down: {}", pair.here.name, pair.there.name, cause));
  return true;
}

void find_mismatches(const Simulation& simulation, std::vector<Finding>& findings) {
  for (std::size_t link = 0; link < simulation.description().links.size(); ++link) {
    const std::vector<Side> sides = working_sides(simulation, link);
    const bool alone = simulation.description().links[link].ends.size() == 2;
    for (std::size_t i = 0; i < sides.size(); ++i) {
      for (std::size_t j = i + 1; j < sides.size(); ++j) {
        if (!are_meant_to_meet(sides[i], sides[j])) continue;
        const SidePair forth{sides[i], sides[j], alone, findings};
        const SidePair back{sides[j], sides[i], alone, findings};
        for (const net::Family family : net::families) {
          const auto either_way = [&](auto compare) { return compare(forth, family) || compare(back, family); };
          if (!either_way(compare_ospf)) either_way(find_missing_adjacency);
          either_way(compare_rip);
          either_way(compare_bfd);
        }
      }
    }
  }
}

}  // namespace hopd::sim
