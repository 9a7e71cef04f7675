#pragma once

#include <memory>

#include "hopd/router/router.hpp"
#include "hopd/router/settings.hpp"
#include "hopd/sim/fabric.hpp"

namespace hopd::sim {

/// A locally administered address that no other port gets.
net::MacAddress made_up_mac(std::size_t machine, net::PortId port);

/// A real control plane with virtual ports, which can be started, stopped and started again. Every frame that it
/// receives goes through `forward::process`.
class Machine : link::Devices {
 public:
  Machine(Fabric& fabric, std::string name, net::Logger& logger);
  ~Machine() override;

  /// Change it freely, then call `apply`.
  router::Settings settings;

  const std::string& name() const { return name_; }
  /// Its place in `Fabric::machines`.
  std::size_t index() const { return index_; }

  /// Before settings that name the port are applied.
  void add_port(net::PortId port, link::PortName name, const link::PortState& state);
  /// Cables these ports to a switch that answers LACP. The port `bond` then stands for them all: segments attach to it.
  void bundle(net::PortId bond, const std::vector<net::PortId>& members);
  /// The port on which the router gets the frames of this one: for a bundle, a member that is in use.
  net::PortId way_in(net::PortId port) const;
  std::optional<net::PortId> find(const link::PortName& port) const override;
  link::PortState state(net::PortId port) const override { return ports_.at(net::index(port)).state; }
  /// Whether the port's filter passes frames for this address: its own, a group's, or that of its bond.
  bool takes(net::PortId port, net::MacAddress destination) const;
  /// Routers dampen a carrier that keeps failing.
  void set_carrier(net::PortId port, bool carrier);
  /// Where a frame goes that leaves with this tag. Null: no other machine is there.
  const Attachment* attachment(net::PortId port, std::uint16_t vlan) const;
  net::MacAddress default_mac(net::PortId port) const { return made_up_mac(index_, port); }

  bool running() const { return router_ != nullptr; }
  /// Only while it is running.
  router::Router& router() const { return *router_; }
  /// Throws when there is none.
  net::InterfaceId interface_id(std::string_view name) const;

  /// Starts the router, or reloads it if it is running.
  void apply();
  /// As kill -9: nothing is sent, and the links keep their carrier.
  void kill();
  /// A clean stop. Time passes until it is done.
  void stop();
  /// `kill`, then `apply`.
  void restart();

  /// From now on the interface's counters also grow as if it were sending this much.
  void set_load(std::string_view interface, std::uint64_t bits_per_second);
  /// Hands the router a whole frame now.
  void inject(net::PortId port, net::Bytes frame);

 private:
  friend class Segment;
  class Output;

  struct Port {
    std::optional<link::PortName> name;
    link::PortState state;
    std::vector<const Attachment*> attachments;
    std::set<net::MacAddress> groups;
    std::vector<net::PortId> members;
    std::optional<net::PortId> bundle;
  };

  struct Counted {
    link::Traffic traffic;
    std::uint64_t load = 0;
    net::TimePoint load_since;
  };

  void send_to_switch(net::PortId member, net::Bytes frame);
  Counted& counted(net::InterfaceId interface);

  void set_groups(net::PortId port, const std::set<net::MacAddress>& groups) override;
  void transmit(net::PortId port, net::InterfaceId interface, net::Bytes frame) override;
  link::Traffic traffic(net::InterfaceId interface) const override;

  Fabric& fabric_;
  std::string name_;
  net::Logger& logger_;
  std::size_t index_;
  /// By PortId.
  std::vector<Port> ports_;
  std::vector<Counted> counted_;
  std::unique_ptr<router::Router> router_;
};

}  // namespace hopd::sim
