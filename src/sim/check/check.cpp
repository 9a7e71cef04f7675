#include <algorithm>

#include "mgmt/grammar/text.hpp"
#include "sim/check/checks.hpp"

namespace hopd::sim {
namespace {

Finding restlessness(const Simulation& simulation) {
  const Settling& settling = simulation.settling();
  const Description::Router& router = simulation.description().routers[settling.restless_router];
  Finding finding{Finding::Kind::unsettled, router.locate->routing(net::Family::ipv4), router.name,
                  fmt::format("the network never settles: routes still change after {}",
                              mgmt::duration_text(std::chrono::floor<std::chrono::seconds>(settling.time)))};
  if (const auto prefix = settling.restless_prefix) {
    finding.location = router.locate->routing(prefix->family());
    finding.message += fmt::format(", most often that of {} for {}", router.name, *prefix);
    finding.prefixes = {*prefix};
  }
  return finding;
}

}  // namespace

std::string_view name(Finding::Kind kind) {
  constexpr std::array names{"duplicate", "mismatch", "unsettled", "loop", "black_hole", "unreachable", "overload"};
  return names.at(static_cast<std::size_t>(kind));
}

std::vector<Finding> check(const Simulation& simulation) {
  std::vector<Finding> findings = simulation.description().conflicts;
  find_duplicates(simulation, findings);
  find_mismatches(simulation, findings);
  find_virtual_link_faults(simulation, findings);
  // The paths of a network in motion are those of one arbitrary moment.
  if (simulation.settling().settled) {
    find_traffic_faults(simulation, findings);
  } else {
    findings.push_back(restlessness(simulation));
  }
  std::ranges::sort(findings);
  findings.erase(std::unique(findings.begin(), findings.end()), findings.end());
  return findings;
}

}  // namespace hopd::sim
