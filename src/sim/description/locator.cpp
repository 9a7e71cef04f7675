#include "hopd/sim/locator.hpp"

#include <filesystem>

#include "config/route_file/route_file.hpp"
#include "config/sections/sections.hpp"

namespace hopd::sim {
namespace {

/// `choose` is given the place of the whole file.
template <typename Choose>
Location location_in(const std::string& file, const config::Node& document, Choose choose) {
  config::Report unused{file};
  config::Reader reader{unused};
  return {file, std::max(choose(config::Place{reader, document}).position().line, 1U)};
}

config::Place descend(config::Place place, const Locator::Keys& keys) {
  for (const std::string_view key : keys) place = place[key];
  return place;
}

}  // namespace

std::string to_string(const Location& location) { return fmt::format("{}:{}", location.file, location.line); }

Locator::Locator(std::string file, const config::Loaded& loaded)
    : file_(std::move(file)), config_(loaded.config), document_(loaded.document) {}

Location Locator::key(const Keys& keys) const {
  return location_in(file_, *document_, [&](const config::Place& root) { return descend(root, keys); });
}

Location Locator::item(const Keys& keys, std::size_t position) const {
  return location_in(file_, *document_, [&](const config::Place& root) { return descend(root, keys)[position]; });
}

Location Locator::address(std::string_view interface, net::IpAddress address) const {
  const auto& addresses =
      std::ranges::find(config_->router.interfaces, interface, &link::InterfaceSettings::name)->addresses;
  const auto position = std::ranges::find(addresses, address, &net::InterfaceAddress::address) - addresses.begin();
  return item({"interfaces", interface, "addresses"}, static_cast<std::size_t>(position));
}

Location Locator::protocol_key(rib::Source protocol, std::string_view interface, std::string_view key) const {
  return location_in(file_, *document_, [&](const config::Place& root) {
    config::Place section = root[name(protocol)];
    for (const auto& [id, area] : config_->router.ospf[family_of(protocol)].areas) {
      if (!is_ospf(protocol) || !area.interfaces.contains(std::string{interface})) continue;
      section = config::place_of_id(section["areas"], id);
      if (key == "area") return section;
      if (key == "type") return section["type"];
    }
    return section["interfaces"][interface][key];
  });
}

Location Locator::area_key(net::Family family, ospf::AreaId area, std::string_view key) const {
  return location_in(file_, *document_, [&](const config::Place& root) {
    return config::place_of_id(root[name(rib::ospf_source(family))]["areas"], area)[key];
  });
}

Location Locator::route(rib::Source source, net::IpPrefix prefix) const {
  if (source == rib::Source::static_route) return static_route(prefix);
  if (source != rib::Source::connected) return key({name(source)});
  for (const link::InterfaceSettings& interface : config_->router.interfaces) {
    for (const net::InterfaceAddress& own : interface.addresses) {
      if (own.network().contains(prefix)) return address(interface.name, own.address);
    }
    if (interface.has_peer(prefix.address())) return key({"interfaces", interface.name, "peer"});
  }
  return key({"interfaces"});
}

Location Locator::routing(net::Family family) const {
  if (!config_->router.ospf[family].areas.empty()) return key({name(rib::ospf_source(family))});
  if (!config_->router.rip[family].interfaces.empty()) return key({name(rib::rip_source(family))});
  return key({config_->routes.empty() && !config_->route_files.empty() ? "route_files" : "routes"});
}

Location Locator::static_route(net::IpPrefix prefix) const {
  const auto listed = std::ranges::find(config_->routes, prefix, &config::Route::prefix);
  if (listed != config_->routes.end())
    return item({"routes"}, static_cast<std::size_t>(listed - config_->routes.begin()));
  std::call_once(route_files_read_, [this] { read_route_files(); });
  const auto found = route_lines_.find(prefix);
  if (found == route_lines_.end()) return routing(prefix.family());

  // One that lies in the network's folder is named as the router's own file is.
  namespace fs = std::filesystem;
  const fs::path path = config_->route_files[found->second.first];
  const fs::path beside =
      path.lexically_normal().lexically_relative(fs::absolute(file_).lexically_normal().parent_path());
  const bool inside = !beside.empty() && *beside.begin() != "..";
  return {inside ? fs::path{file_}.parent_path() / beside : path, found->second.second};
}

void Locator::read_route_files() const {
  const config::InterfaceIndex interfaces{config_->router.interfaces};
  for (std::uint32_t i = 0; i < config_->route_files.size(); ++i) {
    config::TextFile file{config_->route_files[i]};
    config::Report unused{file_};
    rib::StaticRoutes::Builder routes;
    config::read_route_file(file, interfaces, routes, unused, [&](net::IpPrefix prefix, config::Position position) {
      route_lines_.try_emplace(prefix, i, position.line);
    });
  }
}

}  // namespace hopd::sim
