#pragma once

#include <bitset>
#include <cstdlib>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "hopd/fib/fib.hpp"

struct rte_rcu_qsbr;

namespace hopd::fib {

/// Delays the freeing of what readers may still see, by quiescent-state-based reclamation.
class GracePeriods {
 public:
  GracePeriods();

  /// Runs `release` from a later `reclaim`, once each reader has been quiescent or offline. What it frees must be out
  /// of the readers' reach by the next `reclaim`.
  void defer(std::function<void()> release);
  void reclaim();
  /// For the end, when there are no readers.
  void release_all();
  std::size_t waiting() const { return waiting_; }

 private:
  friend class Reader;

  struct Batch {
    std::uint64_t token = 0;
    std::vector<std::function<void()>> releases;
  };

  void release_oldest();
  unsigned add_reader();
  void remove_reader(unsigned id);

  /// Readers load this pointer, so it has a cache line to itself.
  alignas(64) std::unique_ptr<rte_rcu_qsbr, void (*)(void*)> qsbr_;
  alignas(64) std::vector<std::function<void()>> open_;
  std::deque<Batch> closed_;
  std::size_t waiting_ = 0;
  std::mutex readers_mutex_;
  std::bitset<max_readers> readers_;
};

}  // namespace hopd::fib
