#pragma once

#include "hopd/fib/tunnel_table.hpp"

namespace hopd::dataplane {

/// A Linux host on a veth leaves its TCP and UDP checksums to a NIC that is not there, and AF_XDP does not say so.
/// The field then holds the sum of the pseudo-header. This finishes such a checksum, and leaves all else alone: a
/// whole checksum that happens to equal that sum comes out as it was. In a tunnel it is the inner one that is left,
/// and the outer one is already what it will be once that is finished.
void finish_checksum(net::MutableBytes frame, const fib::TunnelTable& tunnels) noexcept;

}  // namespace hopd::dataplane
