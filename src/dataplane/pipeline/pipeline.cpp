#include "dataplane/pipeline/stages.hpp"

namespace hopd::dataplane {
namespace {

/// The other frames have been through this stage.
void run_again(const stage::Stage& again, Pipeline& pipeline, Burst& burst, FrameSet frames) {
  const FrameSet others = burst.pending - frames;
  burst.pending -= others;
  again(pipeline.simd, pipeline, burst);
  burst.pending |= others;
}

void validate(Pipeline& pipeline, Burst& burst) {
  stage::validate_ipv4(pipeline.simd, pipeline, burst);
  if (!burst.ipv6.empty()) stage::validate_ipv6(pipeline.simd, pipeline, burst);
}

/// `filtered` tells whether the burst has frames for `filter_in`, and so does the result.
bool leave_tunnels(Pipeline& pipeline, Burst& burst, bool filtered) {
  // The outer packets would have to meet their filter after the traces have chosen.
  if (filtered && !pipeline.traces.empty()) return true;
  stage::decapsulate(pipeline.simd, pipeline, burst);
  if (burst.decapsulated.empty()) return filtered;
  validate(pipeline, burst);
  if (pipeline.view->filtered.in.empty()) return false;
  if (pipeline.traces.empty()) run_again(stage::filter_in, pipeline, burst, burst.decapsulated);
  return true;
}

void enter_tunnels(Pipeline& pipeline, Burst& burst) {
  stage::encapsulate(pipeline.simd, pipeline, burst);
  if (pipeline.view->filtered.out.empty()) return;
  stage::read_outer(pipeline.simd, pipeline, burst);
  run_again(stage::filter_out, pipeline, burst, burst.encapsulated);
}

}  // namespace

void Pipeline::begin(Burst& burst, net::PortId port) noexcept {
  view = &fib.interfaces();
  tunnels = fib.tunnels().empty() ? nullptr : &fib.tunnels();
  burst.port = port;
  burst.port_has_vlans = view->by_port[index(port)].size() > 1;
  burst.port_has_ipv6 = view->ipv6_ports[index(port)];
  burst.size = burst.frames_read = 0;
  burst.counted_by_filter = {};
  burst.decapsulated = burst.tunnelled = burst.encapsulated = {};
  burst.alike = burst.checksums_good = burst.hashed = true;
}

void Pipeline::add(Burst& burst, std::size_t count) noexcept {
  burst.size += count;
  stage::read_frames(simd, *this, burst);
}

void Pipeline::run(Burst& burst) noexcept {
  using namespace stage;
  classify(simd, *this, burst);
  validate(*this, burst);
  if (view->dhcp_ports[index(burst.port)]) select_dhcp(simd, *this, burst);
  // Early, so that a flood for the router is dropped in bulk too. But traces choose first, and by the way out.
  bool filtered = view->filtered_ports[index(burst.port)];
  if (filtered && traces.empty()) filter_in(simd, *this, burst);
  if (tunnels != nullptr) filtered = leave_tunnels(*this, burst, filtered);
  look_up(simd, *this, burst);
  if (!traces.empty()) select_traced(simd, *this, burst);
  if (filtered && !traces.empty()) filter_in(simd, *this, burst);
  checked_sources[index(burst.port)] = !burst.reverse_path_checked.empty();
  if (!burst.reverse_path_checked.empty()) check_reverse_path(simd, *this, burst);
  discard(simd, *this, burst);
  // A route may be newer than the view, and lead to an interface whose filter and clamp the view does not have.
  if (&fib.interfaces() != view) burst.divert(burst.pending);
  if (!view->filtered.out.empty()) filter_out(simd, *this, burst);
  if (!(burst.incomplete & burst.pending).empty()) {
    find_neighbors(simd, *this, burst);
    if (tunnels != nullptr) find_endpoints(simd, *this, burst);
  }
  check_output(simd, *this, burst);
  if (view->clamps_mss) clamp_mss(simd, *this, burst);
  rewrite(simd, *this, burst);
  if (!burst.tunnelled.empty()) enter_tunnels(*this, burst);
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
