#pragma once

#include <vector>

#include "hopd/link/devices.hpp"

namespace hopd::link {

enum class BondMode { lacp, active_backup };
/// How often the partner is asked to send: each second, or every 30.
enum class LacpRate { fast, slow };

/// As the configuration spells them.
std::string_view name(BondMode mode);
std::string_view name(LacpRate rate);

struct BondSettings {
  std::string name;
  /// None is a bond.
  std::vector<PortName> members;
  BondMode mode = BondMode::lacp;
  LacpRate rate = LacpRate::fast;
  /// With fewer usable members, the bond has no carrier.
  std::uint8_t min_links = 1;
  std::optional<net::MacAddress> mac;

  PortName port() const { return {PortKind::bond, name}; }

  bool operator==(const BondSettings&) const = default;
};

}  // namespace hopd::link
