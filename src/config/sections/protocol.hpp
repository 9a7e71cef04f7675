#pragma once

#include <array>

#include "config/sections/sections.hpp"

namespace hopd::config {

/// An interface on which a protocol must hear its neighbours, and how they are known to address their packets.
struct HeardOn {
  std::string_view interface;
  bool by_group = false;
  bool by_unicast = false;
};

/// What the checks of other sections need to know of a routing protocol's settings.
struct ProtocolUse {
  /// It has an interface or an area.
  bool runs = false;
  std::span<const rib::RedistributionRule> redistribute;
  bool originates_default = false;
  bool originates_always = false;
  /// Where it asks for BFD sessions.
  std::vector<std::string_view> bfd_interfaces;
  std::vector<HeardOn> heard_on;
};

/// All that the file says of one version of a routing protocol. Each is defined in the file of its name.
struct ProtocolSection {
  using Check = void (*)(const router::Settings&, net::Family, const InterfaceIndex&, const Place& section);

  /// Its name is the section's key, and its family is what the functions are asked about.
  rib::Source source;
  Field<router::Settings> (*field)(net::Family);
  Check check;
  /// For a file without errors, whose routes have been gathered.
  Check warn;
  ProtocolUse (*use)(const router::Settings&, net::Family);

  net::Family family() const { return rib::family_of(source); }
  std::string_view key() const { return name(source); }
};

extern const ProtocolSection rip_protocol, ripng_protocol, ospf_protocol, ospf3_protocol;
inline constexpr std::array protocols{&rip_protocol, &ripng_protocol, &ospf_protocol, &ospf3_protocol};

ProtocolUse use_of(const router::Settings& router, rib::Source protocol);
/// Whether any protocol runs in the family.
bool learns_routes(const router::Settings& router, net::Family family);

/// The section that fills one family's part of a member.
template <typename S>
Field<router::Settings> family_field(rib::Source protocol, net::PerFamily<S> router::Settings::*both,
                                     const Format<S>& format, std::string_view help) {
  using Both = net::PerFamily<S>;
  const auto own = rib::family_of(protocol) == net::Family::ipv4 ? &Both::ipv4 : &Both::ipv6;
  return lift(both, field(name(protocol), own, format, help));
}

/// The interface that a protocol is to run on, and its unicast neighbours there.
void check_protocol_interface(std::string_view name, net::Family family, std::span<const net::IpAddress> neighbors,
                              const InterfaceIndex& interfaces, const Place& place);
/// Of `bfd: true` at `place`, where the interface is `what`, such as "passive".
void warn_of_needless_bfd(std::string_view interface, std::string_view what, const Place& place);
/// Of rules that are never reached.
void warn_of_filter(const rib::PrefixFilter& filter, const Place& place);
/// Of the `redistribute` and `default_originate` of one protocol, beside those of the other in its family.
void warn_of_redistribution(const router::Settings& router, rib::Source into, const Place& section);

}  // namespace hopd::config
