#include "daemon/daemon.hpp"

#include <malloc.h>
#include <systemd/sd-daemon.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <fstream>
#include <random>
#include <thread>

#include "daemon/log.hpp"
#include "daemon/watchdog.hpp"
#include "hopd/dataplane/dataplane.hpp"
#include "hopd/fib/fib.hpp"
#include "hopd/kernel/kernel.hpp"
#include "hopd/mgmt/reloader.hpp"
#include "hopd/mgmt/server.hpp"
#include "hopd/router/router.hpp"

namespace hopd::daemon {
namespace {

namespace asio = boost::asio;

/// For the protocols to take their leave.
constexpr net::Duration longest_farewell = 5s;

router::Options router_options(const config::Config& config, std::size_t workers) {
  std::random_device random;
  std::string machine_id;
  std::ifstream{"/etc/machine-id"} >> machine_id;
  return {.seed = std::uint64_t{random()} << 32 | random(),
          .started_at = static_cast<std::uint32_t>(std::time(nullptr)),
          .workers = workers,
          // Each daemon of a machine has a control socket of its own.
          .machine_id = machine_id + std::string{config.control_socket}};
}

dataplane::PortUsers port_users(const config::Config& config) {
  return {config.router.interfaces, config.router.bonds};
}

/// Either may be invalid, for nothing to wait for.
std::future<void> both(std::future<void> first, std::future<void> second) {
  if (!first.valid()) return second;
  if (!second.valid()) return first;
  std::packaged_task<void()> waiting{[first = std::move(first), second = std::move(second)]() mutable {
    second.wait();
    first.get();
    second.get();
  }};
  std::future<void> outcome = waiting.get_future();
  // A future of std::async would hold up a stop, which leaves the ports' jobs undone.
  std::thread{std::move(waiting)}.detach();
  return outcome;
}

/// Wires the parts together, and is the control thread's event loop.
class Process {
 public:
  Process(const std::string& path, std::shared_ptr<const config::Config> config, Log& log)
      : log_(log),
        claim_(config->control_socket, config->control_socket_group),
        dataplane_(config->dataplane, port_users(*config), log_),
        router_(scheduler_, log_, dataplane_, router_options(*config, dataplane_.status().workers.size())),
        kernel_(scheduler_, log_, router_.interfaces(), router_.rib(), config->kernel.network_namespace,
                [this](const auto& taps) { dataplane_.set_mirrors(taps); }),
        reloader_(scheduler_, log_, reload_target(), path, std::move(config)),
        watchdog_(scheduler_, log_, {[this] { return dataplane_.find_stuck_worker(); }, [this] { report_alive(); }}),
        server_(io_, claim_,
                {scheduler_, router_, dataplane_, reloader_, [this] { return counters(); },
                 [this] { return kernel_.status(); }}),
        news_(io_, ::dup(dataplane_.descriptor())),
        kernel_news_(io_, ::dup(kernel_.descriptor())) {}
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process() { dataplane_.stop(); }

  void run() {
    await_signal();
    start();
    run_until([this] { return stopping_ || (router_.settled() && kernel_.settled()); });
    if (!stopping_) announce_ready();
    run_until([this] { return stopping_; });

    ::sd_notify(0, "STOPPING=1");
    router_.begin_stop();
    net::Timer patience{scheduler_, [] {}};
    patience.start(longest_farewell);
    run_until([&] { return router_.stopped() || !patience.running(); });
  }

 private:
  void start() {
    router_.fib().use_huge_pages();
    if (auto mirrors = kernel_.prepare(reloader_.running()->router.interfaces); mirrors.valid()) mirrors.get();
    apply(*reloader_.running());
    dataplane_.start(router_.fib(),
                     {[this](const forward::Punt& punt, net::Bytes packet) { router_.receive(punt, packet); },
                      [this](net::PortId port, const link::PortState& state) { router_.set_port_state(port, state); }});
    await_news(news_, dataplane_);
    await_news(kernel_news_, kernel_);
  }

  void announce_ready() {
    ::malloc_trim(0);  // Reading a large route file leaves much behind.
    server_.serve();
    ::sd_notify(0, "READY=1");
    const dataplane::Status status = dataplane_.status();
    log_.info("hopd {} is ready: router id {}, ports {}, workers {}, {}, hugepages {}", HOPD_VERSION,
              router_.router_id(), status.ports.size(), status.workers.size(), status.simd,
              status.hugepages ? "on" : "off");
  }

  mgmt::Reloader::Target reload_target() {
    return {.apply =
                [this](const config::Config& next) {
                  dataplane_.dispatch();  // For what the ports have become.
                  apply(next);
                },
            .settled = [this] { return router_.settled() && dataplane_.ports_settled() && kernel_.settled(); },
            .open_ports =
                [this](const config::Config& next) {
                  return both(dataplane_.open_ports(port_users(next)), kernel_.prepare(next.router.interfaces));
                },
            .keep_ports =
                [this](const config::Config& running, const config::Config& standby) {
                  dataplane_.keep_ports(port_users(running), port_users(standby));
                  kernel_.release_prepared();
                }};
  }

  void apply(const config::Config& config) {
    log_.set_level(config.log_level);
    router_.configure(config.router);
    kernel_.configure(config.kernel);
  }

  std::vector<net::NamedCount> counters() const {
    return {{"log_lines_lost", log_.lost_lines()},
            {"control_stalls", watchdog_.stalls()},
            {"clock_jumps", watchdog_.clock_jumps()}};
  }

  void report_alive() {
    ::sd_notify(0, "WATCHDOG=1");
    dataplane_.log_driver_messages();
  }

  template <typename Condition>
  void run_until(Condition done) {
    while (!done()) {
      try {
        take_turn();
      } catch (const std::exception& failure) {
        // Whatever one packet or timer has failed to do, the workers still forward.
        log_.error("internal error on the control thread: {}", failure.what());
      }
    }
  }

  /// Packets come before timers, so that a late turn does not time out a neighbour whose hello has arrived.
  void take_turn() {
    const std::optional<net::TimePoint> deadline = scheduler_.next_deadline();
    if (deadline && *deadline <= clock_.now()) {
      dataplane_.dispatch();
      scheduler_.run_due();
      io_.poll_one();
      return;
    }
    if (deadline && (!alarm_set_ || *deadline < alarm_.expiry())) set_alarm(*deadline);
    io_.run_one();
  }

  void set_alarm(net::TimePoint deadline) {
    alarm_set_ = true;
    alarm_.expires_at(deadline);
    alarm_.async_wait([this](const boost::system::error_code& replaced) {
      if (!replaced) alarm_set_ = false;
    });
  }

  template <typename Source>
  void await_news(asio::posix::stream_descriptor& news, Source& source) {
    news.async_wait(asio::posix::stream_descriptor::wait_read,
                    [this, &news, &source](const boost::system::error_code& error) {
                      if (error) return;
                      await_news(news, source);
                      source.dispatch();
                    });
  }

  void await_signal() {
    signals_.async_wait([this](const boost::system::error_code& error, int number) {
      if (error) return;
      await_signal();
      if (number == SIGHUP) return reload();
      if (!std::exchange(stopping_, true)) log_.info("stopping on {}", number == SIGINT ? "SIGINT" : "SIGTERM");
    });
  }

  void reload() {
    if (stopping_) return;
    ::sd_notify(0, fmt::format("RELOADING=1\nMONOTONIC_USEC={}", clock_.now().time_since_epoch() / 1us).c_str());
    reloader_.reload([](const mgmt::ReloadOutcome&) { ::sd_notify(0, "READY=1"); });
  }

  Log& log_;
  net::SteadyClock clock_;
  net::Scheduler scheduler_{clock_};
  asio::io_context io_{1};
  /// Before the slow parts, so that a signal during the start waits its turn.
  asio::signal_set signals_{io_, SIGINT, SIGTERM, SIGHUP};
  asio::steady_timer alarm_{io_};
  mgmt::SocketClaim claim_;
  dataplane::Dataplane dataplane_;
  router::Router router_;
  kernel::Kernel kernel_;
  mgmt::Reloader reloader_;
  Watchdog watchdog_;
  mgmt::Server server_;
  asio::posix::stream_descriptor news_;
  asio::posix::stream_descriptor kernel_news_;
  bool alarm_set_ = false;
  bool stopping_ = false;
};

}  // namespace

void run(const std::string& path, std::shared_ptr<const config::Config> config) {
  // A reader of the log or a client may leave at any time.
  std::signal(SIGPIPE, SIG_IGN);
  const net::SteadyClock clock;
  Log log{STDERR_FILENO, logs_to_journal(), clock};
  log.set_level(config->log_level);
  Process{path, std::move(config), log}.run();
}

}  // namespace hopd::daemon
