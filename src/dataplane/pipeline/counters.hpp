#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "hopd/forward/drop_reason.hpp"
#include "hopd/forward/punt.hpp"

namespace hopd::dataplane {

/// A counter that one thread adds to and any thread reads. Adding is a plain load and store, with no bus lock.
class Counter {
 public:
  void add(std::uint64_t amount = 1) { value_.store(read() + amount, std::memory_order_relaxed); }
  std::uint64_t read() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<std::uint64_t> value_ = 0;
};

struct FrameCounter {
  Counter packets;
  Counter bytes;

  void add(std::uint64_t more_packets, std::uint64_t more_bytes) {
    packets.add(more_packets);
    bytes.add(more_bytes);
  }
};

struct MirrorCounters {
  Counter to_linux;
  Counter from_linux;
  Counter limited;
};

/// Each thread has its own, in whole cache lines.
struct alignas(64) Counters {
  Counter rounds;
  Counter packets;
  Counter forwarded;
  Counter busy_cycles;
  std::array<Counter, static_cast<std::size_t>(forward::DropReason::count)> drops;
  std::array<Counter, static_cast<std::size_t>(forward::PuntClass::count)> punts;
  /// By port: full bursts, behind which more frames may have waited than its ring holds.
  std::array<Counter, net::max_ports> backlogs;
  /// By interface.
  std::array<FrameCounter, net::max_interfaces> received;
  std::array<FrameCounter, net::max_interfaces> sent;
  std::array<MirrorCounters, net::max_interfaces> mirrors;

  void drop(forward::DropReason reason, std::uint64_t count = 1) { drops[static_cast<std::size_t>(reason)].add(count); }
};

}  // namespace hopd::dataplane
