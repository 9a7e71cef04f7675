#pragma once

#include <deque>
#include <set>
#include <span>

#include "dataplane/ports/device.hpp"
#include "dataplane/ports/shared_buffers.hpp"
#include "hopd/dataplane/settings.hpp"
#include "hopd/link/bond_settings.hpp"
#include "hopd/link/settings.hpp"
#include "hopd/net/log.hpp"

namespace hopd::dataplane {

/// What the interfaces on a port ask of it.
struct PortPlan {
  link::PortName name;
  /// The largest that is configured.
  std::optional<std::uint16_t> mtu;
  std::set<std::uint16_t> vlans;
  /// Nothing in the configuration needs Ethernet. The device may then also be missing, as a dial-up link's is.
  bool may_be_bare = false;

  bool operator==(const PortPlan&) const = default;
};

/// In the order in which the interfaces first name them, and then the bonds' members, which each carry all of their
/// bond.
std::vector<PortPlan> plan_ports(std::span<const link::InterfaceSettings> interfaces,
                                 std::span<const link::BondSettings> bonds = {});

/// What the ports are likely to take of DPDK's memory. That is sized before any driver can be asked.
std::size_t estimate_buffer_bytes(std::span<const PortPlan> plans, std::size_t workers);

/// What is the same for all ports.
struct PortContext {
  Settings settings;
  std::size_t workers;
  net::Logger& log;
};

/// One kind of port. Making one checks what can be checked before DPDK starts. Failures throw std::runtime_error.
class Port {
 public:
  explicit Port(PortPlan plan) : plan_(std::move(plan)) {}
  virtual ~Port() = default;

  /// Makes the device. It comes before each `open`.
  virtual void probe() {}
  /// Refuses what the port cannot do, and changes nothing. It needs an earlier `probe`, as `buffer_need` does.
  virtual void check(const PortPlan& plan) const = 0;
  /// Nothing for a port with buffers of its own.
  virtual std::optional<BufferNeed> buffer_need(const PortPlan&) const { return std::nullopt; }
  /// `buffers` were made for its need, and outlive the next `close`.
  virtual PortAccess open(const SharedBuffers* buffers) = 0;
  /// No worker uses the port any more.
  virtual void close() { devices_.clear(); }
  /// Of a closed port that was never used: takes back what `open` has changed outside the process.
  virtual void undo() {}

  const PortPlan& plan() const { return plan_; }
  /// Whether only a closed port can follow the plan.
  virtual bool must_close_for(const PortPlan&) const { return false; }
  void follow(const PortPlan& plan);
  /// Returns whether a device was given a new list.
  bool set_groups(const std::set<net::MacAddress>& groups);

  /// Why the device that was opened can no longer be used; empty while it can.
  virtual std::string_view loss() const = 0;
  /// Whether a device is there to be opened.
  virtual bool present() const { return true; }
  /// Cheap enough to be asked every few milliseconds.
  virtual bool carrier() const { return state().carrier; }
  virtual link::PortState state() const = 0;

  /// Of an open port.
  virtual std::string driver() const { return devices_.front().facts().driver; }
  /// Adds the driver's counters, which can take seconds. False when it gives none.
  virtual bool count_into(PortCounters& counters);

  const std::deque<Device>& devices() const { return devices_; }

 protected:
  /// These two make an open port follow `plan_` and `groups_`.
  virtual void apply_plan() = 0;
  virtual void apply_groups() = 0;

  PortPlan plan_;
  std::set<net::MacAddress> groups_;
  std::deque<Device> devices_;
};

std::unique_ptr<Port> make_kernel_port(const PortPlan& plan, net::PortId id, const PortContext& context);
/// For the kinds pci, tap and vdev.
std::unique_ptr<Port> make_device_port(const PortPlan& plan, net::PortId id, const PortContext& context);

/// Throws unless the process has the capability, which is one of the CAP_ numbers.
void require_capability(unsigned capability, std::string_view capability_name);

}  // namespace hopd::dataplane
