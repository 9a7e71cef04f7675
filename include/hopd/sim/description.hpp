#pragma once

#include <set>

#include "hopd/sim/fabric.hpp"
#include "hopd/sim/locator.hpp"

namespace hopd::sim {

/// A network as a folder describes it. Nothing in it runs, and any number of simulations may share it.
struct Description {
  struct Port {
    link::PortName name;
    link::PortState state;
    /// How many interfaces it carries.
    std::size_t users = 0;
    /// Of a bond. Bonds come after all other ports.
    std::vector<net::PortId> members;
  };

  struct Interface {
    /// In `links`. None where no other router of the folder is there, and several for a map with circuits.
    std::vector<std::size_t> links;
    /// Its subnets are there for hosts or services, which every other such network should reach. Those that only join
    /// routers need no route.
    bool edge = false;
    /// Gateways on it that no router of the folder is.
    std::set<net::IpAddress> outside_gateways;
  };

  struct Router {
    std::string name;
    std::string file;
    std::shared_ptr<const config::Config> config;
    /// Those of `config`, with stand-ins for missing secrets, and for MAC addresses that only devices or outside
    /// neighbours could tell.
    router::Settings settings;
    std::shared_ptr<const Locator> locate;
    /// By PortId.
    std::vector<Port> ports;
    /// Has each one of `settings`.
    std::map<std::string, Interface, std::less<>> interfaces;

    /// Null when there is none.
    const link::InterfaceSettings* find_interface(std::string_view interface) const;
    /// A member of a bond, by a name such as "linux:eth1".
    std::optional<net::PortId> find_member(std::string_view port) const;
    /// Nothing for an interface without a port.
    std::optional<net::PortId> port_of(std::string_view interface) const;
  };

  struct End {
    std::size_t router = 0;
    std::string interface;
    /// The tag of its frames. 0 is untagged.
    std::uint16_t vlan = 0;

    auto operator<=>(const End&) const = default;
  };

  struct Link {
    /// At least two, sorted.
    std::vector<End> ends;
    /// It has no wire: its packets cross other links.
    bool tunnel = false;
    /// No switch is between the ends, so each loses its carrier with the other.
    bool cable = false;
    /// Bits a second, of the slowest end.
    std::uint64_t speed = 0;
    net::Duration delay = Conditions{}.delay;
  };

  struct Host {
    std::string name;
    std::vector<net::IpAddress> addresses;
  };

  struct Demand {
    /// The router where it enters.
    std::size_t from = 0;
    net::IpAddress to;
    /// Bits a second.
    std::uint64_t rate = 0;
  };

  /// Sorted by name. A router is known everywhere by its index here.
  std::vector<Router> routers;
  std::vector<Link> links;
  std::vector<Host> hosts;
  std::vector<Demand> demands;
  /// Networks that need not reach others, nor be reached.
  std::vector<net::IpPrefix> isolated;
  /// Addresses that several routers have on purpose.
  std::vector<net::IpPrefix> anycast;
  /// For the sources of tunnels whose outer packets cross what is not in the folder: where those come back in.
  std::map<net::IpAddress, std::vector<End>> entrances;
  /// What the files say against each other about their links.
  std::vector<Finding> conflicts;

  std::optional<std::size_t> find_router(std::string_view name) const;
  const link::InterfaceSettings& settings_of(const End& end) const;
  /// "r1:core"
  std::string name_of(const End& end) const;
  /// The link over which a router's interface reaches another router.
  std::optional<std::size_t> link_between(std::size_t router, std::string_view interface, std::size_t other) const;
  bool has_host(net::IpAddress address) const;
};

struct LoadedDescription {
  /// Null exactly when there are errors.
  std::shared_ptr<const Description> description;
  std::vector<config::Problem> errors;
  /// The routers' own, and what cannot be simulated.
  std::vector<config::Problem> warnings;
};

/// Reads NAME.yaml for each router, and network.yaml if it is there.
LoadedDescription load_description(const std::string& folder);

struct FileText {
  std::string name;
  std::string_view bytes;
};

/// As if the folder held these.
LoadedDescription load_description(const std::string& folder, const std::vector<FileText>& texts);

}  // namespace hopd::sim
