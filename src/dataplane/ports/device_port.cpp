#include <linux/capability.h>
#include <poll.h>
#include <rte_eal.h>
#include <rte_vfio.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "dataplane/pci/claim.hpp"
#include "dataplane/ports/linux/kernel_link.hpp"
#include "dataplane/ports/port.hpp"

namespace hopd::dataplane {
namespace {

constexpr std::uint16_t ethernet_mtu = 1500;

/// A port that is one DPDK device, with shared buffers.
class DevicePort : public Port {
 public:
  DevicePort(const PortPlan& plan, std::string description, std::size_t queues)
      : Port(plan), description_(std::move(description)), queues_(queues) {}

  void probe() override { facts_ = devices_.emplace_back(description_).facts(); }

  void check(const PortPlan& plan) const override {
    if (plan.mtu <= facts_.largest_mtu) return;
    throw std::runtime_error(fmt::format("its driver's MTU ends at {}: lower the interface's mtu", facts_.largest_mtu));
  }

  std::optional<BufferNeed> buffer_need(const PortPlan& plan) const override {
    return BufferNeed{facts_.socket, frame_room_for(mtu_for(plan), facts_.traits), queues_};
  }

  PortAccess open(const SharedBuffers* buffers) override { return start(*buffers, {}); }

  bool must_close_for(const PortPlan& plan) const override { return mtu_for(plan) > device_mtu_; }
  std::string_view loss() const override { return devices_.front().loss(); }

  link::PortState state() const override {
    link::PortState state = devices_.front().state();
    state.mtu = std::min(mtu_for(plan_), device_mtu_);
    return state;
  }

 protected:
  PortAccess start(const SharedBuffers& buffers, DeviceSetup setup) {
    const BufferPool& pool = buffers.pool_for(*buffer_need(plan_));
    if (pool.in_added_memory() && facts_.traits.shares_memory) {
      throw std::runtime_error("without hugepages its driver gets no more memory: restart hopd, or use hugepages");
    }
    PortAccess access{.pool = pool.get(), .pools = buffers.pools()};
    setup.queues = static_cast<std::uint16_t>(queues_);
    setup.mtu = device_mtu_ = mtu_for(plan_);
    setup.pool = pool.get();
    setup.single_pool = access.pools.size() == 1;
    devices_.front().start(setup, access);
    DevicePort::apply_plan();
    apply_groups();
    return access;
  }

  void apply_plan() override { devices_.front().admit_vlans(plan_.vlans); }
  void apply_groups() override { devices_.front().admit_groups(groups_); }

  /// A device in a cloud may carry less than Ethernet does.
  std::uint16_t mtu_for(const PortPlan& plan) const {
    return std::min(std::max(plan.mtu.value_or(0), ethernet_mtu), facts_.largest_mtu);
  }

  DeviceFacts facts_;
  /// What the device was last set to.
  std::uint16_t device_mtu_ = 0;

 private:
  std::string description_;
  std::size_t queues_;
};

/// A new Linux interface, whose other end is the router.
class TapPort final : public DevicePort {
 public:
  TapPort(const PortPlan& plan, net::PortId id)
      : DevicePort(plan, fmt::format("net_tap_hopd{},iface={}", index(id), plan.name.device), 1),
        link_(plan.name.device) {
    require_capability(CAP_NET_ADMIN, "CAP_NET_ADMIN");
    if (::access("/dev/net/tun", R_OK | W_OK) != 0)
      throw std::runtime_error("/dev/net/tun cannot be opened: run `modprobe tun`");
    require_free_name();
  }

  void probe() override {
    require_free_name();
    DevicePort::probe();
  }

  PortAccess open(const SharedBuffers* buffers) override {
    PortAccess access = start(*buffers, {.kernel_queues = true});
    queue_ = access.rx_queues.front().descriptor;
    state_ = DevicePort::state();
    // The driver gives both ends the same address.
    state_.mac.bytes.back() ^= 1;
    return access;
  }

  /// Linux would lose its addresses and routes. The smallest buffers hold a tap's largest MTU.
  bool must_close_for(const PortPlan&) const override { return false; }

  /// Only the queue can tell a deleted interface from one that was moved.
  std::string_view loss() const override {
    pollfd queue{queue_};
    return ::poll(&queue, 1, 0) == 1 && (queue.revents & POLLERR) != 0 ? "the interface was deleted" : "";
  }

  /// An interface that was moved to another namespace is out of sight, and taken to be up.
  bool carrier() const override { return link_.is_up() || link_.index() == 0; }

  link::PortState state() const override { return {state_.mac, carrier(), device_mtu_, state_.speed}; }

 private:
  /// The driver would join another program's tap, take some of its frames, and leave it down.
  void require_free_name() const {
    if (link_.index() == 0) return;
    throw std::runtime_error("an interface of that name exists: choose another name, or a linux port");
  }

  void apply_plan() override {
    if (mtu_for(plan_) == device_mtu_) return;
    devices_.front().set_mtu(mtu_for(plan_));
    device_mtu_ = mtu_for(plan_);
  }
  void apply_groups() override {}

  KernelLink link_;
  link::PortState state_;
  int queue_ = -1;
};

/// A NIC. It is probed and let go only here.
class PciPort final : public DevicePort {
 public:
  PciPort(const PortPlan& plan, const PortContext& context)
      : DevicePort(plan, plan.name.device, context.workers),
        claim_(without_arguments(plan.name.device), context.settings.bind, context.log),
        sysfs_("/sys/bus/pci/devices/" + without_arguments(plan.name.device)),
        workers_sleep_(context.settings.idle == IdlePolicy::sleep) {}
  /// The kernel would wait for DPDK to let go of the NIC.
  ~PciPort() override { devices_.clear(); }

  void probe() override {
    claim_.renew();
    binding_ = binding();
    // DPDK looks for vfio only as it starts.
    if (kernel_driver() == "vfio-pci" && rte_vfio_is_enabled("vfio") == 0) rte_vfio_enable("vfio");
    try {
      DevicePort::probe();
    } catch (const std::runtime_error&) {
      if (const auto cause = claim_.explain_failure(PciDrivers{}, rte_eal_has_hugepages() != 0)) {
        throw std::runtime_error(*cause);
      }
      throw;
    }
  }

  PortAccess open(const SharedBuffers* buffers) override {
    // uio has one interrupt at most, which not every machine delivers. Only vfio gives an eventfd for each queue.
    const std::string driver = kernel_driver();
    if (facts_.traits.lacks_interrupts || driver.find("uio") != std::string::npos) return start(*buffers, {});
    try {
      return start(*buffers, {.link_interrupts = true, .rx_interrupts = workers_sleep_ && driver == "vfio-pci"});
    } catch (const std::runtime_error&) {
      // A NIC may have too few vectors.
      close();
      probe();
      return start(*buffers, {});
    }
  }

  std::string_view loss() const override { return binding() != binding_ ? "the NIC was removed" : DevicePort::loss(); }
  bool present() const override { return claim_.present(); }

 private:
  std::string kernel_driver() const {
    std::error_code unbound;
    return std::filesystem::read_symlink(sysfs_ / "driver", unbound).filename();
  }

  /// It is another each time that the NIC is bound to a driver.
  ino_t binding() const {
    struct stat link {};
    ::lstat((sysfs_ / "driver").c_str(), &link);
    return link.st_ino;
  }

  PciClaim claim_;
  std::filesystem::path sysfs_;
  bool workers_sleep_;
  ino_t binding_ = 0;
};

}  // namespace

std::unique_ptr<Port> make_device_port(const PortPlan& plan, net::PortId id, const PortContext& context) {
  if (plan.name.kind == link::PortKind::tap) return std::make_unique<TapPort>(plan, id);
  if (plan.name.kind == link::PortKind::pci) return std::make_unique<PciPort>(plan, context);
  return std::make_unique<DevicePort>(plan, plan.name.device, context.workers);
}

}  // namespace hopd::dataplane
