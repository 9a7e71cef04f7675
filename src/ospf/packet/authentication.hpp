#pragma once

#include "hopd/net/authentication.hpp"
#include "ospf/packet/packet.hpp"

namespace hopd::ospf {

/// Completes an encoded packet with its checksum and password, or with its digest (RFC 2328 D.4, RFC 5709 3.3).
void sign(net::Buffer& packet, const net::Authentication& auth, std::uint32_t sequence);

/// Nothing when the packet is authentic, and not older than `last_sequence` (RFC 2328 D.5).
std::optional<Mismatch> verify(const Packet& packet, const net::Authentication& auth, std::uint32_t last_sequence);

/// 0 unless the authentication is cryptographic.
std::uint32_t auth_sequence(const Packet& packet);

}  // namespace hopd::ospf
