#include "config/sections/protocol.hpp"

namespace hopd::config {
namespace {

ProtocolUse use_of_ospf(const router::Settings& router, net::Family family) {
  const ospf::Settings& ospf = router.ospf[family];
  ProtocolUse use{.runs = !ospf.areas.empty(),
                  .redistribute = ospf.redistribute,
                  .originates_default = ospf.originate_default.has_value(),
                  .originates_always = ospf.originate_default && ospf.originate_default->always};
  for (const auto& [id, area] : ospf.areas) {
    for (const auto& [name, interface] : area.interfaces) {
      if (interface.bfd && !interface.passive) use.bfd_interfaces.emplace_back(name);
      if (interface.passive) continue;
      use.heard_on.push_back({.interface = name,
                              .by_group = interface.neighbors.empty() && interface.network != ospf::NetworkType::nbma,
                              .by_unicast = interface.network != ospf::NetworkType::point_to_point});
    }
  }
  return use;
}

Field<router::Settings> ospf_field(net::Family family) {
  return family_field(rib::ospf_source(family), &router::Settings::ospf, ospf_section(family),
                      family == net::Family::ipv4 ? "OSPF." : "OSPFv3, for IPv6.");
}

}  // namespace

const ProtocolSection ospf_protocol{rib::Source::ospf, ospf_field, check_ospf, warn_of_ospf, use_of_ospf};
const ProtocolSection ospf3_protocol{rib::Source::ospf3, ospf_field, check_ospf, warn_of_ospf, use_of_ospf};

}  // namespace hopd::config
