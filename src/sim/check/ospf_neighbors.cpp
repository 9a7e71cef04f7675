#include <algorithm>

#include "hopd/ospf/ospf.hpp"
#include "sim/check/neighbors.hpp"

namespace hopd::sim {
namespace {

/// A reason for which OSPF refuses packets, the key behind it, and what that is called.
struct Disagreement {
  std::string_view reason;
  std::string_view key;
  std::string_view subject;
};

constexpr std::array disagreements{
    Disagreement{"area_mismatch", "area", "area"},
    Disagreement{"area_type_mismatch", "type", "area's type"},
    Disagreement{"hello_interval_mismatch", "hello", "hello interval"},
    Disagreement{"dead_interval_mismatch", "dead", "dead interval"},
    Disagreement{"mtu_mismatch", "mtu", "MTU"},
    Disagreement{"mask_mismatch", "addresses", "mask"},
    Disagreement{"subnet_mismatch", "addresses", "first address"},
    Disagreement{"instance_mismatch", "instance", "instance"},
    Disagreement{"auth_type_mismatch", "auth", "authentication"},
    Disagreement{"auth_unknown_key", "auth", "authentication"},
    Disagreement{"auth_failed", "auth", "authentication"},
};

std::optional<ospf::InterfaceStatus> ospf_status(const Side& side, net::Family family) {
  if (side.described.settings.ospf[family].areas.empty()) return std::nullopt;
  for (ospf::InterfaceStatus& status : side.router.ospf(family).interfaces()) {
    if (status.name == side.interface.name()) return std::move(status);
  }
  return std::nullopt;
}

bool speaks(const std::optional<ospf::InterfaceStatus>& status) {
  return status && status->state > ospf::InterfaceState::passive;
}

bool has_election(ospf::NetworkType type) {
  return type == ospf::NetworkType::broadcast || type == ospf::NetworkType::nbma;
}

void report_ospf(const SidePair& pair, net::Family family, std::string_view key, std::string_view cause,
                 std::string_view effect = "form no {} adjacency") {
  const auto location_at = [&](const Side& side) {
    const Locator& locate = *side.described.locate;
    if (key == "mtu" || key == "addresses" || key.starts_with("filter_"))
      return locate.key({"interfaces", side.interface.name(), key});
    return locate.protocol_key(rib::ospf_source(family), side.interface.name(), key);
  };
  pair.report(location_at(pair.here), location_at(pair.there),
              fmt::format("{} and {} {}: {}", pair.here.name, pair.there.name,
                          fmt::format(fmt::runtime(effect), ospf::protocol_title(family)), cause));
}

ospf::NeighborState state_between(const SidePair& pair, net::Family family) {
  for (const ospf::NeighborStatus& neighbor : pair.here.router.ospf(family).neighbors()) {
    if (neighbor.interface == pair.here.interface.name() && neighbor.router_id == pair.there.router.router_id())
      return neighbor.state;
  }
  return ospf::NeighborState::down;
}

}  // namespace

bool compare_ospf(const SidePair& pair, net::Family family) {
  const auto ours = ospf_status(pair.here, family);
  if (!speaks(ours)) return false;
  const std::string& here = pair.here.described.name;
  const std::string& there = pair.there.described.name;
  for (const ospf::MismatchStatus& mismatch : ours->mismatches) {
    const auto* const known = std::ranges::find(disagreements, mismatch.reason, &Disagreement::reason);
    if (known == disagreements.end() || !pair.there.speaks_from(mismatch.source)) continue;
    if (state_between(pair, family) == ospf::NeighborState::full) continue;
    report_ospf(
        pair, family, known->key,
        fmt::format("the {} is {} at {} and {} at {}", known->subject, mismatch.ours, here, mismatch.theirs, there));
    return true;
  }
  const auto theirs = ospf_status(pair.there, family);
  if (!speaks(theirs) || has_election(ours->network) == has_election(theirs->network)) return false;
  report_ospf(
      pair, family, "network",
      fmt::format("the network is {} at {} and {} at {}", name(ours->network), here, name(theirs->network), there),
      "cannot use their link in {}");
  return true;
}

bool find_missing_adjacency(const SidePair& pair, net::Family family) {
  const auto ours = ospf_status(pair.here, family);
  const auto theirs = ospf_status(pair.there, family);
  // A shared router id is a finding of its own.
  if (!speaks(ours) || pair.here.router.router_id() == pair.there.router.router_id()) return false;
  const SidePair back{pair.there, pair.here, pair.alone, pair.findings};
  if (!speaks(theirs)) {
    if (!pair.alone || pair.there.described.settings.ospf[family].areas.empty() || ours->neighbors != 0) return false;
    const std::string_view how = !theirs                                          ? "in no area"
                                 : theirs->state == ospf::InterfaceState::passive ? "passive"
                                                                                  : "without an address of the family";
    report_ospf(back, family, "passive", fmt::format("{} is {}", pair.there.name, how));
    return true;
  }

  const ospf::NeighborState state = state_between(pair, family);
  if (state == ospf::NeighborState::full || (state == ospf::NeighborState::two_way && ours->adjacencies != 0))
    return false;
  if (state == ospf::NeighborState::two_way && ours->dr.is_unspecified()) {
    report_ospf(pair, family, "priority", "no router on the link has a priority above 0");
    return true;
  }
  if (state > ospf::NeighborState::init) {
    report_ospf(pair, family, "", fmt::format("it stays in the state {}", name(state)));
    return true;
  }
  // Some routers of a larger network may be meant to hear only a hub.
  if (state == ospf::NeighborState::init || (!pair.alone && ours->adjacencies != 0)) return false;
  const bool filtered = !pair.here.interface.settings.filter_in.empty();
  report_ospf(
      pair, family, filtered ? "filter_in" : "",
      fmt::format("{} hears no hello{}", pair.here.described.name, filtered ? ", which its filter may stop" : ""));
  return true;
}

// One that is down has no way through its area, which is no disagreement.
void find_virtual_link_faults(const Simulation& simulation, std::vector<Finding>& findings) {
  for (const Machine* machine : simulation.fabric().machines()) {
    for (const net::Family family : net::families) {
      if (!machine->running()) continue;
      for (const ospf::InterfaceStatus& status : machine->router().ospf(family).interfaces()) {
        if (status.network != ospf::NetworkType::virtual_link || !speaks(status) || status.adjacencies != 0) continue;
        std::string cause = "the other end does not answer";
        for (const ospf::MismatchStatus& one : status.mismatches) {
          const auto* const known = std::ranges::find(disagreements, one.reason, &Disagreement::reason);
          if (known != disagreements.end())
            cause = fmt::format("the {} is {} here and {} there", known->subject, one.ours, one.theirs);
        }
        // Its name is "virtual:TRANSIT-AREA:ROUTER".
        const std::size_t area_at = status.name.find(':') + 1;
        const std::size_t peer_at = status.name.rfind(':') + 1;
        const auto area = *net::Ipv4Address::parse(status.name.substr(area_at, peer_at - area_at - 1));
        const Locator& locate = *simulation.description().routers[machine->index()].locate;
        findings.push_back({Finding::Kind::mismatch, locate.area_key(family, area, "virtual_links"), machine->name(),
                            fmt::format("the virtual link from {} to {} forms no {} adjacency: {}", machine->name(),
                                        status.name.substr(peer_at), ospf::protocol_title(family), cause)});
      }
    }
  }
}

}  // namespace hopd::sim
