#pragma once

#include "hopd/sim/description.hpp"

// The steps from the routers' files to a description, in their order. Each is a file of this folder.
namespace hopd::sim {

/// A router's index, and one of its interfaces.
using InterfaceKey = std::pair<std::size_t, std::string>;

/// What network.yaml tells of an interface's device, and the router would learn from the device itself.
struct DeviceFacts {
  std::optional<net::MacAddress> mac;
  std::optional<std::uint64_t> speed;
  std::optional<std::uint16_t> mtu;
  std::optional<net::Duration> delay;
  std::optional<bool> ethernet;
};

struct Draft {
  Description description;
  /// Those of network.yaml. One with a single end joins nothing.
  std::vector<std::vector<InterfaceKey>> given_links;
  std::map<InterfaceKey, DeviceFacts> facts;
  /// The interfaces that have each address of the routers. Link-local ones are left out.
  std::map<net::IpAddress, std::vector<InterfaceKey>> owners;
  std::vector<config::Problem> errors;
  std::vector<config::Problem> warnings;

  const link::InterfaceSettings& settings_of(const InterfaceKey& key) const {
    return *description.routers[key.first].find_interface(key.second);
  }
  void warn(const Location& location, std::string message) {
    warnings.push_back({location.file, {location.line, 1}, std::move(message)});
  }
};

/// Its own addresses, or those that it borrows.
const std::vector<net::InterfaceAddress>& addresses_of(const Description::Router& router,
                                                       const link::InterfaceSettings& interface);

/// Those of a tunnel, and none for any other interface.
std::set<net::IpAddress> endpoints_of(const link::InterfaceSettings& interface);

/// Once the routers are there.
void read_network_file(const std::string& text, const std::string& path, Draft& draft);
void find_links(Draft& draft);
/// Names what lies outside the folder, and so tells the edge networks from the others.
void find_edges(Draft& draft);
void make_ports(Draft& draft);
/// Compares their ends, and lets their outer packets cross what is not in the folder.
void connect_tunnels(Draft& draft);
void stand_in_for_secrets(Description& description);

}  // namespace hopd::sim
