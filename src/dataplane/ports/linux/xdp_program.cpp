#include "dataplane/ports/linux/xdp_program.hpp"

#include <cstdio>
#include <memory>
#include <string_view>
#include <system_error>

#include "hopd/net/descriptor.hpp"

#include <bpf/bpf.h>
#include <rte_log.h>
#include <xdp/libxdp.h>

namespace hopd::dataplane {
namespace {

/// 0 for none.
__u32 attached_program(int interface_index) {
  __u32 id = 0;
  bpf_xdp_query_id(interface_index, 0, &id);
  return id;
}

void check_xdp(long outcome, const char* step) {
  if (outcome < 0) throw std::system_error(static_cast<int>(-outcome), std::generic_category(), step);
}

/// Both libraries number their levels from 0, for warnings.
template <typename Level>
int print_xdp_warning(Level level, const char* format, va_list arguments) {
  return level == 0 ? std::vfprintf(rte_log_get_stream(), format, arguments) : 0;
}

}  // namespace

void send_xdp_warnings_to_dpdk_log() {
  libbpf_set_print(print_xdp_warning<libbpf_print_level>);
  libxdp_set_print(print_xdp_warning<libxdp_print_level>);
}

void refuse_foreign_xdp_program(int interface_index) {
  const __u32 id = attached_program(interface_index);
  if (id == 0) return;
  const net::Descriptor program{bpf_prog_get_fd_by_id(id)};
  bpf_prog_info info{};
  __u32 size = sizeof info;
  bpf_obj_get_info_by_fd(program.get(), &info, &size);
  // A killed daemon leaves this one behind.
  if (std::string_view{info.name} == "xsk_def_prog") return;
  throw std::runtime_error("another XDP program uses the interface: remove the one that `ip link` shows");
}

void attach_xdp_program(int interface_index, unsigned queues, unsigned mtu) {
  if (attached_program(interface_index) != 0) return;
  xdp_program* found = xdp_program__find_file("xsk_def_xdp_prog.o", nullptr, nullptr);
  check_xdp(libxdp_get_error(found), "libxdp's program is missing");
  const std::unique_ptr<xdp_program, void (*)(xdp_program*)> program{found, xdp_program__close};
  if (bpf_map* sockets = bpf_object__find_map_by_name(xdp_program__bpf_obj(found), "xsks_map")) {
    bpf_map__set_max_entries(sockets, queues);
  }
  const int outcome = xdp_program__attach(found, interface_index, XDP_MODE_UNSPEC, 0);
  // Drivers do not agree on the error, and a veth's is about its peer.
  if (outcome == -ERANGE || (mtu > 1500 && (outcome == -EINVAL || outcome == -EOPNOTSUPP))) {
    throw XdpRefusesMtu{"the XDP program is refused at this MTU"};
  }
  check_xdp(outcome, "the XDP program is refused");
}

}  // namespace hopd::dataplane
