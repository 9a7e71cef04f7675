#include "ospf/speaker/scope.hpp"

#include "ospf/speaker/speaker.hpp"

namespace hopd::ospf {
namespace {

/// RFC 2328 14 would remove a flushed LSA at once. A late copy of the live instance then counts as new, and in a large
/// network that loses packets the two can chase each other for ever.
constexpr std::chrono::seconds flushed_lsa_hold = 20s;
constexpr net::Duration removal_retry = 5s;

}  // namespace

Scope::Scope(Speaker& speaker, AreaId area)
    : speaker_(speaker),
      area_(area),
      originator_(speaker, *this),
      removals_(speaker.scheduler(), [this](const LsaKey& key) { remove_flushed(key); }),
      aging_timer_(speaker.scheduler(), [this] { age(); }) {}

Scope::~Scope() { speaker_.limit().removed(database_.size()); }

bool Scope::install(const LsaRef& lsa, const Neighbor* sender) {
  const LsaRef before = database_.install(lsa);
  if (!before) speaker_.limit().added();
  watch_next_expiry();

  bool flooded_back = false;
  for (Interface* interface : interfaces_) {
    const bool flooded = interface->flood(*lsa, sender);
    flooded_back |= flooded && sender != nullptr && &sender->interface() == interface;
  }
  released(lsa->key());
  const bool changed = before ? !before->same_contents(*lsa) : !lsa->is_max_age();  // 13.2
  if (changed && !is_opaque(lsa->key().type)) speaker_.observer().lsa_changed(area_, before, lsa);
  return flooded_back;
}

void Scope::flush(const LsaKey& key) {
  const LsaRef& current = database_.find(key);
  if (!current || current->is_max_age()) return;
  speaker_.count(Event::lsas_flushed);
  install(current->aged_out(speaker_.now()));
}

void Scope::remember(const LsaRef& flushed) {
  if (!speaker_.limit().has_recovered()) return;
  database_.install(flushed);
  speaker_.limit().added();
  released(flushed->key());
}

void Scope::clear() {
  originator_.clear();
  removals_.clear();
  speaker_.limit().removed(database_.size());
  database_ = {};
  has_been_shared = false;
}

void Scope::watch_next_expiry() {
  if (const Lsa* next = database_.next_to_expire()) {
    aging_timer_.start_within(std::max(next->expiry() - speaker_.now(), net::Duration{}));
  }
}

/// RFC 2328 14.
void Scope::age() {
  for (std::size_t done = 0; done < lsas_per_slice; ++done) {
    const Lsa* next = database_.next_to_expire();
    if (next == nullptr || next->expiry() > speaker_.now()) break;
    speaker_.count(Event::lsas_aged_out);
    install(next->aged_out(speaker_.now()));
  }
  watch_next_expiry();
}

void Scope::released(const LsaKey& key) {
  const LsaRef& lsa = database_.find(key);
  if (!lsa || !lsa->is_max_age()) return;
  const bool in_the_way = lsa->sequence() == max_sequence || !speaker_.limit().has_recovered();
  removals_.set(key, std::max(speaker_.now(), lsa->arrived() + (in_the_way ? 0s : flushed_lsa_hold)));
}

void Scope::remove_flushed(const LsaKey& key) {
  const LsaRef& lsa = database_.find(key);
  if (!lsa || !lsa->is_max_age() || awaits_acknowledgment(key)) return;
  if (speaker_.exchange_in_progress()) return removals_.set(key, speaker_.now() + removal_retry);
  database_.erase(key);
  speaker_.limit().removed(1);
  originator_.removed(key);
}

bool Scope::awaits_acknowledgment(const LsaKey& key) const {
  for (const Interface* interface : interfaces_) {
    for (const auto& [_, neighbor] : interface->neighbors()) {
      if (neighbor.retransmissions().contains(key)) return true;
    }
  }
  return false;
}

}  // namespace hopd::ospf
