#pragma once

#include <vector>

#include "hopd/net/prefix.hpp"
#include "hopd/sim/fabric.hpp"

namespace hopd::sim {

/// Addresses that every router treats alike: those of a prefix that no longer one of any FIB, filter or interface
/// covers. Following one of them tells the way of all.
struct DestinationClass {
  net::IpPrefix prefix;
  net::IpAddress address;

  auto operator<=>(const DestinationClass&) const = default;
};

/// Every routable address of both families is in exactly one. They are sorted. Each of `more` also bounds a class.
std::vector<DestinationClass> destination_classes(const Fabric& fabric, const std::vector<net::IpPrefix>& more = {});

/// The classes that these prefixes make, with the two default ones.
std::vector<DestinationClass> classes_of(std::vector<net::IpPrefix> prefixes);

}  // namespace hopd::sim
