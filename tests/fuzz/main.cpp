// hopd_fuzz --target=NAME [libFuzzer's arguments] | --list | --record
// libFuzzer leaves arguments with two dashes to the program. scripts/fuzz.sh is the usual way to run it.

#include <cstdlib>

#include "fuzz/targets.hpp"

namespace hopd::fuzz {
namespace {

struct Target {
  std::string_view name;
  void (*run)(net::Bytes);
};

constexpr auto targets = std::to_array<Target>({{"frame", fuzz_frame},
                                                {"options", fuzz_options},
                                                {"filter", fuzz_filter},
                                                {"reassembly", fuzz_reassembly},
                                                {"tunnel", fuzz_tunnel},
                                                {"arp", fuzz_arp},
                                                {"lacp", fuzz_lacp},
                                                {"discovery_packet", fuzz_discovery_packet},
                                                {"discovery", fuzz_discovery},
                                                {"icmp", fuzz_icmp},
                                                {"icmpv6", fuzz_icmpv6},
                                                {"extensions", fuzz_extension_headers},
                                                {"rip", fuzz_rip},
                                                {"ripng_packet", fuzz_ripng_packet},
                                                {"ripng", fuzz_ripng},
                                                {"ospf_packet", fuzz_ospf_packet},
                                                {"ospf", fuzz_ospf},
                                                {"ospf_adjacency", fuzz_ospf_adjacency},
                                                {"ospf3_packet", fuzz_ospf3_packet},
                                                {"ospf3", fuzz_ospf3},
                                                {"ospf3_adjacency", fuzz_ospf3_adjacency},
                                                {"bfd_packet", fuzz_bfd_packet},
                                                {"bfd", fuzz_bfd},
                                                {"route_file", fuzz_route_file},
                                                {"prefix_file", fuzz_prefix_file},
                                                {"config", fuzz_config},
                                                {"network", fuzz_network},
                                                {"offloads", fuzz_offloads},
                                                {"netlink", fuzz_netlink},
                                                {"request", fuzz_request}});

const Target* chosen = nullptr;

void read_argument(std::string_view argument) {
  for (const Target& target : targets) {
    if (argument == "--list") fmt::print("{}\n", target.name);
    if (argument == fmt::format("--target={}", target.name)) chosen = &target;
  }
  if (argument == "--record") {
    record_protocol_seeds();
    record_discovery_seeds();
    record_offloads_seeds();
    record_request_seeds();
  }
  if (argument == "--list" || argument == "--record") std::exit(0);
}

}  // namespace

void require(bool condition, std::string_view what) {
  if (condition) return;
  fmt::print(stderr, "violated: {}\n", what);
  std::abort();
}

std::vector<net::Buffer> split(net::Bytes input, std::size_t most) {
  std::vector<net::Buffer> parts;
  while (!input.empty() && parts.size() < most) {
    const net::Bytes part = input.first(std::min(as_text(input).find(separator), input.size()));
    parts.emplace_back(part.begin(), part.end());
    input = input.subspan(std::min(part.size() + separator.size(), input.size()));
  }
  return parts;
}

}  // namespace hopd::fuzz

extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  for (const char* argument : std::span{*arguments, static_cast<std::size_t>(*count)}) {
    hopd::fuzz::read_argument(argument);
  }
  if (hopd::fuzz::chosen != nullptr) return 0;
  fmt::print(stderr, "hopd_fuzz: expected --target=NAME, with a name from --list\n");
  std::exit(2);
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  hopd::fuzz::chosen->run({data, size});
  return 0;
}
