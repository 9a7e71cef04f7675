#pragma once

#include "hopd/forward/rare_path.hpp"

namespace hopd::forward {

/// What would become of a sound IP packet that came in on the interface. Nothing is sent, counted or charged to a rate.
Verdict rehearse(const fib::Fib& fib, net::InterfaceId in, net::Buffer packet);

}  // namespace hopd::forward
