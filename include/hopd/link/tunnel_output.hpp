#pragma once

#include "hopd/link/interfaces.hpp"

namespace hopd::link {

/// Takes the control thread's frames for a tunnel, as `Devices` takes those for a port.
class TunnelOutput {
 public:
  virtual ~TunnelOutput() = default;

  virtual void transmit(net::InterfaceId tunnel, fib::EndpointId to, net::Bytes frame) = 0;
  [[nodiscard]] virtual net::Subscription keep_alive(net::InterfaceId tunnel, fib::EndpointId to,
                                                     Keepalive&& keepalive) = 0;
};

}  // namespace hopd::link
