#pragma once

#include "hopd/bfd/settings.hpp"
#include "hopd/filter/settings.hpp"
#include "hopd/host/settings.hpp"
#include "hopd/link/bond_settings.hpp"
#include "hopd/link/settings.hpp"
#include "hopd/ospf/settings.hpp"
#include "hopd/rib/settings.hpp"
#include "hopd/rip/settings.hpp"

namespace hopd::router {

struct Settings {
  /// Without it: the highest loopback address, else the highest address. That choice lasts until the router stops,
  /// whatever becomes of the address, as a new id would reset every OSPF adjacency.
  std::optional<net::Ipv4Address> router_id;
  std::vector<link::InterfaceSettings> interfaces;
  std::vector<link::BondSettings> bonds;
  link::ArpSettings arp;
  /// Compiled.
  filter::Settings filters;
  /// For carriers and BFD peers alike.
  link::DampeningSettings dampening;
  rib::Settings rib;
  host::Settings host;
  bfd::Settings bfd;
  net::PerFamily<rip::Settings> rip;
  net::PerFamily<ospf::Settings> ospf;

  bool operator==(const Settings&) const = default;
};

/// For settings without `router_id`.
net::Ipv4Address default_router_id(const std::vector<link::InterfaceSettings>& interfaces);

}  // namespace hopd::router
