#pragma once

#include <vector>

#include "hopd/ospf/lsa.hpp"

namespace hopd::ospf {

/// By their addresses on the network; unspecified when there is none.
struct DesignatedRouters {
  net::Ipv4Address dr;
  net::Ipv4Address backup;

  bool includes(net::Ipv4Address address) const { return address == dr || address == backup; }
  bool operator==(const DesignatedRouters&) const = default;
};

struct Elector {
  RouterId id;
  net::Ipv4Address address;
  std::uint8_t priority = 0;
  /// What its hellos say.
  DesignatedRouters declared;

  bool claims_dr() const { return declared.dr == address; }
  bool claims_backup() const { return declared.backup == address; }
};

/// RFC 2328 9.4, steps 1 to 4. The neighbours are those in state 2-Way or higher.
DesignatedRouters elect(const Elector& self, std::vector<Elector> neighbors);

}  // namespace hopd::ospf
