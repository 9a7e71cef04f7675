#pragma once

#include <algorithm>

#include "hopd/fib/interface_view.hpp"
#include "hopd/net/wire.hpp"

namespace hopd::forward {

/// The MTU that the segments of a connection through these two must fit. Nothing where neither asks for it.
inline std::optional<std::uint16_t> clamping_mtu(const fib::InterfaceEntry& in, const fib::InterfaceEntry& out) {
  if (in.mss_clamp && out.mss_clamp) return std::min(in.mtu, out.mtu);
  return in.mss_clamp ? in.mtu : out.mss_clamp ? std::optional{out.mtu} : std::nullopt;
}

/// Lowers the MSS option of a TCP SYN to the MTU less the fixed headers (RFC 6691 2). Any other sound packet stays as
/// it is. A wrong checksum stays wrong.
void clamp_mss(net::MutableBytes packet, std::uint16_t mtu) noexcept;

}  // namespace hopd::forward
