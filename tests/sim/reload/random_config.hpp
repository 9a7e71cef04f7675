#pragma once

#include <map>
#include <string>
#include <vector>

#include "hopd/net/family.hpp"
#include "hopd/net/random.hpp"

namespace hopd::sim {

/// A valid configuration file for a router with these ports. Each neighbour is the second address of its subnet.
///
///     0: 10.0.0.0/24 and 1: 10.0.1.0/24, both to one router;  2: 10.0.2.0/30, point-to-point;  31: VLANs, no neighbour
///
/// IPv6 has the twins of these numbers.
class RandomConfig {
 public:
  explicit RandomConfig(std::uint64_t seed) : random_(seed) {}

  /// Forgets each choice with this probability, so the next text is a small change or a large one.
  void mutate(double probability);
  std::string text();

 private:
  /// The same as the last time for this name, until it is forgotten. The first option is the likeliest.
  std::string pick(const std::string& name, std::initializer_list<std::string_view> options);
  /// "key: value, " or nothing.
  std::string maybe(const std::string& owner, std::string_view key, std::initializer_list<std::string_view> values);
  bool has(const std::string& name) { return pick(name, {"yes", "yes", "no"}) == "yes"; }

  /// The key, with one of the options, the twin of one, or both.
  std::string addresses(const std::string& role, std::initializer_list<std::string_view> options);
  std::string filters();
  /// The key, with that port or a bond of it.
  std::string port(const std::string& number);
  /// And their bonds.
  std::string interfaces();
  std::string routes(net::Family family);
  std::string rip(net::Family family);
  std::string ospf(net::Family family);

  net::Random random_;
  std::map<std::string, std::uint64_t> choices_;
  /// The interfaces of the text that is being written.
  std::vector<std::string> names_;
  /// Its bonds, by name.
  std::map<std::string, std::string> bonds_;
};

}  // namespace hopd::sim
