#include <sys/un.h>

#include "config/filters/filters.hpp"
#include "config/sections/protocol.hpp"

namespace hopd::config {
namespace {

void check_daemon_settings(const Config& config, const Place& root) {
  constexpr std::size_t longest_socket_path = sizeof(sockaddr_un::sun_path) - 1;
  if (config.control_socket.size() > longest_socket_path) {
    root["control_socket"].error("the whole path has {} bytes; a socket's can have {}", config.control_socket.size(),
                                 longest_socket_path);
  }
  std::set<unsigned> cpus;
  for (std::size_t i = 0; i < config.dataplane.workers.size(); ++i) {
    const unsigned cpu = config.dataplane.workers[i];
    const Place worker = root["dataplane"]["workers"][i];
    if (worker.ok() && !cpus.insert(cpu).second) worker.error("CPU {} is given twice; each worker needs its own", cpu);
  }
}

}  // namespace

void check_order(const Place& section, NamedDuration shorter, NamedDuration longer, Order order) {
  const bool in_order = order == Order::strict ? shorter.value < longer.value : shorter.value <= longer.value;
  if (in_order || !section[shorter.key].ok() || !section[longer.key].ok()) return;
  section[section[longer.key].given() ? longer.key : shorter.key].error(
      "{} ({}) must be {} {} ({}); raise the one or lower the other", longer.key, duration_text(longer.value),
      order == Order::strict ? "longer than" : "at least", shorter.key, duration_text(shorter.value));
}

void check_config(const Config& config, const InterfaceIndex& interfaces, const Place& root) {
  const router::Settings& router = config.router;
  check_daemon_settings(config, root);
  if (!root["interfaces"].given()) {
    // Without them, each reference to an interface would be one more error.
    return root["interfaces"].error("the key 'interfaces' is missing; a router needs at least one interface");
  }
  if (router.interfaces.empty()) root["interfaces"].warn("there is no interface, so nothing will be forwarded");
  check_interfaces(router, interfaces, root);
  check_bonds(router, root);
  if (router.interfaces.size() > net::max_interfaces) return;
  check_kernel(config, root);

  const Place routes = root["routes"];
  for (std::size_t i = 0; i < config.routes.size() && !root.gave_up(); ++i) {
    check_route(config.routes[i], interfaces, routes[i]);
  }
  check_order(root["dampening"], {"initial_delay", router.dampening.initial_delay},
              {"max_delay", router.dampening.max_delay}, Order::loose);
  check_filters(router, root);
  check_bfd(router.bfd, interfaces, root["bfd"]);
  for (const ProtocolSection* protocol : protocols) {
    protocol->check(router, protocol->family(), interfaces, root[protocol->key()]);
  }
}

}  // namespace hopd::config
