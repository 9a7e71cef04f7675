#pragma once

#include <cstddef>
#include <cstdint>

namespace hopd::net {

/// An IP interface. Small and dense; a name keeps its id for as long as it is configured.
enum class InterfaceId : std::uint16_t {};
/// A device, which carries one or more interfaces. Small and dense.
enum class PortId : std::uint16_t {};

inline constexpr std::size_t max_interfaces = 4096;
inline constexpr std::size_t max_ports = 32;
inline constexpr InterfaceId no_interface{0xffff};

constexpr std::size_t index(InterfaceId id) { return static_cast<std::size_t>(id); }
constexpr std::size_t index(PortId id) { return static_cast<std::size_t>(id); }

}  // namespace hopd::net
