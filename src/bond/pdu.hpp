#pragma once

#include "hopd/bond/status.hpp"

// What members say to their partners. Each begins with its subtype, behind the Ethernet header.

namespace hopd::bond {

inline constexpr net::MacAddress slow_protocols_group{{0x01, 0x80, 0xc2, 0, 0, 0x02}};

/// From the lowest bit.
inline constexpr std::array<std::pair<bool LacpState::*, std::string_view>, 8> state_flags{{
    {&LacpState::activity, "activity"},
    {&LacpState::short_timeout, "short_timeout"},
    {&LacpState::aggregation, "aggregation"},
    {&LacpState::synchronization, "synchronization"},
    {&LacpState::collecting, "collecting"},
    {&LacpState::distributing, "distributing"},
    {&LacpState::defaulted, "defaulted"},
    {&LacpState::expired, "expired"},
}};

/// IEEE 802.1AX 6.4.2.
struct Lacpdu {
  Participant actor;
  Participant partner;

  /// It takes any version, as later ones only add to the first.
  static std::optional<Lacpdu> parse(net::Bytes bytes);
  net::Buffer encode() const;

  bool operator==(const Lacpdu&) const = default;
};

/// IEEE 802.1AX 6.5.3.
struct MarkerPdu {
  bool is_response = false;
  std::uint16_t requester_port = 0;
  net::MacAddress requester_system;
  std::uint32_t transaction = 0;

  static std::optional<MarkerPdu> parse(net::Bytes bytes);
  net::Buffer encode() const;

  bool operator==(const MarkerPdu&) const = default;
};

}  // namespace hopd::bond
