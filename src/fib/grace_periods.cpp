#include "fib/grace_periods.hpp"

// ThreadSanitizer does not model the fence of a reader that comes online. It needs only the releases and acquires.
#if defined(__SANITIZE_THREAD__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wtsan"
#endif
#include <rte_rcu_qsbr.h>

#include <stdexcept>
#include <utility>

namespace hopd::fib {

GracePeriods::GracePeriods()
    : qsbr_(static_cast<rte_rcu_qsbr*>(std::aligned_alloc(RTE_CACHE_LINE_SIZE, rte_rcu_qsbr_get_memsize(max_readers))),
            std::free) {
  if (!qsbr_) throw std::bad_alloc();
  rte_rcu_qsbr_init(qsbr_.get(), max_readers);
}

void GracePeriods::defer(std::function<void()> release) {
  open_.push_back(std::move(release));
  ++waiting_;
}

void GracePeriods::reclaim() {
  if (!open_.empty()) closed_.push_back({rte_rcu_qsbr_start(qsbr_.get()), std::exchange(open_, {})});
  while (!closed_.empty() && rte_rcu_qsbr_check(qsbr_.get(), closed_.front().token, false) == 1) release_oldest();
}

void GracePeriods::release_all() {
  // A release may defer others.
  while (waiting_ != 0) {
    if (closed_.empty()) closed_.push_back({0, std::exchange(open_, {})});
    release_oldest();
  }
}

void GracePeriods::release_oldest() {
  for (const auto& release : closed_.front().releases) release();
  waiting_ -= closed_.front().releases.size();
  closed_.pop_front();
}

unsigned GracePeriods::add_reader() {
  const std::lock_guard lock{readers_mutex_};
  for (unsigned id = 0; id < max_readers; ++id) {
    if (readers_[id]) continue;
    readers_.set(id);
    rte_rcu_qsbr_thread_register(qsbr_.get(), id);
    return id;
  }
  throw std::length_error("too many threads read the forwarding table");
}

void GracePeriods::remove_reader(unsigned id) {
  const std::lock_guard lock{readers_mutex_};
  rte_rcu_qsbr_thread_unregister(qsbr_.get(), id);
  readers_.reset(id);
}

Reader::Reader(GracePeriods& periods) : periods_(periods), id_(periods.add_reader()) {}

Reader::~Reader() {
  offline();
  periods_.remove_reader(id_);
}

void Reader::online() noexcept { rte_rcu_qsbr_thread_online(periods_.qsbr_.get(), id_); }
void Reader::offline() noexcept { rte_rcu_qsbr_thread_offline(periods_.qsbr_.get(), id_); }
void Reader::quiescent() noexcept { rte_rcu_qsbr_quiescent(periods_.qsbr_.get(), id_); }

}  // namespace hopd::fib
