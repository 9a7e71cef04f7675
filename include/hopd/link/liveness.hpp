#pragma once

#include <functional>

#include "hopd/net/address.hpp"
#include "hopd/net/ids.hpp"
#include "hopd/net/signal.hpp"

namespace hopd::link {

enum class PeerState {
  /// Never up so far, or taken down on purpose by either side. It says nothing about the path (RFC 5882 3.2).
  unknown,
  up,
  /// It was up, and stopped answering.
  failed,
};

/// Fast failure detection for adjacent peers. BFD provides it; the RIB, RIP and OSPF use it.
class Liveness {
 public:
  using Listener = std::function<void(PeerState)>;

  virtual ~Liveness() = default;

  /// The state starts as `unknown`. The listener is never called from inside `watch`, and may drop its subscription.
  /// `client` is a name for `show bfd`.
  [[nodiscard]] virtual net::Subscription watch(net::InterfaceId interface, net::Ipv4Address peer,
                                                std::string_view client, Listener listener) = 0;
};

}  // namespace hopd::link
