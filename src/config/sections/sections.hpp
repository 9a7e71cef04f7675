#pragma once

#include "config/format/format.hpp"
#include "config/sections/interface_checks.hpp"
#include "hopd/config/config.hpp"

namespace hopd::config {

/// The whole file.
const Format<Config>& config_format();

/// `what` has its article, as "a bond".
Format<std::string> name_of(std::string_view what);
Format<std::string> interface_name();
/// A member of a bond is no bond.
enum class PortRole { any, member };
Format<link::PortName> port_name(PortRole role);
Format<std::vector<link::BondSettings>> bonds_section();
Format<std::vector<link::InterfaceSettings>> interfaces_section();
Format<link::AdvertisementSettings> advertise_section();
Format<link::TunnelSettings> tunnel_section();
Format<link::ArpSettings> arp_section();
Format<link::DampeningSettings> dampening_section();
Format<std::optional<link::MirrorSettings>> mirror_section();
Format<kernel::Settings> kernel_section();
Format<Route> route_section();
Format<rib::PrefixFilter> prefix_filter(OnlyFamily only);
/// One item of a `redistribute` list of the protocol `into`, with the sources and prefixes of its family.
Format<rib::RedistributionRule> redistribution_section(rib::Source into, std::uint32_t min_metric,
                                                       std::uint32_t max_metric);
Format<net::AuthKey> auth_key();
Format<net::Authentication> authentication_section();
Format<bfd::Settings> bfd_section();
Format<ospf::Settings> ospf_section(net::Family family);

inline constexpr std::size_t max_areas = 1024;
inline constexpr std::size_t max_virtual_links = 256;

// What no single value shows. Each takes the place of its own section.
void check_config(const Config& config, const InterfaceIndex& interfaces, const Place& root);
/// It takes the place of the whole file.
void check_bonds(const router::Settings& router, const Place& root);
void check_advertise(const link::InterfaceSettings& interface, const Place& place);
/// Also the entries of every map. It takes the place of all interfaces.
void check_tunnels(const InterfaceIndex& interfaces, const Place& place);
void check_route(const Route& given, const InterfaceIndex& interfaces, const Place& place);
/// It takes the place of the whole file.
void check_kernel(const Config& config, const Place& root);
void check_authentication(const net::Authentication& auth, std::size_t longest_password, const Place& place);
/// The keys of an `auth` section, for any protocol.
struct KeyRules {
  /// The name of the type; empty for none.
  std::string_view type;
  std::string_view suggested_type;
  std::size_t longest_secret = 0;
  /// Whether packets name their key.
  bool has_ids = true;
};
void check_auth_keys(std::span<const net::AuthKey> keys, const KeyRules& rules, const Place& place);
void check_bfd(const bfd::Settings& bfd, const InterfaceIndex& interfaces, const Place& place);
/// The interfaces on which a route or a protocol asks for sessions, with their family.
std::set<std::pair<std::string_view, net::Family>> bfd_interfaces(const router::Settings& router);
/// Of settings that load and do nothing. It needs the routes of the route files, and takes the place of the whole file.
void warn_of_idle_bfd(const router::Settings& router, const Place& root);
/// For a file without errors, whose routes have been gathered.
void warn_of_ospf(const router::Settings& router, net::Family family, const InterfaceIndex& interfaces,
                  const Place& place);
/// The entry of a map whose keys are area or router ids, however it is spelled.
Place place_of_id(const Place& map, net::Ipv4Address id);
void check_ospf(const router::Settings& router, net::Family family, const InterfaceIndex& interfaces,
                const Place& place);
/// Static routes, the protocols and redistribution, in a file without errors whose routes have been gathered.
void warn_of_routing(const Config& config, const InterfaceIndex& interfaces, const Place& root);

struct NamedDuration {
  std::string_view key;
  net::Duration value;
};
/// With `loose`, the two may be equal.
enum class Order { strict, loose };
void check_order(const Place& section, NamedDuration shorter, NamedDuration longer, Order order);

}  // namespace hopd::config
