#include <unistd.h>

#include <algorithm>

#include "hopd/dataplane/telemetry.hpp"
#include "hopd/link/interfaces.hpp"
#include "hopd/mgmt/reloader.hpp"
#include "hopd/rib/rib.hpp"
#include "hopd/router/router.hpp"
#include "mgmt/commands/commands.hpp"
#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {
namespace {

json::object daemon_status_json(const Daemon& daemon) {
  const auto& interfaces = daemon.router.interfaces().all();
  const auto rollback_in = daemon.reloader.rollback_in();
  return {
      {"version", HOPD_VERSION},
      {"router_id", string_of(daemon.router.router_id())},
      {"uptime_seconds", seconds_of(daemon.scheduler.now() - daemon.started_at)},
      {"routes", daemon.router.rib().active_prefixes()},
      {"interfaces", interfaces.size()},
      {"interfaces_up", std::count_if(interfaces.begin(), interfaces.end(), [](auto* one) { return one->usable(); })},
      {"workers", daemon.telemetry.status().workers.size()},
      {"pid", daemon.simulated ? json::value{} : json::value(::getpid())},
      {"config_file", daemon.reloader.path()},
      {"rollback_in_seconds", rollback_in ? json::value(seconds_of(*rollback_in)) : json::value{}},
  };
}

json::object dataplane_json(const dataplane::Status& status) {
  json::array workers;
  for (const auto& worker : status.workers) {
    workers.push_back(json::object{{"worker", workers.size()},
                                   {"cpu", worker.cpu},
                                   {"packets", worker.packets},
                                   {"busy_seconds", seconds_of(worker.busy)}});
  }
  json::array ports;
  json::object driver_counters;
  for (const auto& port : status.ports) {
    ports.push_back(json::object{{"port", string_of(port.name)},
                                 {"driver", port.driver},
                                 {"rx_queues", port.rx_queues},
                                 {"tx_queues", port.tx_queues},
                                 {"rx_missed", port.counters.rx_missed},
                                 {"rx_errors", port.counters.rx_errors},
                                 {"rx_no_buffer", port.counters.rx_no_buffer},
                                 {"tx_errors", port.counters.tx_errors},
                                 {"reopened", port.reopened},
                                 {"link_interrupts", port.link_interrupts},
                                 {"rx_interrupts", port.rx_interrupts}});
    json::object& counters = driver_counters[to_string(port.name)].emplace_object();
    for (const auto& [name, value] : port.counters.extended) counters[name] = value;
  }
  return {{"simd", status.simd},
          {"hugepages", status.hugepages},
          {"buffers", status.buffers},
          {"buffers_in_use", status.buffers_in_use},
          {"traces", status.traces},
          {"captures", status.captures},
          {"workers", std::move(workers)},
          {"ports", std::move(ports)},
          {"driver_counters", std::move(driver_counters)}};
}

}  // namespace

void add_status_commands(Grammar& grammar, const Daemon& daemon) {
  grammar.add({
      .words = "show status",
      .help = "Show the version, router id, uptime and table size",
      .run = [&daemon](const Arguments&, Reply& reply) { reply.result(daemon_status_json(daemon)); },
  });
  grammar.add({
      .words = "show dataplane",
      .help = "Show workers, ports and packet buffers",
      .run = [&daemon](const Arguments&, Reply& reply) { reply.result(dataplane_json(daemon.telemetry.status())); },
  });
}

}  // namespace hopd::mgmt
