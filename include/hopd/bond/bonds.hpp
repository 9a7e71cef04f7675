#pragma once

#include <memory>

#include "hopd/bond/status.hpp"
#include "hopd/fib/bond_entry.hpp"
#include "hopd/net/log.hpp"
#include "hopd/net/scheduler.hpp"

namespace hopd::bond {

/// The devices, with a port of its own for each bond. It runs LACP (IEEE 802.1AX), and does no I/O but through them.
class Bonds final : public link::Devices {
 public:
  struct Listener {
    /// For the workers. It comes before the two below.
    std::function<void(const fib::BondEntries&)> members;
    /// Of a bond, and of each device that is no member.
    std::function<void(net::PortId, const link::PortState&)> port_state;
    /// The bond now reaches its switch by another link.
    std::function<void(net::PortId)> moved;
  };

  Bonds(net::Scheduler& scheduler, net::Logger& log, link::Devices& devices, Listener listener);
  ~Bonds() override;

  /// Changes which ports `find` knows. The listener hears nothing until `update`, so that the interfaces can be given
  /// their new ports in between.
  void configure(std::span<const link::BondSettings> settings);
  void update();
  /// Tells the partners to stop sending.
  void stop();

  /// Of any device.
  void set_port_state(net::PortId port, const link::PortState& state);
  /// `pdu` follows the Ethernet header.
  void receive(net::PortId member, net::Bytes pdu);

  /// In the order of the configuration.
  std::vector<BondStatus> status() const;
  /// Null unless the port is a member.
  const link::PortName* member_name(net::PortId port) const;
  [[nodiscard]] net::Subscription on_change(std::function<void(const MemberChange&)> listener);
  void clear_counters();

  std::optional<net::PortId> find(const link::PortName& port) const override;
  link::PortState state(net::PortId port) const override;
  void set_groups(net::PortId port, const std::set<net::MacAddress>& groups) override;
  void transmit(net::PortId port, net::InterfaceId interface, net::Bytes frame) override;
  net::Subscription keep_alive(net::PortId port, net::InterfaceId interface, link::Keepalive&& keepalive) override;
  bool give_to_mirror(net::InterfaceId in, net::Bytes frame) override;
  link::Traffic traffic(net::InterfaceId interface) const override;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace hopd::bond
