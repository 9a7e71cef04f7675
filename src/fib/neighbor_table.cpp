#include "fib/neighbor_table.hpp"

#include <bit>

namespace hopd::fib {

NeighborTable::NeighborTable(GracePeriods& periods) : periods_(periods) { rebuild(); }

void NeighborTable::set(net::InterfaceId interface, net::Ipv4Address address, AdjacencyId adjacency) {
  if (2 * keys_ >= slots_->all.size()) rebuild();
  Slot& slot = slots_->find(key_of(interface, address));
  if (slot.key == 0) {
    slot.key = key_of(interface, address);
    ++keys_;
  }
  if (slot.adjacency.exchange(adjacency) == erased) ++size_;
}

void NeighborTable::erase(net::InterfaceId interface, net::Ipv4Address address) {
  Slot& slot = slots_->find(key_of(interface, address));
  if (slot.adjacency.exchange(erased) != erased) --size_;
  slot.used = false;
}

bool NeighborTable::take_used(net::InterfaceId interface, net::Ipv4Address address) {
  return slots_->find(key_of(interface, address)).used.exchange(false);
}

void NeighborTable::rebuild() {
  auto fresh = std::make_shared<Slots>(Slots{std::vector<Slot>(std::bit_ceil(4 * size_ + 64))});
  if (slots_) {
    for (const Slot& slot : slots_->all) {
      if (slot.adjacency == erased) continue;
      Slot& copy = fresh->find(slot.key);
      copy.key.store(slot.key, std::memory_order_relaxed);
      copy.adjacency.store(slot.adjacency, std::memory_order_relaxed);
      copy.used.store(slot.used, std::memory_order_relaxed);
    }
    periods_.defer([kept = slots_] {});
  }
  slots_ = std::move(fresh);
  keys_ = size_;
  published_.store(slots_.get(), std::memory_order_release);
}

}  // namespace hopd::fib
