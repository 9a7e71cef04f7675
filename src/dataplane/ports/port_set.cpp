#include "dataplane/ports/port_set.hpp"

#include <algorithm>
#include <thread>
#include <utility>

namespace hopd::dataplane {
namespace {

/// The kernel removes a NIC only after hopd has let go of it, and a reset takes its time too.
constexpr net::Duration first_pause = 500ms;
constexpr net::Duration longest_pause = 5s;

bool same_device(const link::PortName& one, const link::PortName& other) {
  const auto in_kernel = [](const link::PortName& name) {
    return name.kind == link::PortKind::kernel || name.kind == link::PortKind::tap;
  };
  return in_kernel(one) == in_kernel(other) && without_arguments(one.device) == without_arguments(other.device);
}

/// What serves both the running configuration and the next.
PortPlan union_of(PortPlan plan, const PortPlan& other) {
  plan.mtu = std::max(plan.mtu, other.mtu);
  plan.vlans.insert(other.vlans.begin(), other.vlans.end());
  plan.may_be_bare = other.may_be_bare;
  return plan;
}

}  // namespace

PortSet::PortSet(std::span<const PortPlan> plans, PortContext context, PortBoard& board, DriverLog& driver_log)
    : context_(std::move(context)), board_(board), driver_log_(driver_log) {
  for (const PortPlan& plan : plans) slots_.push_back(make_slot(plan, {}));
}

void PortSet::attempt(const link::PortName& name, const std::function<void()>& step) {
  for (const std::string& line : driver_log_.take_lines()) board_.debug("DPDK: {}", line);
  try {
    step();
  } catch (const std::exception& failure) {
    throw std::runtime_error(
        fmt::format("port {}: {}{}", to_string(name), failure.what(), driver_log_.take_as_remark()));
  }
  for (const std::string& line : driver_log_.take_lines()) board_.debug("DPDK: {}", line);
}

PortSet::Slots PortSet::slots() const {
  const std::scoped_lock lock{slots_mutex_};
  return slots_;
}

void PortSet::set_slots(Slots slots) {
  {
    const std::scoped_lock lock{slots_mutex_};
    slots_.swap(slots);
  }
  // Giving a port back takes time, and is not for the thread that looks at it last.
  for (const auto& slot : slots) {
    while (slot.use_count() > 1 && std::ranges::find(slots_, slot) == slots_.end()) std::this_thread::sleep_for(1ms);
  }
}

std::shared_ptr<PortSlot> PortSet::find(const link::PortName& name) const {
  const auto found = std::ranges::find_if(slots_, [&](const auto& slot) { return slot->plan().name == name; });
  return found != slots_.end() ? *found : nullptr;
}

std::shared_ptr<PortSlot> PortSet::make_slot(const PortPlan& plan, const Slots& also_taken) {
  std::shared_ptr<PortSlot> made;
  attempt(plan.name, [&] {
    std::set<net::PortId> taken;
    for (const auto& slot : also_taken) taken.insert(slot->id());
    for (const auto& slot : slots_) {
      taken.insert(slot->id());
      if (!same_device(slot->plan().name, plan.name)) continue;
      throw std::runtime_error(
          fmt::format("the device is open as {}: take that out in one reload, and add this in the next",
                      to_string(slot->plan().name)));
    }
    if (taken.size() == net::max_ports) {
      throw std::runtime_error(
          fmt::format("{} ports are open: take some out in one reload, and add this in the next", taken.size()));
    }
    net::PortId id{};
    while (taken.contains(id)) id = static_cast<net::PortId>(index(id) + 1);
    const auto make = plan.name.kind == link::PortKind::kernel ? make_kernel_port : make_device_port;
    made = std::make_shared<PortSlot>(id, make(plan, id, context_), board_);
  });
  return made;
}

void PortSet::open(WorkerSet& worker_set, std::stop_token stop) {
  worker_set_ = &worker_set;
  stop_ = std::move(stop);
  open_together(slots_, {});
  for (const auto& slot : slots_) slot->publish(worker_set, stop_);
}

/// The ports that are reopened for larger buffers share those with the new ones. None of them is touched yet.
void PortSet::open_together(const Slots& added, std::span<Change> changes) {
  std::vector<BufferNeed> needs;
  for (const auto& slot : added) {
    attempt(slot->plan().name, [&] { slot->probe(); });
    if (const auto need = slot->port().buffer_need(slot->plan())) needs.push_back(*need);
  }
  for (Change& change : changes) {
    if (change.lease_after.need != change.lease_before.need) needs.push_back(*change.lease_after.need);
  }
  const auto buffers = std::make_shared<SharedBuffers>(needs, context_.workers);
  for (Change& change : changes) {
    if (change.lease_after.need != change.lease_before.need) change.lease_after.buffers = buffers;
  }
  for (const auto& slot : added) {
    if (slot->plan().may_be_bare && !slot->port().present()) {
      board_.warning("port {}: there is no such interface yet; it is opened when it appears",
                     to_string(slot->plan().name));
      slot->retry.first = true;
      continue;
    }
    if (const auto need = slot->port().buffer_need(slot->plan())) slot->assign({buffers, need});
    attempt(slot->plan().name, [&] { slot->open(context_.workers); });
  }
}

void PortSet::extend(std::span<const PortPlan> plans) {
  Slots added;
  std::vector<Change> changes;
  std::size_t begun = 0;
  try {
    // What can be refused without disturbing a port comes first.
    for (const PortPlan& plan : plans) {
      const auto slot = find(plan.name);
      if (!slot) {
        added.push_back(make_slot(plan, added));
      } else if (const PortPlan both = union_of(slot->plan(), plan); both != slot->plan()) {
        attempt(plan.name, [&] { slot->port().check(both); });
        Change& change = changes.emplace_back(Change{slot, slot->plan(), both, slot->lease(), slot->lease()});
        change.reopens = slot->is_open() && slot->port().must_close_for(both);
        if (change.reopens) change.lease_after.need = slot->port().buffer_need(both);
      }
    }
    open_together(added, changes);
    std::ranges::stable_sort(changes, {}, &Change::reopens);
    while (begun < changes.size()) apply(changes[begun++]);
  } catch (...) {
    while (begun > 0) revert(changes[--begun]);
    for (const auto& slot : added) slot->abandon();
    driver_log_.take_lines();
    throw;
  }

  Slots all = slots_;
  all.insert(all.end(), added.begin(), added.end());
  set_slots(std::move(all));
  for (const auto& slot : added) {
    slot->publish(*worker_set_, stop_);
    if (slot->is_open()) board_.info("port {} is open", to_string(slot->plan().name));
  }
}

void PortSet::apply(const Change& change) {
  PortSlot& slot = *change.slot;
  attempt(change.after.name, [&] {
    if (!change.reopens) return slot.follow(change.after);
    board_.info("port {} is restarted for its MTU", to_string(change.after.name));
    slot.withdraw(*worker_set_, stop_);
    slot.follow(change.after);
    slot.assign(change.lease_after);
    slot.open(context_.workers);
    slot.publish(*worker_set_, stop_);
  });
}

void PortSet::revert(const Change& change) {
  try {
    apply({change.slot, change.after, change.before, change.lease_after, change.lease_before, change.reopens});
  } catch (const std::runtime_error& failure) {
    // `recover` goes on with a port that is left closed.
    board_.error("{}", failure.what());
  }
}

void PortSet::restrict_to(std::span<const PortPlan> plans) {
  Slots kept;
  for (const auto& slot : slots()) {
    const link::PortName name = slot->plan().name;
    const auto plan = std::ranges::find(plans, name, &PortPlan::name);
    if (plan == plans.end()) {
      attempt(name, [&] { slot->withdraw(*worker_set_, stop_); });
      board_.remove(slot->id());
      board_.info("port {} is given back", to_string(name));
      continue;
    }
    kept.push_back(slot);
    try {
      // A rollback may want an MTU that the device had before it was last opened.
      if (slot->is_open() && slot->port().must_close_for(*plan)) extend({&*plan, 1});
      if (*plan != slot->plan()) attempt(name, [&] { slot->follow(*plan); });
    } catch (const std::runtime_error& failure) {
      board_.error("{}", failure.what());
    }
  }
  set_slots(std::move(kept));
}

void PortSet::set_groups(net::PortId id, const std::set<net::MacAddress>& groups) {
  for (const auto& slot : slots_) {
    if (slot->id() == id) slot->set_groups(groups);
  }
}

bool PortSet::recover() {
  for (const auto& slot : slots_) {
    if (slot->lost()) {
      attempt(slot->plan().name, [&] { slot->withdraw(*worker_set_, stop_); });
      const net::Duration pause = slot->plan().name.kind == link::PortKind::kernel ? 0s : first_pause;
      slot->retry = {.at = std::chrono::steady_clock::now() + pause};
    }
    if (!slot->is_open() && std::chrono::steady_clock::now() >= slot->retry.at && slot->port().present()) reopen(*slot);
  }
  return std::ranges::all_of(slots_, &PortSlot::is_open);
}

void PortSet::reopen(PortSlot& slot) {
  try {
    attempt(slot.plan().name, [&] { slot.open(context_.workers); });
  } catch (const std::runtime_error& failure) {
    PortSlot::Retry& retry = slot.retry;
    retry.pause = std::clamp(2 * retry.pause, first_pause, longest_pause);
    retry.at = std::chrono::steady_clock::now() + retry.pause;
    if (std::exchange(retry.last_failure, failure.what()) != failure.what()) board_.error("{}", failure.what());
    return;
  }
  if (!slot.retry.first) slot.count_reopening();
  slot.publish(*worker_set_, stop_);
  board_.info("port {} is open{}", to_string(slot.plan().name), slot.retry.first ? "" : " again");
}

void PortSet::close() {
  for (const auto& slot : slots_) {
    slot->close();
    slot->assign({});
  }
}

}  // namespace hopd::dataplane
