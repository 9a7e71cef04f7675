#include <linux/capability.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <thread>

#include "dataplane/ports/linux/input_block.hpp"
#include "dataplane/ports/linux/ip_socket.hpp"
#include "dataplane/ports/linux/kernel_link.hpp"
#include "dataplane/ports/linux/xdp_program.hpp"
#include "dataplane/ports/port.hpp"
#include "dataplane/worker/worker_set.hpp"

namespace hopd::dataplane {
namespace {

/// The kernel frees the queues of a killed process a moment after the process has gone.
constexpr net::Duration patience_with_busy_queues = 3s;
/// What the driver gives the kernel for each queue.
constexpr unsigned fill_ring_size = 2048;
/// For each queue, beside those: for the frames that wait to be sent, and for the transmitter's reserve.
constexpr unsigned spare_buffers = 1024;
/// virtio_net puts a header of its own before the frame.
constexpr std::uint16_t longest_virtio_frame = 3504;

/// A second daemon would fail to bind, and take the first one's XDP program off as it left. An abstract socket's name
/// is unique within a network namespace, as an interface's is, and goes with its process.
net::Descriptor claim_interface(const std::string& name) {
  net::Descriptor claim{::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  sockaddr_un address{AF_UNIX};
  const std::size_t length = ("hopd/port/" + name).copy(address.sun_path + 1, sizeof address.sun_path - 1);
  const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + length);
  if (::bind(claim.get(), reinterpret_cast<const sockaddr*>(&address), size) != 0 && errno == EADDRINUSE) {
    throw std::runtime_error("another hopd uses the interface: stop it, or choose another interface");
  }
  return claim;
}

/// A Linux interface, through AF_XDP, or through a packet socket if it has no Ethernet. That is decided at each
/// opening.
class KernelPort final : public Port {
 public:
  KernelPort(const PortPlan& plan, net::PortId id, const PortContext& context)
      : Port(plan), link_(plan.name.device), id_(id), workers_(context.workers) {
    if (!present() && !plan.may_be_bare) {
      throw std::runtime_error("there is no such interface: `ip link` lists those that there are");
    }
    check_framing(plan);
    require_capability(CAP_NET_RAW, "CAP_NET_RAW");
    require_capability(CAP_NET_ADMIN, "CAP_NET_ADMIN");
    claim_ = claim_interface(link_.name());
    if (const auto address = link_.address()) {
      context.log.warning("Linux has the address {} on {}, but gets none of its packets while hopd runs", *address,
                          link_.name());
    }
  }

  ~KernelPort() override { KernelPort::close(); }

  /// An MTU that is less than a link header too large is lowered instead, as such files have always started.
  void check(const PortPlan& plan) const override {
    check_framing(plan);
    if (plan.mtu <= link::longest_kernel_frame) return;
    throw std::runtime_error(
        fmt::format("a linux port's MTU ends at {}: lower the interface's mtu", largest_mtu(!plan.vlans.empty())));
  }

  PortAccess open(const SharedBuffers*) override {
    if (link_.mtu() > link::longest_kernel_frame) {
      throw std::runtime_error(
          fmt::format("its MTU is {}, and a linux port's ends at {}: run `ip link set {} mtu 1500`", link_.mtu(),
                      largest_mtu(false), link_.name()));
    }
    if (link_.framing() != Framing::ethernet) return open_socket();
    refuse_foreign_xdp_program(link_.index());
    apply_plan();
    brought_up_ = !link_.is_up();
    link_.set_up(true);
    link_.keep_tags();
    const net::TimePoint deadline = std::chrono::steady_clock::now() + patience_with_busy_queues;
    while (true) {
      try {
        return bind_queues();
      } catch (const XdpRefusesMtu&) {
        throw std::runtime_error(fmt::format(
            "its driver takes no XDP program at an MTU of {}: lower the interface's mtu, and the one that `ip link` "
            "shows for it or its veth peer",
            link_.mtu()));
      } catch (const std::runtime_error& failure) {
        unbind_queues();
        if (std::chrono::steady_clock::now() < deadline && present()) {
          std::this_thread::sleep_for(50ms);
          continue;
        }
        throw std::runtime_error(
            fmt::format("AF_XDP cannot take the interface: see that no other program has its queues, and that hopd "
                        "runs as root or has CAP_SYS_ADMIN and CAP_IPC_LOCK ({})",
                        failure.what()));
      }
    }
  }

  void close() override {
    socket_.reset();
    input_block_ = {};
    unbind_queues();
    filters_ = {};
  }

  void undo() override {
    if (brought_up_) link_.set_up(false);
    plan_.mtu.reset();
    fit_mtu();
  }

  std::string_view loss() const override {
    // Frames on a new queue would go to Linux.
    const bool more_queues = !socket_ && link_.queues().receive > opened_queues_;
    if (link_.index() != opened_index_ || stay_.has_ended()) return "the interface was deleted";
    return more_queues ? "the interface has more queues now" : "";
  }
  bool present() const override { return link_.exists(); }
  bool carrier() const override { return link_.carrier(); }
  link::PortState state() const override {
    if (!socket_ && devices_.empty()) return {.mtu = plan_.mtu.value_or(link::PortState{}.mtu), .bare = true};
    link::PortState state{link_.mac(), carrier(), link_.mtu(), link_.speed(), longest_frame(), socket_.has_value()};
    if (socket_ && link_.framing() == Framing::ppp) state.link_local = link_.link_local();
    return state;
  }
  std::string driver() const override { return socket_ ? "af_packet" : Port::driver(); }
  bool count_into(PortCounters& counters) override {
    if (!socket_) return Port::count_into(counters);
    socket_->count_into(counters);
    // The sender is not told when a tun device or WireGuard has no room.
    const std::uint64_t drops = link_.transmit_drops();
    counters.tx_errors += drops - drops_before_opening_;
    return drops >= drops_before_opening_;
  }

 private:
  using Framing = KernelLink::Framing;

  struct RaisedMtu {
    std::uint16_t from;
    std::uint16_t to;
  };

  std::uint16_t longest_frame() const {
    return link_.driver() == "virtio_net" ? longest_virtio_frame : link::longest_kernel_frame;
  }
  std::uint16_t largest_mtu(bool tagged) const { return link::mtu_within(longest_frame(), tagged); }

  void check_framing(const PortPlan& plan) const {
    const Framing framing = link_.framing();
    if (framing == Framing::ethernet || !present()) return;
    if (framing == Framing::unsupported) {
      throw std::runtime_error(
          "it is not an Ethernet interface, nor ppp, hdlc, pvc, tun or WireGuard: choose one that is");
    }
    if (plan.may_be_bare) return;
    throw std::runtime_error(
        "it is not an Ethernet interface: it can carry one interface with 'type: point-to-point', and without 'vlan', "
        "'peer_mac' and 'proxy_arp'");
  }

  void apply_plan() override {
    fit_mtu();
    apply_groups();
  }

  void apply_groups() override { filters_ = link_.admit(groups_, !plan_.vlans.empty()); }

  /// Raises Linux's MTU to the plan's. It lowers only what it has raised itself.
  void fit_mtu() {
    const std::uint16_t now = link_.mtu();
    const std::uint16_t least = raised_ && raised_->to == now ? raised_->from : now;
    const std::uint16_t wanted = std::max(least, std::min(plan_.mtu.value_or(0), largest_mtu(false)));
    if (wanted != now && !link_.set_mtu(wanted)) {
      throw std::runtime_error(fmt::format("its driver refuses an MTU of {}: lower the interface's mtu", wanted));
    }
    raised_ = {least, wanted};
  }

  /// The driver does not return the buffers that the kernel held, so the pool goes too.
  void unbind_queues() {
    devices_.clear();
    pool_.reset();
  }

  void make_pool(std::size_t for_queues) {
    const std::size_t per_worker =
        3 * BufferPool::cache_size + (workers_ > 1 ? WorkerContext::handoff_capacity / 2 : 0);
    pool_ = BufferPool::for_kernel_port(for_queues + workers_ * per_worker);
  }

  void begin_stay() {
    opened_index_ = link_.index();
    stay_ = KernelLinkStay{opened_index_};
  }

  /// The MTU is left alone: it is the business of whatever frames the packets.
  PortAccess open_socket() {
    begin_stay();
    drops_before_opening_ = link_.transmit_drops();
    input_block_ = block_ip_input(link_.primary_name());
    // Linux would also merge the TCP inside tunnels, and a packet socket does not tell how to undo that.
    link_.keep_packets_apart();
    make_pool(spare_buffers);
    socket_.emplace(opened_index_, pool_->get());
    brought_up_ = link_.framing() != Framing::ppp && !link_.is_up();
    if (brought_up_) link_.set_up(true);
    const Queue queue{.descriptor = socket_->descriptor(), .socket = &*socket_};
    return {.rx_queues = {queue}, .tx_queues = {queue}, .pool = pool_->get(), .pools = {pool_->get()}};
  }

  /// All of them, as a frame on any other would go to Linux.
  PortAccess bind_queues() {
    begin_stay();
    const KernelLink::Queues queues = link_.queues();
    make_pool(queues.receive * (fill_ring_size + spare_buffers));

    // The driver takes several queues only where they are combined ones. Others get a device each.
    const auto per_device = static_cast<std::uint16_t>(queues.combined ? queues.receive : 1);
    // Without busy polling the driver may block for a second on a NIC. A veth has nothing to poll.
    const char* polling = link_.driver() == "veth" ? ",busy_budget=0" : "";
    PortAccess access{.pool = pool_->get(), .pools = {pool_->get()}, .kernel = true};
    for (unsigned first = 0; first < queues.receive; first += per_device) {
      Device& device =
          devices_.emplace_back(fmt::format("net_af_xdp_hopd{}_{},iface={},start_queue={},queue_count={}{}", index(id_),
                                            first, link_.name(), first, per_device, polling));
      // Only now, as it is the device that takes the program off again.
      attach_xdp_program(opened_index_, queues.receive, link_.mtu());
      device.start({.queues = per_device, .pool = pool_->get(), .kernel_queues = true}, access);
    }
    // A driver may add queues for the XDP program, and would do so again at each opening.
    opened_queues_ = link_.queues().receive;
    return access;
  }

  KernelLink link_;
  net::PortId id_;
  std::size_t workers_;
  std::optional<RaisedMtu> raised_;
  bool brought_up_ = false;
  net::Descriptor claim_;
  net::Descriptor filters_;
  int opened_index_ = 0;
  KernelLinkStay stay_;
  unsigned opened_queues_ = 0;
  std::optional<BufferPool> pool_;
  net::Descriptor input_block_;
  std::optional<IpSocket> socket_;
  std::uint64_t drops_before_opening_ = 0;
};

}  // namespace

std::unique_ptr<Port> make_kernel_port(const PortPlan& plan, net::PortId id, const PortContext& context) {
  return std::make_unique<KernelPort>(plan, id, context);
}

}  // namespace hopd::dataplane
