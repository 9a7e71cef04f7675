#include "mgmt/metrics/metrics.hpp"

#include "hopd/dataplane/telemetry.hpp"
#include "hopd/fib/fib.hpp"
#include "hopd/host/host.hpp"
#include "hopd/link/neighbors.hpp"
#include "hopd/mgmt/reloader.hpp"
#include "hopd/rib/rib.hpp"
#include "hopd/router/router.hpp"
#include "mgmt/commands/bond.hpp"
#include "mgmt/commands/filter.hpp"
#include "mgmt/commands/tunnel.hpp"
#include "mgmt/protocols/protocol.hpp"

namespace hopd::mgmt {
namespace {

using FractionalSeconds = std::chrono::duration<double>;

void write_daemon_metrics(Exposition& out, const Daemon& daemon, const ClientCounters& clients) {
  out.gauge("info", "Always 1; the labels describe the daemon.")
      .sample(1, {{"version", HOPD_VERSION}, {"router_id", to_string(daemon.router.router_id())}});
  out.gauge("uptime_seconds", "Time since the daemon started.")
      .sample(FractionalSeconds{daemon.scheduler.now() - daemon.started_at}.count());
  const auto& reloads = daemon.reloader.statistics();
  out.counter("reloads", "Reloads of the configuration, by outcome.")
      .samples("outcome",
               {{"applied", reloads.applied}, {"refused", reloads.refused}, {"rolled_back", reloads.rolled_back}});
  out.gauge("last_reload_successful", "0 from a refused reload until one is accepted.").sample(reloads.last_succeeded);
  out.counter("management_events", "Requests to the control socket and the metrics port, and their faults.")
      .samples("event", clients.list());
  out.counter("process_events", "Lost log lines, stalls of the control thread, and jumps of the wall clock.")
      .samples("event", daemon.process_counters());
}

void write_dataplane_metrics(Exposition& out, const dataplane::Status& status) {
  out.counter("forwarded_packets", "Packets that the workers forwarded.").sample(status.forwarded);
  out.counter("dropped_packets", "Packets that the workers dropped.").samples("reason", status.drops.list());
  out.counter("punted_packets", "Packets handed to the control thread.").samples("class", status.punts.list());
  out.gauge("buffers", "Packet buffers in the pool.").sample(status.buffers);
  out.gauge("buffers_in_use", "Packet buffers in queues or in work.").sample(status.buffers_in_use);

  out.counter("worker_packets", "Packets that a worker received.");
  for (std::size_t i = 0; i < status.workers.size(); ++i) {
    out.sample(status.workers[i].packets, {{"worker", std::to_string(i)}});
  }
  out.counter("worker_busy_seconds", "Time that a worker spent on packets. Its rate is the load.");
  for (std::size_t i = 0; i < status.workers.size(); ++i) {
    out.sample(FractionalSeconds{status.workers[i].busy}.count(), {{"worker", std::to_string(i)}});
  }
  out.counter("port_errors", "Frames that a port's driver lost.");
  for (const auto& port : status.ports) {
    const net::NamedCount errors[] = {{"rx_missed", port.counters.rx_missed},
                                      {"rx_errors", port.counters.rx_errors},
                                      {"rx_no_buffer", port.counters.rx_no_buffer},
                                      {"tx_errors", port.counters.tx_errors}};
    for (const auto& error : errors) out.sample(error.value, {{"port", to_string(port.name)}, {"kind", error.name}});
  }
  out.counter("port_reopens", "Times that a device was taken again after a reset or a removal.");
  for (const auto& port : status.ports) out.sample(port.reopened, {{"port", to_string(port.name)}});
}

void write_table_metrics(Exposition& out, const router::Router& router) {
  const auto rib = router.rib().statistics();
  out.gauge("routes", "Routes held, active or not.");
  for (const auto& each : rib::sources) out.sample(rib.routes[index(each.source)], {{"source", each.name}});
  out.gauge("family_routes", "Routes held, active or not, in each address family.");
  for (const auto family : net::families) {
    for (const auto& each : rib::sources) {
      if (!has_family(each.source, family)) continue;
      out.sample(rib.families[family].routes[index(each.source)], {{"family", name(family)}, {"source", each.name}});
    }
  }
  out.gauge("family_active_prefixes", "Prefixes that have an active route, in each address family.");
  for (const auto family : net::families) out.sample(rib.families[family].active_prefixes, {{"family", name(family)}});
  out.gauge("active_prefixes", "Prefixes that have an active route.").sample(rib.active_prefixes);
  out.counter("route_changes", "Changes to the routing table.").sample(rib.changes);

  const auto fib = router.fib().statistics();
  out.gauge("fib_prefixes", "Prefixes in the forwarding table.").sample(fib.prefixes);
  out.gauge("fib_groups", "Path groups in the forwarding table.").sample(fib.groups);
  out.gauge("fib_adjacencies", "Adjacencies in the forwarding table.").sample(fib.adjacencies);
  out.counter("table_refusals", "Changes that a table refused at a limit.")
      .samples("table", {{"rib", rib.refused}, {"fib", fib.refused}});

  out.gauge("arp_entries", "Entries in the ARP cache.").sample(router.neighbors().size(net::Family::ipv4));
  out.counter("arp_events", "What address resolution did.")
      .samples("event", router.neighbors().counters(net::Family::ipv4).list());
  out.gauge("nd_entries", "IPv6 entries in the neighbour cache.").sample(router.neighbors().size(net::Family::ipv6));
  out.counter("nd_events", "What IPv6's neighbour and listener discovery did.")
      .samples("event", router.neighbors().ipv6_counts());
  out.counter("host_events", "What the router's own IP stack did.").samples("event", router.host().counters().list());
}

void write_kernel_metrics(Exposition& out, const Daemon& daemon) {
  const kernel::Status status = daemon.kernel_status();
  out.gauge("kernel_routes", "Prefixes that pass between Linux and hopd.")
      .samples("direction", {{"import", status.imports.routes}, {"export", status.exports.routes}});
  out.gauge("kernel_skipped_routes", "Prefixes that do not.");
  for (const auto& [direction, totals] : {std::pair{"import", &status.imports}, {"export", &status.exports}}) {
    for (const auto& [reason, count] : totals->skipped.list())
      out.sample(count, {{"direction", direction}, {"reason", reason}});
  }
  out.counter("kernel_events", "What was heard from netlink, and what it called for.")
      .samples("event", status.events.list());
  out.counter("kernel_frames", "Frames to and from a mirror, and those that the rate limit kept from it.");
  for (const kernel::MirrorStatus& mirror : status.mirrors) {
    const link::Interface* interface = daemon.router.interfaces().find(mirror.interface);
    if (interface == nullptr) continue;
    const dataplane::MirrorTraffic traffic = daemon.telemetry.mirror_traffic(mirror.interface);
    const net::NamedCount counts[] = {
        {"to_linux", traffic.to_linux}, {"from_linux", traffic.from_linux}, {"limited", traffic.limited}};
    for (const auto& [kind, count] : counts) out.sample(count, {{"interface", interface->name()}, {"kind", kind}});
  }
}

/// One section for each family, as there may be thousands of interfaces.
void add_interface_sections(std::vector<MetricSection>& sections, const link::Interfaces& interfaces) {
  const auto add = [&](auto kind, const char* family, const char* help, auto value_of) {
    sections.emplace_back([=, &interfaces](Exposition& out) {
      (out.*kind)(family, help);
      for (const auto* interface : interfaces.all())
        out.sample(value_of(*interface), {{"interface", interface->name()}});
    });
  };
  const auto add_traffic = [&](const char* family, const char* help, std::uint64_t link::Traffic::*field) {
    add(&Exposition::counter, family, help,
        [&interfaces, field](const link::Interface& interface) { return interfaces.traffic(interface.id).*field; });
  };
  add(&Exposition::gauge, "interface_up", "Whether the interface carries IP.",
      [](const link::Interface& interface) { return interface.usable(); });
  add(&Exposition::gauge, "interface_ipv6_up", "Whether the interface carries IPv6.",
      [](const link::Interface& interface) { return interface.usable(net::Family::ipv6); });
  add(&Exposition::gauge, "interface_duplicate_addresses",
      "IPv6 addresses that are unused, as another station has them.",
      [](const link::Interface& interface) -> std::uint64_t {
        return std::ranges::count(interface.ipv6_addresses, link::AddressState::duplicate, &link::AddressStatus::state);
      });
  add(&Exposition::gauge, "interface_enabled", "Whether the interface is administratively up.",
      [](const link::Interface& interface) { return interface.enabled; });
  add(&Exposition::counter, "interface_carrier_losses", "Times that the carrier was lost.",
      [&interfaces](const link::Interface& interface) { return interfaces.carrier_history(interface.id).losses; });
  add_traffic("interface_receive_packets", "Frames received.", &link::Traffic::rx_packets);
  add_traffic("interface_receive_bytes", "Bytes received.", &link::Traffic::rx_bytes);
  add_traffic("interface_transmit_packets", "Frames sent.", &link::Traffic::tx_packets);
  add_traffic("interface_transmit_bytes", "Bytes sent.", &link::Traffic::tx_bytes);
}

}  // namespace

std::vector<MetricSection> metric_sections(const Daemon& daemon, const ClientCounters& clients) {
  std::vector<MetricSection> sections{
      [&](Exposition& out) { write_daemon_metrics(out, daemon, clients); },
      [&](Exposition& out) { write_dataplane_metrics(out, daemon.telemetry.status()); },
      [&](Exposition& out) { write_table_metrics(out, daemon.router); },
      [&](Exposition& out) { write_kernel_metrics(out, daemon); },
      [&](Exposition& out) { write_bond_metrics(out, daemon.router); },
      [&](Exposition& out) { write_tunnel_metrics(out, daemon.router); },
  };
  for (const ProtocolView* protocol : protocols) {
    sections.emplace_back(
        [&daemon, protocol](Exposition& out) { protocol->write_metrics(out, daemon.router, protocol->family); });
  }
  add_interface_sections(sections, daemon.router.interfaces());
  add_filter_sections(sections, daemon.router);
  return sections;
}

}  // namespace hopd::mgmt
