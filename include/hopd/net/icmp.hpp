#pragma once

#include <cstddef>
#include <cstdint>

/// The numbers of RFC 792 and RFC 1812 5.2.7.1.
namespace hopd::net::icmp {

inline constexpr std::size_t header_length = 8;

// Types
inline constexpr std::uint8_t echo_reply = 0;
inline constexpr std::uint8_t unreachable = 3;
inline constexpr std::uint8_t source_quench = 4;
inline constexpr std::uint8_t redirect = 5;
inline constexpr std::uint8_t echo_request = 8;
inline constexpr std::uint8_t time_exceeded = 11;
inline constexpr std::uint8_t parameter_problem = 12;

// Codes of `unreachable`
inline constexpr std::uint8_t net_unreachable = 0;
inline constexpr std::uint8_t host_unreachable = 1;
inline constexpr std::uint8_t protocol_unreachable = 2;
inline constexpr std::uint8_t port_unreachable = 3;
inline constexpr std::uint8_t fragmentation_needed = 4;
inline constexpr std::uint8_t source_route_failed = 5;
inline constexpr std::uint8_t net_unreachable_for_tos = 11;
inline constexpr std::uint8_t host_unreachable_for_tos = 12;
inline constexpr std::uint8_t prohibited = 13;

// Codes of `redirect`
inline constexpr std::uint8_t redirect_host = 1;

// Codes of `time_exceeded`
inline constexpr std::uint8_t ttl_expired = 0;
inline constexpr std::uint8_t reassembly_expired = 1;

/// The types that are known not to be errors. An unknown type may be one, so no error is sent about it.
constexpr bool is_query(std::uint8_t type) {
  constexpr std::uint8_t extended_echo_request = 42;
  constexpr std::uint8_t extended_echo_reply = 43;
  return type == echo_reply || (type >= echo_request && type < time_exceeded) ||
         (type > parameter_problem && type <= 18) || type == extended_echo_request || type == extended_echo_reply;
}

}  // namespace hopd::net::icmp
