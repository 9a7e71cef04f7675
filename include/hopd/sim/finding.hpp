#pragma once

#include <string>
#include <vector>

#include "hopd/net/prefix.hpp"

namespace hopd::sim {

struct Location {
  std::string file;
  /// From 1.
  std::uint32_t line = 1;

  auto operator<=>(const Location&) const = default;
};

/// "FILE:LINE"
std::string to_string(const Location& location);

/// Something that is wrong with a network.
struct Finding {
  /// Causes come before their effects.
  enum class Kind { duplicate, mismatch, unsettled, loop, black_hole, unreachable, overload };

  Kind kind = Kind::loop;
  /// What to look at first.
  Location location;
  /// Where it shows.
  std::string router;
  std::string message;
  /// Such as the other end's setting.
  std::vector<Location> related;
  /// The destinations that suffer, in full. The message names only the first few.
  std::vector<net::IpPrefix> prefixes;

  auto operator<=>(const Finding&) const = default;
};

/// Such as "black_hole".
std::string_view name(Finding::Kind kind);

}  // namespace hopd::sim
