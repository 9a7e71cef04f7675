#pragma once

#include <stdexcept>

// The XDP program that steers a Linux interface's frames to its AF_XDP sockets. Failures throw std::runtime_error.

namespace hopd::dataplane {

/// libbpf and libxdp would write them to standard error.
void send_xdp_warnings_to_dpdk_log();

/// DPDK's driver takes off whatever program it finds when it lets go of an interface, even after a failed start.
void refuse_foreign_xdp_program(int interface_index);

/// A driver with XDP of its own wants each frame in one page, beside what else it keeps there.
struct XdpRefusesMtu : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Attaches libxdp's program, unless it is there. libxdp would do so itself, but only in native mode, which bridges,
/// VLAN devices and many NICs lack. The kernel falls back to generic mode for those.
void attach_xdp_program(int interface_index, unsigned queues, unsigned mtu);

}  // namespace hopd::dataplane
