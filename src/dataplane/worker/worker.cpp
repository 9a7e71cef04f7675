#include "dataplane/worker/worker.hpp"

#include <rte_cycles.h>
#include <rte_ethdev.h>

#include <algorithm>

#include "dataplane/pipeline/ethernet.hpp"
#include "dataplane/pipeline/unfinished_checksum.hpp"
#include "dataplane/ports/eal.hpp"
#include "dataplane/ports/linux/ip_socket.hpp"

namespace hopd::dataplane {
namespace {

/// A full queue is read again at once, which spreads the cost of a round. Others wait some microseconds at most.
constexpr unsigned bursts_per_turn = 4;
/// Intel's vector drivers give no more in one call, however many wait.
constexpr std::size_t frames_per_call = 32;

}  // namespace

Worker::Worker(const fib::Fib& fib, WorkerSet& worker_set, std::size_t number, IdlePolicy idle, Simd simd)
    : reader_(fib.register_reader()),
      worker_set_(worker_set),
      number_(number),
      context_(worker_set[number]),
      idle_(idle),
      tracer_(fib, worker_set, number, simd),
      transmitter_(worker_set, number, tracer_),
      mirrors_(fib, worker_set, number, transmitter_),
      output_(context_.punts, worker_set.control_doorbell(), transmitter_, mirrors_, tracer_),
      pipeline_{fib, context_.counters, transmitter_.batches(), output_, simd, {}, number},
      sleeper_(worker_set, number, reader_, transmitter_, mirrors_.descriptor()) {}

void Worker::run() noexcept {
  reader_.online();
  std::uint64_t round_began = rte_get_tsc_cycles();
  std::uint64_t last_worked = round_began;
  while (true) {
    if (const WorkerConfig& config = worker_set_.config(); &config != config_) apply(config);
    bool worked = transmitter_.serve_others();
    if (config_->stop && context_.control_frames.empty()) break;
    for (const Source& source : sources_) worked |= drain(source);
    worked |= mirrors_.from_linux(round_began);
    reader_.quiescent();
    context_.counters.rounds.add();

    std::uint64_t now = rte_get_tsc_cycles();
    if (worked) {
      context_.counters.busy_cycles.add(now - round_began);
      last_worked = now;
      sleeper_.stay_awake();
    } else if (idle_ == IdlePolicy::sleep) {
      sleeper_.sleep(duration_of_cycles(now - last_worked));
      now = rte_get_tsc_cycles();
    }
    round_began = now;
  }
  reader_.offline();
}

void Worker::apply(const WorkerConfig& config) {
  // The last frames for a port that is given back, such as the LACPDU with which a member leaves.
  if (config_ != nullptr) transmitter_.serve_others();
  config_ = &config;
  sources_.clear();
  for (std::size_t i = 0; i < config.ports.size(); ++i) {
    const auto port = static_cast<net::PortId>(i);
    const auto& access = config.ports[i];
    for (std::size_t n = 0; access && n < access->rx_queues.size(); ++n) {
      if (queue_owner(port, n, worker_set_.size()) != number_) continue;
      const Queue& queue = access->rx_queues[n];
      sources_.push_back({port, queue, access->kernel});
    }
  }
  tracer_.apply(config);
  pipeline_.traces.clear();
  for (const ActiveTrace& trace : config.traces) pipeline_.traces.push_back(trace.filter);
  transmitter_.apply(config);
  mirrors_.apply(config);
  sleeper_.apply(config);
  context_.applied_version = config.version;
}

bool Worker::drain(const Source& source) {
  for (unsigned bursts = 0; bursts < bursts_per_turn; ++bursts) {
    const bool more = receive(source);
    if (burst_.size == 0) return bursts != 0;
    process(source);
    if (!more) break;
    context_.counters.backlogs[index(source.port)].add();
  }
  return true;
}

bool Worker::receive(const Source& source) {
  pipeline_.begin(burst_, source.port);
  while (burst_.size + frames_per_call <= Burst::capacity) {
    const auto room = static_cast<std::uint16_t>(Burst::capacity - burst_.size);
    const Queue& queue = source.queue;
    rte_mbuf** place = &burst_.buffers[burst_.size];
    const std::size_t count = queue.socket == nullptr ? rte_eth_rx_burst(queue.device, queue.number, place, room)
                                                      : queue.socket->receive({place, room});
    if (count != 0) pipeline_.add(burst_, count);
    if (count < frames_per_call) return false;
  }
  return true;
}

void Worker::process(const Source& source) {
  context_.counters.packets.add(burst_.size);
  const std::span<rte_mbuf*> buffers{burst_.buffers.data(), burst_.size};
  if (source.kernel) {
    for (const rte_mbuf* buffer : buffers) finish_checksum(frame_of(*buffer), pipeline_.fib.tunnels());
  }
  tracer_.capture(source.port, buffers, false);
  pipeline_.run(burst_);
  output_.finish(burst_);
}

}  // namespace hopd::dataplane
