#pragma once

#include "fuzz/targets.hpp"
#include "hopd/link/neighbors.hpp"
#include "rig/rig.hpp"

namespace hopd::fuzz {

/// A router that serves one input after another, as making one costs far more than a packet does.
class KeptRig : public rig::Rig {
 public:
  explicit KeptRig(void (*prepare)(rig::Rig&)) { prepare(*this); }

  /// Checks the IP packets that the router has just sent.
  void require_sound_output() const {
    for (const rig::Sent& out : sent) {
      require(!net::Ipv4Packet::check(out.bytes), "a packet that is sent has a sound header");
      require(out.bytes.size() <= (out.port == rig::dmz_port && out.vlan == 0 ? 1000 : 1500), "it fits the MTU");
      require(out.ip().source().is_routable() && out.ip().destination().is_routable(), "it is no martian");
    }
  }

  /// Outwaits ARP, probes and reassembly, and forgets what was learned.
  void come_to_rest() {
    advance(35s);
    require_sound_output();
    router().neighbors().clear();
    log.lines.clear();
  }
};

}  // namespace hopd::fuzz
