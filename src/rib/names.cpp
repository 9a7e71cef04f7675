#include <array>

#include "hopd/rib/status.hpp"

namespace hopd::rib {

std::string_view name(Source source) {
  constexpr std::array names{"connected", "static", "rip", "ospf"};
  return names.at(static_cast<std::size_t>(source));
}

std::string_view name(Action action) {
  constexpr std::array names{"forward", "blackhole", "unreachable", "prohibit"};
  return names.at(static_cast<std::size_t>(action));
}

std::string_view name(PathState state) {
  constexpr std::array names{"usable", "interface_down", "gateway_failed", "unresolved", "loop", "too_deep"};
  return names.at(static_cast<std::size_t>(state));
}

}  // namespace hopd::rib
