#pragma once

#include "dataplane/counters.hpp"
#include "dataplane/fast/outbox.hpp"
#include "hopd/dataplane/settings.hpp"

// The fast path: a shortcut for sound packets without options that pass through. Its stages drop nothing. They leave
// every other frame untouched to the plain path, which finds out what is the matter with it.

namespace hopd::dataplane {

/// Takes over a frame that the fast path does not forward.
class Detour {
 public:
  virtual ~Detour() = default;
  virtual void take(net::PortId port, rte_mbuf* buffer) noexcept = 0;
};

/// Finds each frame's interface and IP header, and counts it as received.
void admit(const fib::InterfaceView& view, Burst& burst, Counters& counters) noexcept;

/// Checks the IP headers. All versions give the same columns.
using Screen = void (*)(Burst& burst) noexcept;
void screen_scalar(Burst& burst) noexcept;
void screen_avx2(Burst& burst) noexcept;
void screen_avx512(Burst& burst) noexcept;
/// For the frames that do not fill a vector.
void screen_tail(Burst& burst, std::size_t first) noexcept;

/// Follows each frame's path group, rewrites it and adds it to its port's batch. Frames keep their order.
void deliver(const fib::Fib& fib, const Burst& burst, Outbox& outbox, Counters& counters, Detour& detour) noexcept;

/// The widest instruction set of this CPU. Never `automatic`.
Simd widest_simd();
Screen screen_for(Simd simd);

inline void forward_burst(const fib::Fib& fib, Screen screen, Burst& burst, Outbox& outbox, Counters& counters,
                          Detour& detour) noexcept {
  admit(fib.interfaces(), burst, counters);
  screen(burst);
  const std::span<const std::uint32_t> destinations{burst.destinations.data(), burst.size};
  fib.prefetch(destinations);
  fib.match(destinations, burst.groups.data());
  deliver(fib, burst, outbox, counters, detour);
}

}  // namespace hopd::dataplane
