#pragma once

#include "ospf/routing/alternates.hpp"

namespace hopd::ospf {

/// An entry of the routing table (RFC 2328 11).
struct Route {
  RouteType type = RouteType::intra_area;
  /// It comes from a type 7 LSA that asks for translation.
  bool propagate = false;
  AreaId area;
  std::uint32_t cost = 0;
  /// The metric in the LSA of an external route, of either type.
  std::uint32_t external_metric = 0;
  std::uint32_t tag = 0;
  net::Ipv4Address forwarding_address;
  RouterId advertiser;
  /// Empty for `discard`.
  Hops hops;
  Backup backup;

  bool is_type2() const { return type == RouteType::external_2 || type == RouteType::nssa_2; }
  bool is_nssa() const { return type == RouteType::nssa_1 || type == RouteType::nssa_2; }

  Protection protection() const {
    if (backup.protection != Protection::none) return backup.protection;
    return hops.spans_interfaces() && !hops.attached() ? Protection::ecmp : Protection::none;
  }
};

}  // namespace hopd::ospf
