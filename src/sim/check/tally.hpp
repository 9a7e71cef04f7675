#pragma once

#include <map>
#include <set>

#include "hopd/sim/finding.hpp"

namespace hopd::sim {

/// Makes one finding of all the destinations that suffer from one cause.
class Tally {
 public:
  /// The message of `finding` is what comes before the destinations, and `ending` what follows them.
  void add(Finding finding, std::string ending, net::IpPrefix destination, std::uint8_t tos);
  void move_to(std::vector<Finding>& findings);

 private:
  struct Victims {
    std::set<net::IpPrefix> prefixes;
    std::set<std::uint8_t> tos;
    /// That of the first destination.
    Location location;
    std::vector<Location> related;
  };

  std::map<std::tuple<Finding::Kind, std::string, std::string, std::string>, Victims> causes_;
};

}  // namespace hopd::sim
