#include "dataplane/ports/port_slot.hpp"

#include <algorithm>
#include <thread>

namespace hopd::dataplane {
namespace {

void give_to_workers(WorkerSet& worker_set, net::PortId id, const std::optional<PortAccess>& access,
                     const std::stop_token& stop) {
  const std::uint64_t version = worker_set.update([&](WorkerConfig& config) {
    config.ports.resize(std::max<std::size_t>(config.ports.size(), index(id) + 1));
    config.ports[index(id)] = access;
  });
  // A worker that is yet to start begins with the latest.
  while (worker_set.running() && !worker_set.all_applied(version)) {
    if (stop.stop_requested()) throw std::runtime_error("hopd is stopping");
    std::this_thread::sleep_for(1ms);
  }
}

}  // namespace

PortSlot::PortSlot(net::PortId id, std::unique_ptr<Port> port, PortBoard& board)
    : id_(id), board_(board), port_(std::move(port)), status_{.id = id, .name = port_->plan().name} {}

void PortSlot::probe() {
  if (port_->devices().empty()) port_->probe();
  port_->check(plan());
}

void PortSlot::open(std::size_t workers) {
  try {
    probe();
    if (const auto need = port_->buffer_need(plan()); need != lease_.need) {
      lease_ = {std::make_shared<SharedBuffers>(std::span{&*need, 1}, workers), need};
    }
    access_ = port_->open(lease_.buffers.get());
  } catch (...) {
    port_->close();
    throw;
  }
  status_.driver = port_->driver();
  status_.rx_queues = static_cast<unsigned>(access_->rx_queues.size());
  status_.tx_queues = static_cast<unsigned>(access_->tx_queues.size());
  status_.link_interrupts = std::ranges::any_of(port_->devices(), &Device::has_link_interrupts);
  status_.rx_interrupts = std::ranges::any_of(access_->rx_queues, &Queue::interrupt);
  report_refused_groups();
}

void PortSlot::publish(WorkerSet& worker_set, const std::stop_token& stop) {
  give_to_workers(worker_set, id(), access_, stop);
  post_status();
  const std::scoped_lock lock{changing_};
  published_ = is_open();
  post_state(port_->state());
}

void PortSlot::withdraw(WorkerSet& worker_set, const std::stop_token& stop) {
  if (!is_open()) return;
  {
    const std::scoped_lock lock{changing_};
    published_ = false;
    lost_ = false;
    latest_.carrier = false;
    post_state(latest_);
  }
  // After the first round no worker receives from the port. After the second, none holds one of its buffers.
  for (int round = 0; round < 2; ++round) give_to_workers(worker_set, id(), std::nullopt, stop);
  close();
}

void PortSlot::close() {
  // A device that is lost would give no counters, or wrong ones.
  earlier_ = status_.counters;
  status_ = {.id = id(), .name = status_.name, .counters = earlier_, .reopened = status_.reopened};
  access_.reset();
  post_status();
  port_->close();
}

void PortSlot::abandon() {
  close();
  try {
    port_->undo();
  } catch (const std::runtime_error& failure) {
    board_.warning("port {}: {}", to_string(status_.name), failure.what());
  }
}

void PortSlot::follow(const PortPlan& plan) {
  const std::scoped_lock lock{changing_};
  port_->follow(plan);
  if (published_ && !lost_) post_state(port_->state());
}

void PortSlot::set_groups(const std::set<net::MacAddress>& groups) {
  if (port_->set_groups(groups)) report_refused_groups();
}

void PortSlot::report_refused_groups() {
  const std::size_t refused = port_->devices().empty() ? 0 : port_->devices().front().refused_groups();
  if (refused == 0) return;
  board_.warning(
      "port {}: the NIC's filter has no room for {} multicast groups, so it is asked to pass all. An untrusted virtual "
      "function does not, and neighbours may not find hopd: on its host run `ip link set PF vf N trust on`",
      to_string(status_.name), refused);
}

void PortSlot::read_counters() {
  if (!is_open() || lost_) return;
  PortCounters counters = earlier_;
  if (!port_->count_into(counters) || !port_->loss().empty()) return;
  status_.counters = std::move(counters);
  post_status();
}

bool PortSlot::watch(bool thoroughly) {
  const std::unique_lock lock{changing_, std::try_to_lock};
  if (!lock || !published_ || lost_) return false;
  std::string_view loss = port_->loss();
  if (loss.empty()) {
    if (!thoroughly && port_->carrier() == latest_.carrier) return false;
    const link::PortState state = port_->state();
    // Only now is it sure that the state was read from the device that is open.
    loss = port_->loss();
    if (loss.empty()) {
      post_state(state);
      return false;
    }
  }
  latest_.carrier = false;
  post_state(latest_);
  board_.warning("port {}: {}; it is opened again as soon as it can be", to_string(plan().name), loss);
  lost_ = true;
  return true;
}

void PortSlot::post_state(const link::PortState& state) {
  latest_ = state;
  board_.post_state(id_, plan().name, state);
}

void PortSlot::post_status() { board_.post_status(status_, access_ ? access_->pools : std::vector<rte_mempool*>{}); }

}  // namespace hopd::dataplane
