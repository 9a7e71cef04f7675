#include "dataplane/pipeline/stages.hpp"

namespace hopd::dataplane {

void Pipeline::begin(Burst& burst, net::PortId port) noexcept {
  view = &fib.interfaces();
  burst.port = port;
  burst.port_has_vlans = view->by_port[index(port)].size() > 1;
  burst.port_has_ipv6 = view->ipv6_ports[index(port)];
  burst.size = burst.frames_read = 0;
  burst.counted_by_filter = {};
  burst.alike = burst.checksums_good = burst.hashed = true;
}

void Pipeline::add(Burst& burst, std::size_t count) noexcept {
  burst.size += count;
  stage::read_frames(simd, *this, burst);
}

void Pipeline::run(Burst& burst) noexcept {
  using namespace stage;
  classify(simd, *this, burst);
  validate_ipv4(simd, *this, burst);
  if (!burst.ipv6.empty()) validate_ipv6(simd, *this, burst);
  if (view->dhcp_ports[index(burst.port)]) select_dhcp(simd, *this, burst);
  // Early, so that a flood for the router is dropped in bulk too. But traces choose first, and by the way out.
  const bool filtered = view->filtered_ports[index(burst.port)];
  if (filtered && traces.empty()) filter_in(simd, *this, burst);
  look_up(simd, *this, burst);
  if (!traces.empty()) select_traced(simd, *this, burst);
  if (filtered && !traces.empty()) filter_in(simd, *this, burst);
  checked_sources[index(burst.port)] = !burst.reverse_path_checked.empty();
  if (!burst.reverse_path_checked.empty()) check_reverse_path(simd, *this, burst);
  discard(simd, *this, burst);
  // A route may be newer than the view, and lead to an interface whose filter and clamp the view does not have.
  if (&fib.interfaces() != view) burst.divert(burst.pending);
  if (!view->filtered.out.empty()) filter_out(simd, *this, burst);
  if (!(burst.incomplete & burst.pending).empty()) find_neighbors(simd, *this, burst);
  check_output(simd, *this, burst);
  if (view->clamps_mss) clamp_mss(simd, *this, burst);
  rewrite(simd, *this, burst);
  enqueue(simd, *this, burst);
}

Simd widest_simd() {
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return Simd::scalar;
  return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") ? Simd::avx512 : Simd::avx2;
#else
  return Simd::scalar;
#endif
}

}  // namespace hopd::dataplane
