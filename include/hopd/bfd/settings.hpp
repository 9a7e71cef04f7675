#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "hopd/net/time.hpp"

namespace hopd::bfd {

inline constexpr net::Duration min_interval = 10ms;
inline constexpr net::Duration max_interval = 60s;

/// What an interface sets differently.
struct InterfaceSettings {
  std::optional<net::Duration> interval;
  std::optional<std::uint8_t> multiplier;

  bool operator==(const InterfaceSettings&) const = default;
};

/// Sessions exist only where a route or a protocol asks for one.
struct Settings {
  /// Both the desired transmit and the required receive interval.
  net::Duration interval = 100ms;
  /// At least 1.
  std::uint8_t multiplier = 3;
  std::map<std::string, InterfaceSettings> interfaces;

  bool operator==(const Settings&) const = default;
};

}  // namespace hopd::bfd
