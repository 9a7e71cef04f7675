#pragma once

#include <future>
#include <memory>
#include <span>

#include "hopd/dataplane/settings.hpp"
#include "hopd/dataplane/telemetry.hpp"
#include "hopd/link/bond_settings.hpp"
#include "hopd/link/mirror_tap.hpp"
#include "hopd/link/settings.hpp"
#include "hopd/net/log.hpp"

namespace hopd::dataplane {

/// Where the dataplane's news goes, on the control thread.
struct Receivers {
  std::function<void(const forward::Punt&, net::Bytes)> packet;
  std::function<void(net::PortId, const link::PortState&)> port_state;
};

/// All that names ports in a configuration.
struct PortUsers {
  std::span<const link::InterfaceSettings> interfaces;
  std::span<const link::BondSettings> bonds;
};

/// DPDK, the ports and the workers. A process can make only one. All calls are from the control thread.
class Dataplane final : public link::Devices, public Telemetry {
 public:
  /// Opens the ports that the users name. Throws std::runtime_error with one line that says what to do.
  Dataplane(const Settings& settings, const PortUsers& users, net::Logger& log);
  ~Dataplane() override;

  /// Starts the workers, which read `fib` until `stop`.
  void start(const fib::Fib& fib, Receivers receivers);
  /// Sends what the control thread has queued, and ends the workers.
  void stop();

  /// Begins to open what the users need beyond the open ports. The result throws as the constructor does, and
  /// then nothing has changed. It is not valid when there is nothing to do.
  std::future<void> open_ports(const PortUsers& users);
  /// Begins to give back what the users do not need. The ports of `standby` stay open too.
  void keep_ports(const PortUsers& users, const PortUsers& standby);
  /// Whether all that was begun is done, and the receivers know of it.
  bool ports_settled() const;
  /// Replaces the mirrors with which the workers exchange frames.
  void set_mirrors(const std::vector<link::MirrorTap>& mirrors);

  /// Readable when `dispatch` has work.
  int descriptor() const;
  /// Hands a bounded amount of news to the receivers.
  void dispatch();

  /// The CPU of a worker that has not come round its loop since the last call. Call it at most once a second.
  std::optional<unsigned> find_stuck_worker();
  /// Passes on what DPDK has printed since the last call.
  void log_driver_messages();

  std::optional<net::PortId> find(const link::PortName& port) const override;
  link::PortState state(net::PortId port) const override;
  void set_groups(net::PortId port, const std::set<net::MacAddress>& groups) override;
  void transmit(net::PortId port, net::InterfaceId interface, net::Bytes frame) override;
  net::Subscription keep_alive(net::PortId port, net::InterfaceId interface, link::Keepalive&& keepalive) override;
  bool give_to_mirror(net::InterfaceId in, net::Bytes frame) override;
  link::Traffic traffic(net::InterfaceId interface) const override;
  std::uint64_t backlogs(net::PortId port) const override;

  Status status() const override;
  MirrorTraffic mirror_traffic(net::InterfaceId interface) const override;
  net::Subscription trace(const TraceFilter& filter, std::function<void(const TracedPacket&)> receiver) override;
  net::Subscription capture(net::InterfaceId interface, const std::string& filter,
                            std::function<void(const CapturedFrame&)> receiver) override;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace hopd::dataplane
