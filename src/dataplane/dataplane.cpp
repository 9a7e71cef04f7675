#include "hopd/dataplane/dataplane.hpp"

#include <pthread.h>
#include <rte_lcore.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <set>

#include "dataplane/keepalive_sender.hpp"
#include "dataplane/observe/trace_sessions.hpp"
#include "dataplane/ports/eal.hpp"
#include "dataplane/ports/port_threads.hpp"
#include "dataplane/worker/cpus.hpp"
#include "dataplane/worker/worker.hpp"

namespace hopd::dataplane {
namespace {

/// From each class and worker, before timers and clients get their turn.
constexpr unsigned packets_per_turn = 32;
/// A whole queue: after a late turn, no session may time out whose packet has been waiting.
constexpr unsigned bfd_packets_per_turn = 2048;

std::vector<std::string> pci_devices(std::span<const PortPlan> plans) {
  std::vector<std::string> devices;
  for (const PortPlan& plan : plans) {
    if (plan.name.kind == link::PortKind::pci) devices.push_back(plan.name.device);
  }
  return devices;
}

std::string simd_name(Simd simd) { return simd == Simd::avx512 ? "avx512" : simd == Simd::avx2 ? "avx2" : "scalar"; }

void run_worker(Worker& worker, unsigned cpu) {
  ::pthread_setname_np(::pthread_self(), fmt::format("hopd-worker{}", cpu).c_str());
  run_on({cpu});
  // By default the kernel may draw out a nap by 50 microseconds.
  ::prctl(PR_SET_TIMERSLACK, 1000);
  // For a cache of its own in each pool.
  rte_thread_register();
  worker.run();
  rte_thread_unregister();
}

/// A spinning worker and the control thread would take turns of milliseconds on one CPU.
void leave_cpus_to_workers(const std::vector<unsigned>& worker_cpus) {
  std::vector<unsigned> rest = allowed_cpus();
  std::erase_if(rest, [&](unsigned cpu) { return std::ranges::find(worker_cpus, cpu) != worker_cpus.end(); });
  if (!rest.empty()) run_on(rest);
}

template <typename Event, typename Values>
void add_counters(net::EventCounters<Event>& totals, const Values& values) {
  for (std::size_t i = 0; i < values.size(); ++i) totals.add(static_cast<Event>(i), values[i].read());
}

}  // namespace

struct Dataplane::Parts {
  Parts(const Settings& settings, const std::vector<PortPlan>& plans, net::Logger& logger)
      : log(logger),
        idle(settings.idle),
        simd(choose_simd(settings.simd)),
        cpus(choose_worker_cpus(settings)),
        ports(plans, {settings, cpus.size(), board}, board, driver_log),
        eal(settings, pci_devices(plans), estimate_buffer_bytes(plans, cpus.size()), driver_log),
        worker_set(cpus),
        trace_sessions(worker_set),
        rounds_seen(cpus.size()),
        planned(plans) {}
  Parts(const Parts&) = delete;
  Parts& operator=(const Parts&) = delete;
  ~Parts() {
    port_threads.reset();
    ports.close();
    board.wake_by(nullptr);
  }

  /// True when more is waiting.
  bool dispatch_packets() {
    bool more = false;
    for (std::size_t punt_class = 0; punt_class < static_cast<std::size_t>(forward::PuntClass::count); ++punt_class) {
      for (WorkerContext& context : worker_set) {
        PuntQueues::Queue& queue = context.punts.queue(static_cast<forward::PuntClass>(punt_class));
        const bool is_bfd = static_cast<forward::PuntClass>(punt_class) == forward::PuntClass::bfd;
        for (unsigned i = 0; i < (is_bfd ? bfd_packets_per_turn : packets_per_turn); ++i) {
          const auto item = queue.pop(scratch);
          if (!item) break;
          receivers.packet(item->label, item->bytes);
        }
        more |= !queue.empty();
      }
    }
    return more;
  }

  /// Of the control thread, and of each worker.
  template <typename Visit>
  void visit_counters(Visit visit) {
    visit(own_counters);
    for (const WorkerContext& context : worker_set) visit(context.counters);
  }

  Counters own_counters;
  std::vector<link::MirrorTap> mirrors;
  net::Logger& log;
  IdlePolicy idle;
  Simd simd;
  std::vector<unsigned> cpus;
  DriverLog driver_log;
  PortBoard board;
  /// Giving a NIC back is the last that is logged.
  net::Subscription last_lines = net::make_subscription([this] { board.pass_on_lines(log); });
  PortSet ports;
  Eal eal;
  WorkerSet worker_set;
  TraceSessions trace_sessions;
  Receivers receivers;
  std::vector<std::uint64_t> rounds_seen;
  std::optional<PortThreads> port_threads;
  /// What the ports will be when the port thread has done its jobs. Nothing while a reload is undecided.
  std::optional<std::vector<PortPlan>> planned;
  /// What each port was last told.
  std::map<net::PortId, std::set<net::MacAddress>> groups;
  std::deque<Worker> workers;
  std::vector<std::jthread> threads;
  FrameScratch scratch;
  /// Makes the control thread and the keepalives' thread one writer of `control_frames` and `own_counters`.
  std::mutex transmitting;
  KeepaliveSender keepalives;
};

Dataplane::Dataplane(const Settings& settings, const PortUsers& users, net::Logger& log)
    : parts_(std::make_unique<Parts>(settings, plan_ports(users.interfaces, users.bonds), log)) {
  Parts& parts = *parts_;
  if (parts.idle == IdlePolicy::spin) leave_cpus_to_workers(parts.cpus);
  parts.board.wake_by(&parts.worker_set.control_doorbell());
  parts.worker_set.control_doorbell().arm();
  parts.port_threads.emplace(parts.ports, parts.board, parts.worker_set, parts.driver_log);
}

Dataplane::~Dataplane() { stop(); }

void Dataplane::start(const fib::Fib& fib, Receivers receivers) {
  Parts& parts = *parts_;
  parts.receivers = std::move(receivers);
  parts.worker_set.set_running();
  for (std::size_t i = 0; i < parts.cpus.size(); ++i) {
    Worker& worker = parts.workers.emplace_back(fib, parts.worker_set, i, parts.idle, parts.simd);
    parts.threads.emplace_back(run_worker, std::ref(worker), parts.cpus[i]);
  }
  parts.keepalives.start();
}

void Dataplane::stop() {
  parts_->keepalives.stop();
  parts_->port_threads->stop();
  parts_->worker_set.update([](WorkerConfig& config) { config.stop = true; });
  parts_->threads.clear();
  parts_->workers.clear();
}

std::future<void> Dataplane::open_ports(const PortUsers& users) {
  std::vector<PortPlan> plans = plan_ports(users.interfaces, users.bonds);
  if (parts_->planned == plans) return {};
  parts_->planned.reset();
  // A new port may get the id of an old one.
  parts_->groups.clear();
  return parts_->port_threads->run([&ports = parts_->ports, plans = std::move(plans)] { ports.extend(plans); });
}

void Dataplane::keep_ports(const PortUsers& users, const PortUsers& standby) {
  std::vector<PortPlan> plans = plan_ports(users.interfaces, users.bonds);
  for (const PortPlan& plan : plan_ports(standby.interfaces, standby.bonds)) {
    if (std::ranges::find(plans, plan.name, &PortPlan::name) == plans.end()) plans.push_back(plan);
  }
  if (std::exchange(parts_->planned, plans) == plans) return;
  parts_->port_threads->run([&ports = parts_->ports, plans = std::move(plans)] { ports.restrict_to(plans); });
}

bool Dataplane::ports_settled() const { return parts_->port_threads->idle() && !parts_->board.has_news(); }

void Dataplane::set_mirrors(const std::vector<link::MirrorTap>& mirrors) {
  parts_->mirrors = mirrors;
  parts_->worker_set.update([&](WorkerConfig& config) { config.mirrors = mirrors; });
}

/// Some NICs lose frames while their list changes, so old groups stay until a new one changes it anyway.
void Dataplane::set_groups(net::PortId port, const std::set<net::MacAddress>& groups) {
  if (std::ranges::includes(parts_->groups[port], groups)) return;
  parts_->groups[port] = groups;
  parts_->port_threads->run([&ports = parts_->ports, port, groups] { ports.set_groups(port, groups); });
}

int Dataplane::descriptor() const { return parts_->worker_set.control_doorbell().descriptor(); }

void Dataplane::dispatch() {
  Parts& parts = *parts_;
  Doorbell& doorbell = parts.worker_set.control_doorbell();
  doorbell.silence();
  doorbell.arm();
  if (parts.board.has_news()) {
    parts.board.report_changes(parts.receivers.port_state);
    parts.board.pass_on_lines(parts.log);
  }
  const bool more_packets = parts.dispatch_packets();
  if (parts.trace_sessions.dispatch(parts.scratch) || more_packets) doorbell.ring();
}

std::optional<unsigned> Dataplane::find_stuck_worker() {
  std::optional<unsigned> stuck;
  for (std::size_t i = 0; i < parts_->worker_set.size(); ++i) {
    const std::uint64_t rounds = parts_->worker_set[i].counters.rounds.read();
    if (std::exchange(parts_->rounds_seen[i], rounds) == rounds) stuck = parts_->cpus[i];
  }
  return stuck;
}

void Dataplane::log_driver_messages() {
  for (const std::string& line : parts_->port_threads->take_driver_messages()) parts_->log.warning("DPDK: {}", line);
}

std::optional<net::PortId> Dataplane::find(const link::PortName& port) const { return parts_->board.find(port); }

link::PortState Dataplane::state(net::PortId port) const { return parts_->board.state(port); }

void Dataplane::transmit(net::PortId port, net::InterfaceId interface, net::Bytes frame) {
  WorkerContext& owner = parts_->worker_set[queue_owner(port, 0, parts_->worker_set.size())];
  std::unique_lock lock{parts_->transmitting};
  if (!owner.control_frames.push(port, frame))
    return parts_->own_counters.drop(forward::DropReason::transmit_queue_full);
  if (interface != net::no_interface) parts_->own_counters.sent[index(interface)].add(1, frame.size());
  lock.unlock();
  owner.doorbell.ring();
}

net::Subscription Dataplane::keep_alive(net::PortId port, net::InterfaceId interface, link::Keepalive&& keepalive) {
  return parts_->keepalives.add(std::move(keepalive),
                                [this, port, interface](net::Bytes frame) { transmit(port, interface, frame); });
}

bool Dataplane::give_to_mirror(net::InterfaceId in, net::Bytes frame) {
  const auto mirror = std::ranges::find(parts_->mirrors, in, &link::MirrorTap::interface);
  if (mirror == parts_->mirrors.end() || ::write(mirror->file->get(), frame.data(), frame.size()) <= 0) return false;
  parts_->own_counters.mirrors[index(in)].to_linux.add();
  return true;
}

link::Traffic Dataplane::traffic(net::InterfaceId interface) const {
  link::Traffic traffic;
  parts_->visit_counters([&](const Counters& counters) {
    traffic.rx_packets += counters.received[index(interface)].packets.read();
    traffic.rx_bytes += counters.received[index(interface)].bytes.read();
    traffic.tx_packets += counters.sent[index(interface)].packets.read();
    traffic.tx_bytes += counters.sent[index(interface)].bytes.read();
  });
  return traffic;
}

std::uint64_t Dataplane::backlogs(net::PortId port) const {
  std::uint64_t total = 0;
  parts_->visit_counters([&](const Counters& counters) { total += counters.backlogs[index(port)].read(); });
  return total;
}

MirrorTraffic Dataplane::mirror_traffic(net::InterfaceId interface) const {
  MirrorTraffic traffic;
  parts_->visit_counters([&](const Counters& counters) {
    const MirrorCounters& own = counters.mirrors[index(interface)];
    traffic.to_linux += own.to_linux.read();
    traffic.from_linux += own.from_linux.read();
    traffic.limited += own.limited.read();
  });
  return traffic;
}

Status Dataplane::status() const {
  Status status{.simd = simd_name(parts_->simd), .hugepages = parts_->eal.uses_hugepages()};
  parts_->visit_counters([&](const Counters& counters) {
    status.forwarded += counters.forwarded.read();
    add_counters(status.drops, counters.drops);
    add_counters(status.punts, counters.punts);
  });
  for (const WorkerContext& context : parts_->worker_set) {
    const Counters& counters = context.counters;
    status.workers.push_back({context.cpu, counters.packets.read(), duration_of_cycles(counters.busy_cycles.read())});
  }
  parts_->board.describe(status);
  parts_->trace_sessions.describe(status);
  return status;
}

net::Subscription Dataplane::trace(const TraceFilter& filter, std::function<void(const TracedPacket&)> receiver) {
  return parts_->trace_sessions.trace(filter, std::move(receiver));
}

net::Subscription Dataplane::capture(net::InterfaceId interface, const std::string& filter,
                                     std::function<void(const CapturedFrame&)> receiver) {
  return parts_->trace_sessions.capture(interface, filter, std::move(receiver));
}

}  // namespace hopd::dataplane
