#pragma once

namespace hopd::fib {

/// GCC takes a function that only calls `__builtin_prefetch` to have no effect, and drops the calls to it.
inline void prefetch_line(const void* address) noexcept {
  __builtin_prefetch(address);
  asm volatile("");
}

}  // namespace hopd::fib
