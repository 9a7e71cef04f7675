#include "hopd/bfd/bfd.hpp"
#include "hopd/link/interfaces.hpp"
#include "hopd/ospf/ospf.hpp"
#include "hopd/rip/rip.hpp"
#include "hopd/router/router.hpp"
#include "mgmt/metrics.hpp"

namespace hopd::mgmt {

void write_rip_metrics(Exposition& out, const router::Router& router) {
  const auto status = router.rip().status();
  if (!status.enabled) return;
  out.gauge("rip_neighbors", "RIP neighbours.");
  for (const auto& interface : status.interfaces) out.sample(interface.neighbors, {{"interface", interface.name}});
  out.gauge("rip_routes", "Prefixes in RIP's table.").sample(status.routes);
  rip::Counters sum;
  for (const auto& interface : status.interfaces) {
    for (std::size_t i = 0; i < static_cast<std::size_t>(rip::Event::count); ++i) {
      sum.add(static_cast<rip::Event>(i), interface.counters[static_cast<rip::Event>(i)]);
    }
  }
  out.counter("rip_events", "What RIP did and refused, on all interfaces.").samples("event", sum.list());
}

void write_bfd_metrics(Exposition& out, const router::Router& router) {
  out.gauge("bfd_session_up", "Whether a BFD session is up.");
  for (const auto& session : router.bfd().sessions()) {
    const auto* interface = router.interfaces().find(session.interface);
    if (!interface) continue;
    out.sample(session.state == bfd::State::up, {{"interface", interface->name()}, {"peer", to_string(session.peer)}});
  }
  out.counter("bfd_events", "What BFD did and refused.").samples("event", router.bfd().counters().list());
}

}  // namespace hopd::mgmt
