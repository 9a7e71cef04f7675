#include "dataplane/worker/transmitter.hpp"

#include <rte_ethdev.h>

#include <algorithm>

#include "dataplane/pipeline/ethernet.hpp"
#include "dataplane/ports/linux/ip_socket.hpp"
#include "dataplane/worker/xdp_kick.hpp"

namespace hopd::dataplane {
namespace {

using forward::DropReason;

/// After so long without progress, a queue counts as stalled.
constexpr net::Duration urgent_patience = 100ms;
/// Of an AF_XDP port's pool: a whole batch, and as much again for receiving and for the router's own frames.
constexpr unsigned reserved_buffers = 512;

bool takes_pool(const PortAccess& access, const rte_mempool* pool) {
  return pool == access.pool || std::ranges::find(access.pools, pool) != access.pools.end();
}

rte_mbuf* make_frame(rte_mempool* pool, std::initializer_list<net::Bytes> parts) {
  rte_mbuf* buffer = rte_pktmbuf_alloc(pool);
  if (buffer == nullptr) return nullptr;
  for (const net::Bytes part : parts) {
    char* place = rte_pktmbuf_append(buffer, static_cast<std::uint16_t>(part.size()));
    if (place == nullptr) {
      rte_pktmbuf_free(buffer);
      return nullptr;
    }
    std::ranges::copy(part, reinterpret_cast<std::uint8_t*>(place));
  }
  return buffer;
}

}  // namespace

Transmitter::Transmitter(WorkerSet& worker_set, std::size_t worker, Tracer& tracer)
    : worker_set_(worker_set), worker_(worker), context_(worker_set[worker]), tracer_(tracer) {}

void Transmitter::apply(const WorkerConfig& config) {
  port_count_ = config.ports.size();
  for (std::size_t i = 0; i < port_count_; ++i) {
    TxPort& tx = tx_ports_[i];
    tx.access = config.ports[i] ? &*config.ports[i] : nullptr;
    if (tx.access == nullptr) {
      discard({tx.urgent.data(), tx.urgent.size()}, DropReason::interface_down);
      tx.urgent.clear();
      tx.copies = tx.needs_kick = false;
      continue;
    }
    // It stays set, as frames of a port that has been closed may still come from other workers.
    const auto foreign = [&](const auto& other) { return other && !takes_pool(*tx.access, other->pool); };
    tx.copies |= !tx.access->kernel && std::ranges::any_of(config.ports, foreign);
    // The inverse of `queue_owner`, where the port has that many queues.
    const std::size_t workers = worker_set_.size();
    const std::size_t queue = (worker_ + workers - i % workers) % workers % tx.access->tx_queues.size();
    tx.queue = tx.access->tx_queues[queue];
    tx.owner = queue_owner(static_cast<net::PortId>(i), queue, workers);
  }
  // Whoever closes a port waits for this, to know that no ring holds a buffer of its pool.
  for (std::size_t i = 0; i < WorkerContext::handoff_capacity / Burst::capacity; ++i) take_handoffs();
}

bool Transmitter::add_copy(net::PortId port, std::initializer_list<net::Bytes> parts) {
  const PortAccess* access = tx_ports_[index(port)].access;
  rte_mbuf* buffer = access != nullptr ? make_frame(access->pool, parts) : nullptr;
  if (buffer == nullptr) return false;
  batches_[index(port)].add(buffer);
  if (batches_[index(port)].full()) flush(port);
  return true;
}

bool Transmitter::add_urgent_copy(net::PortId port, std::initializer_list<net::Bytes> parts) {
  const TxPort& tx = tx_ports_[index(port)];
  if (tx.access == nullptr || tx.owner != worker_ || tx.urgent.size() >= tx.urgent.capacity() / 2) return false;
  backed_up_ = true;
  return queue_urgent(port, parts);
}

bool Transmitter::queue_urgent(net::PortId port, std::initializer_list<net::Bytes> parts) {
  TxPort& tx = tx_ports_[index(port)];
  rte_mbuf* buffer = make_frame(tx.access->pool, parts);
  if (buffer == nullptr) return false;
  tracer_.capture(port, {&buffer, 1}, true);
  if (tx.urgent.empty()) tx.urgent_deadline = std::chrono::steady_clock::now() + urgent_patience;
  tx.urgent.push_back(buffer);
  return true;
}

void Transmitter::flush() {
  for (std::size_t i = 0; i < port_count_; ++i) {
    if (!batches_[i].empty()) flush(static_cast<net::PortId>(i));
  }
}

void Transmitter::flush(net::PortId port) {
  TxPort& tx = tx_ports_[index(port)];
  std::span<rte_mbuf*> buffers = batches_[index(port)].take();
  if (tx.access == nullptr) return discard(buffers, DropReason::interface_down);
  if (tx.owner != worker_) return hand_over(port, buffers);

  if (tx.copies) buffers = copy_borrowed(*tx.access, buffers);
  tracer_.capture(port, buffers, true);
  if (!tx.urgent.empty()) send_urgent(tx);
  const std::size_t sent = tx.urgent.empty() && (!tx.access->kernel || spares_buffers(tx)) ? send(tx, buffers) : 0;
  discard(buffers.subspan(sent), DropReason::transmit_queue_full);
}

void Transmitter::hand_over(net::PortId port, std::span<rte_mbuf*> buffers) {
  WorkerContext& owner = worker_set_[tx_ports_[index(port)].owner];
  for (rte_mbuf* buffer : buffers) buffer->port = static_cast<std::uint16_t>(port);
  const unsigned taken = rte_ring_mp_enqueue_burst(owner.handoffs.get(), reinterpret_cast<void**>(buffers.data()),
                                                   buffers.size(), nullptr);
  owner.doorbell.ring();
  discard(buffers.subspan(taken), DropReason::transmit_queue_full);
}

/// A NIC cannot reach the memory of an AF_XDP port, and any other pool goes when its own ports do.
std::span<rte_mbuf*> Transmitter::copy_borrowed(const PortAccess& access, std::span<rte_mbuf*> buffers) {
  std::size_t kept = 0;
  for (rte_mbuf* buffer : buffers) {
    if (!takes_pool(access, buffer->pool)) {
      rte_pktmbuf_free(std::exchange(buffer, make_frame(access.pool, {frame_of(*buffer)})));
    }
    if (buffer != nullptr) buffers[kept++] = buffer;
  }
  context_.counters.drop(DropReason::no_buffer, buffers.size() - kept);
  return buffers.first(kept);
}

/// An AF_XDP port sends from the pool that it receives into, and its transmit ring could take all of that.
bool Transmitter::spares_buffers(TxPort& tx) {
  const auto* free_buffers = static_cast<const rte_ring*>(tx.access->pool->pool_data);
  if (rte_ring_count(free_buffers) < reserved_buffers) kick(tx);
  return rte_ring_count(free_buffers) >= reserved_buffers;
}

/// The driver then also frees what has been sent.
void Transmitter::kick(TxPort& tx) {
  rte_eth_tx_burst(tx.queue.device, tx.queue.number, nullptr, 0);
  note_unfinished_kick(tx);
}

void Transmitter::note_unfinished_kick(TxPort& tx) {
  tx.needs_kick = take_unfinished_kick();
  backed_up_ |= tx.needs_kick;
}

std::size_t Transmitter::send(TxPort& tx, std::span<rte_mbuf*> buffers) {
  if (tx.queue.socket != nullptr) [[unlikely]]
    return tx.queue.socket->send(buffers);
  std::size_t sent = 0;
  // Some drivers take only so many frames in one call.
  while (sent < buffers.size()) {
    const auto rest = static_cast<std::uint16_t>(buffers.size() - sent);
    const std::uint16_t taken = rte_eth_tx_burst(tx.queue.device, tx.queue.number, &buffers[sent], rest);
    if (taken == 0) break;
    sent += taken;
  }
  if (tx.access->kernel) note_unfinished_kick(tx);
  return sent;
}

void Transmitter::send_urgent(TxPort& tx) {
  auto& urgent = tx.urgent;
  const std::size_t sent = send(tx, {urgent.data(), urgent.size()});
  urgent.erase(urgent.begin(), urgent.begin() + static_cast<std::ptrdiff_t>(sent));
  if (urgent.empty()) return;

  const net::TimePoint now = std::chrono::steady_clock::now();
  if (sent != 0) tx.urgent_deadline = now + urgent_patience;
  if (now < tx.urgent_deadline) return;
  discard({urgent.data(), urgent.size()}, DropReason::transmit_queue_full);
  urgent.clear();
}

bool Transmitter::serve_others() {
  const bool control = take_control_frames();
  if (control || backed_up_) {
    backed_up_ = false;
    for (TxPort& tx : std::span{tx_ports_}.first(port_count_)) {
      if (tx.needs_kick) kick(tx);
      if (!tx.urgent.empty()) send_urgent(tx);
      backed_up_ |= !tx.urgent.empty();
    }
  }
  return take_handoffs() || control;
}

bool Transmitter::others_wait() const {
  return !context_.control_frames.empty() || rte_ring_empty(context_.handoffs.get()) == 0;
}

bool Transmitter::take_control_frames() {
  std::size_t taken = 0;
  for (; taken < Burst::capacity; ++taken) {
    const auto frame = context_.control_frames.pop(scratch_);
    if (!frame) break;
    TxPort& tx = tx_ports_[index(frame->label)];
    if (tx.access == nullptr) {
      context_.counters.drop(DropReason::interface_down);
    } else if (tx.urgent.size() == tx.urgent.capacity()) {
      context_.counters.drop(DropReason::transmit_queue_full);
    } else if (!queue_urgent(frame->label, {frame->bytes})) {
      context_.counters.drop(DropReason::no_buffer);
    }
  }
  return taken != 0;
}

bool Transmitter::take_handoffs() {
  std::array<rte_mbuf*, Burst::capacity> buffers;
  const unsigned count = rte_ring_sc_dequeue_burst(context_.handoffs.get(), reinterpret_cast<void**>(buffers.data()),
                                                   buffers.size(), nullptr);
  if (count == 0) return false;
  for (rte_mbuf* buffer : std::span{buffers}.first(count)) batches_[buffer->port].add(buffer);
  flush();
  return true;
}

void Transmitter::discard(std::span<rte_mbuf*> buffers, DropReason reason) {
  if (buffers.empty()) return;
  context_.counters.drop(reason, buffers.size());
  rte_pktmbuf_free_bulk(buffers.data(), buffers.size());
}

}  // namespace hopd::dataplane
