#include "dataplane/ports/port.hpp"

#include <linux/capability.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>

namespace hopd::dataplane {
namespace {

bool needs_ethernet(const link::InterfaceSettings& interface) {
  return interface.port->kind != link::PortKind::kernel || interface.type != link::InterfaceType::point_to_point ||
         interface.vlan || interface.peer_mac || interface.proxy_arp;
}

}  // namespace

std::vector<PortPlan> plan_ports(std::span<const link::InterfaceSettings> interfaces,
                                 std::span<const link::BondSettings> bonds) {
  std::vector<PortPlan> plans;
  for (const link::InterfaceSettings& interface : interfaces) {
    if (!interface.port) continue;
    auto plan = std::ranges::find(plans, *interface.port, &PortPlan::name);
    if (plan == plans.end()) plan = plans.insert(plan, {.name = *interface.port, .may_be_bare = true});
    plan->may_be_bare &= !needs_ethernet(interface);
    plan->mtu = std::max(plan->mtu, interface.mtu);
    if (interface.vlan) plan->vlans.insert(*interface.vlan);
    for (const auto& [address, circuit] : interface.map) {
      if (circuit.vlan) plan->vlans.insert(*circuit.vlan);
    }
  }
  for (const link::BondSettings& bond : bonds) {
    PortPlan shared;
    if (const auto whole = std::ranges::find(plans, bond.port(), &PortPlan::name); whole != plans.end()) {
      shared = {.mtu = whole->mtu, .vlans = whole->vlans};
      plans.erase(whole);
    }
    for (const link::PortName& member : bond.members) plans.emplace_back(shared).name = member;
  }
  if (plans.size() > net::max_ports) {
    throw std::runtime_error(fmt::format("{} ports are configured: use at most {}", plans.size(), net::max_ports));
  }
  return plans;
}

std::size_t estimate_buffer_bytes(std::span<const PortPlan> plans, std::size_t workers) {
  std::vector<BufferNeed> needs;
  for (const PortPlan& plan : plans) {
    if (plan.name.kind == link::PortKind::kernel) continue;
    needs.push_back({.frame_room = frame_room_for(plan.mtu.value_or(0), {}),
                     .queues = plan.name.kind == link::PortKind::tap ? 1 : workers});
  }
  return SharedBuffers::bytes_for(needs, workers);
}

void Port::follow(const PortPlan& plan) {
  plan_ = plan;
  if (!devices_.empty()) apply_plan();
}

bool Port::set_groups(const std::set<net::MacAddress>& groups) {
  if (std::exchange(groups_, groups) == groups || devices_.empty()) return false;
  apply_groups();
  return true;
}

bool Port::count_into(PortCounters& counters) {
  return std::ranges::all_of(devices_, [&](const Device& device) { return device.count_into(counters); });
}

void require_capability(unsigned capability, std::string_view capability_name) {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3};
  std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> sets{};
  ::syscall(SYS_capget, &header, sets.data());
  if ((sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability)) == 0) {
    throw std::runtime_error(fmt::format("no permission: run hopd as root, or give it {}", capability_name));
  }
}

}  // namespace hopd::dataplane
