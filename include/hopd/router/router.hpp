#pragma once

#include <memory>

#include "hopd/forward/punt.hpp"
#include "hopd/link/devices.hpp"
#include "hopd/net/log.hpp"
#include "hopd/net/scheduler.hpp"

namespace hopd {
namespace filter {
class Filters;
}
namespace fib {
class Fib;
}
namespace link {
class Interfaces;
class Neighbors;
}  // namespace link
namespace bond {
class Bonds;
}
namespace rib {
class Rib;
}
namespace host {
class Host;
}
namespace tunnel {
class Tunnels;
}
namespace rip {
class Rip;
}
namespace ospf {
class Ospf;
}
namespace bfd {
class Bfd;
}
}  // namespace hopd

namespace hopd::router {

struct Settings;

struct Options {
  /// For the flow hash, jitter and discriminators.
  std::uint64_t seed = 0;
  /// Unix time.
  std::uint32_t started_at = 0;
  /// How many threads forward packets.
  std::size_t workers = 1;
  /// Stays the same from one start to the next, and differs between machines. It may be empty.
  std::string machine_id;
};

/// Proxy ARP answers only for what is reached through another link (RFC 1027 2.2).
bool reaches_elsewhere(const fib::Fib& fib, net::InterfaceId in, net::IpAddress target);

/// One whole control plane, for the daemon and the simulated network alike. All of it runs on one thread; workers
/// only read `fib()`, and must have stopped before the router is destroyed.
class Router {
 public:
  Router(net::Scheduler& scheduler, net::Logger& log, link::Devices& devices, const Options& options = {});
  ~Router();

  /// At the start and at every reload. Long work goes on in timers until `settled`.
  void configure(const Settings& settings);
  /// Whether the configured routes are in the FIB.
  bool settled() const;

  /// Takes what a worker punted.
  void receive(const forward::Punt& punt, net::Bytes packet);
  void set_port_state(net::PortId port, const link::PortState& state);

  /// The protocols take their leave. Keep running timers and delivering packets until `stopped`.
  void begin_stop();
  bool stopped() const;

  /// Unspecified while the router has no address at all.
  net::Ipv4Address router_id() const;
  /// Those of every part.
  void clear_counters();

  fib::Fib& fib() const;
  filter::Filters& filters() const;
  bond::Bonds& bonds() const;
  link::Interfaces& interfaces() const;
  link::Neighbors& neighbors() const;
  rib::Rib& rib() const;
  host::Host& host() const;
  tunnel::Tunnels& tunnels() const;
  rip::Rip& rip(net::Family family) const;
  ospf::Ospf& ospf(net::Family family) const;
  bfd::Bfd& bfd() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace hopd::router
