#pragma once

#include <string_view>
#include <vector>

#include "hopd/net/wire.hpp"

/// Each target begins every input with a router that is fresh or at rest, so a finding replays from its one file.
namespace hopd::fuzz {

/// Ends the run as a finding.
void require(bool condition, std::string_view what);

/// An input of several packets has this between them, so that a mutation of one leaves the others whole.
inline constexpr std::string_view separator = "\n--\n";
/// Copies, so that AddressSanitizer notices a read past the end of one.
std::vector<net::Buffer> split(net::Bytes input, std::size_t most);

inline std::string_view as_text(net::Bytes input) {
  return {reinterpret_cast<const char*>(input.data()), input.size()};
}

void fuzz_frame(net::Bytes input);
void fuzz_options(net::Bytes input);
void fuzz_filter(net::Bytes input);
void fuzz_reassembly(net::Bytes input);
void fuzz_tunnel(net::Bytes input);
void fuzz_arp(net::Bytes input);
void fuzz_lacp(net::Bytes input);
void fuzz_discovery_packet(net::Bytes input);
void fuzz_discovery(net::Bytes input);
void fuzz_icmp(net::Bytes input);
void fuzz_icmpv6(net::Bytes input);
void fuzz_extension_headers(net::Bytes input);
void fuzz_rip(net::Bytes input);
void fuzz_ripng_packet(net::Bytes input);
void fuzz_ripng(net::Bytes input);
void fuzz_ospf_packet(net::Bytes input);
void fuzz_ospf(net::Bytes input);
void fuzz_ospf_adjacency(net::Bytes input);
void fuzz_ospf3_packet(net::Bytes input);
void fuzz_ospf3(net::Bytes input);
void fuzz_ospf3_adjacency(net::Bytes input);
void fuzz_bfd_packet(net::Bytes input);
void fuzz_bfd(net::Bytes input);
void fuzz_route_file(net::Bytes input);
void fuzz_prefix_file(net::Bytes input);
void fuzz_config(net::Bytes input);
void fuzz_network(net::Bytes input);
void fuzz_request(net::Bytes input);
void fuzz_offloads(net::Bytes input);
void fuzz_netlink(net::Bytes input);

/// Keeps what routers say to each other in the simulated network, as seeds for the protocols' targets.
void record_protocol_seeds();
/// Keeps a message of each kind.
void record_discovery_seeds();
void record_offloads_seeds();
/// Keeps a request for each command.
void record_request_seeds();

}  // namespace hopd::fuzz
