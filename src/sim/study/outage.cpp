#include "sim/study/outage.hpp"

#include <algorithm>

#include "hopd/rib/rib.hpp"
#include "sim/study/trials.hpp"

namespace hopd::sim {

bool fails_as_a_whole(const Description::Link& link) { return link.cable || (link.tunnel && link.ends.size() == 2); }

bool is_uplink(const Description::Interface& interface) {
  return interface.links.empty() && !interface.outside_gateways.empty();
}

std::vector<Failure> single_failures(const Simulation& simulation, bool silent) {
  const Description& description = simulation.description();
  std::set<Failure> failures;
  for (std::size_t router = 0; router < description.routers.size(); ++router) {
    if (simulation.machine(router).running()) failures.insert({router, "", silent});
  }
  for (std::size_t link = 0; link < description.links.size(); ++link) {
    const std::vector<Description::End>& ends = description.links[link].ends;
    std::vector<Failure> working;
    for (std::size_t end = 0; end < ends.size(); ++end) {
      if (simulation.works(link, end)) working.push_back({ends[end].router, ends[end].interface, silent});
    }
    if (fails_as_a_whole(description.links[link])) working.resize(working.size() == ends.size() ? 1 : 0);
    failures.insert(working.begin(), working.end());
  }
  for (std::size_t router = 0; router < description.routers.size(); ++router) {
    for (const auto& [name, interface] : description.routers[router].interfaces) {
      if (is_uplink(interface) && simulation.machine(router).running()) failures.insert({router, name, silent});
    }
  }
  return {failures.begin(), failures.end()};
}

Baseline::Baseline(const Simulation& simulation) : routers_(simulation.description().routers.size()) {
  const std::vector<net::IpPrefix>& isolated = simulation.description().isolated;
  Forwarding forwarding{simulation.fabric()};
  for (const DestinationClass& destination : destination_classes(simulation.fabric(), isolated)) {
    const auto covers = [&](net::IpPrefix prefix) { return prefix.contains(destination.address); };
    forwarding.follow({destination.address});
    if (!is_in_use(simulation, forwarding) || std::ranges::any_of(isolated, covers)) continue;
    destinations_.push_back(destination);
    for (std::size_t router = 0; router < routers_; ++router) reach_.push_back(reach_of(forwarding, router));
  }
}

std::string Baseline::losses(const Simulation& simulation) const {
  std::string lost(reach_.size(), 0);
  Forwarding forwarding{simulation.fabric()};
  for (std::size_t row = 0; row < destinations_.size(); ++row) {
    forwarding.follow({destinations_[row].address});
    for (const std::size_t router : forwarding.order()) {
      const std::size_t cell = row * routers_ + router;
      lost[cell] = static_cast<char>(reach_of(forwarding, router) < reach_[cell]);
    }
  }
  return lost;
}

/// A router that has lost a carrier is on its backups already. The others would be once BFD has told them, by which
/// time the protocols are at work elsewhere. So they are told now, in a copy of the network.
std::string Baseline::losses_with_backups(const Simulation& simulation) const {
  std::set<std::tuple<std::size_t, net::InterfaceId, net::IpAddress>> unnoticed;
  Forwarding forwarding{simulation.fabric()};
  for (const DestinationClass& destination : destinations_) {
    forwarding.follow({destination.address});
    for (const std::size_t router : forwarding.order()) {
      for (const Hop& hop : forwarding.hops(router)) {
        if (hop.fate == Fate::lost && !hop.next_hop.is_unspecified()) unnoticed.emplace(router, hop.out, hop.next_hop);
      }
    }
  }
  if (unnoticed.empty()) return losses(simulation);
  const auto once_told = [&](std::size_t) {
    for (const auto& [router, interface, gateway] : unnoticed) {
      for (const rib::SourceTraits& each : rib::sources) {
        simulation.machine(router).router().rib().gateway_failed(each.source, interface, gateway);
      }
    }
    return losses(simulation);
  };
  return run_trials(1, once_told, {}).front();
}

Outage Baseline::suffer(Simulation& simulation, const Failure& failure) const {
  simulation.fail(failure);
  const std::string unprotected = losses_with_backups(simulation);

  std::string lost = losses(simulation);
  std::vector<net::Duration> lost_for(lost.size());
  net::TimePoint since = simulation.fabric().now();
  Outage outage;
  outage.settling = simulation.settle([&] {
    const net::Duration passed = simulation.fabric().now() - std::exchange(since, simulation.fabric().now());
    for (std::size_t cell = lost.find('\1'); cell != std::string::npos; cell = lost.find('\1', cell + 1)) {
      lost_for[cell] += passed;
    }
    lost = losses(simulation);
  });

  Forwarding forwarding{simulation.fabric()};
  for (std::size_t row = 0; row < destinations_.size(); ++row) {
    Outage::Cut cut{.prefix = destinations_[row].prefix};
    bool waited = false;
    bool was_served = false;
    for (std::size_t router = 0, cell = row * routers_; router < routers_; ++router, ++cell) {
      was_served |= reach_[cell] == Reach::delivered;
      if (lost[cell] != 0) {
        cut.routers.push_back(router);
      } else {
        outage.loss = std::max(outage.loss, lost_for[cell]);
        waited |= unprotected[cell] != 0;
      }
    }
    if (waited) outage.no_backup.push_back(cut.prefix);
    if (cut.routers.empty()) continue;
    forwarding.follow({destinations_[row].address});
    if (was_served && forwarding.servers().empty()) {
      outage.gone.push_back(cut.prefix);
    } else {
      outage.cuts.push_back(std::move(cut));
    }
  }
  return outage;
}

}  // namespace hopd::sim
