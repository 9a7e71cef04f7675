#pragma once

#include <mutex>

#include "hopd/config/config.hpp"
#include "hopd/sim/finding.hpp"

namespace hopd::sim {

/// Finds the line of a setting in one router's files. For a key that is not given, that is the line of its section.
class Locator {
 public:
  using Keys = std::vector<std::string_view>;

  /// `loaded` has kept its document.
  Locator(std::string file, const config::Loaded& loaded);

  /// Such as {"interfaces", "lan", "mtu"}.
  Location key(const Keys& keys) const;
  /// An item of the list that the keys lead to.
  Location item(const Keys& keys, std::size_t position) const;
  Location address(std::string_view interface, net::IpAddress address) const;
  /// A key of the interface's entry in a version of OSPF or RIP. Without a key, the entry.
  Location protocol_key(rib::Source protocol, std::string_view interface, std::string_view key = {}) const;
  Location area_key(net::Family family, ospf::AreaId area, std::string_view key) const;
  /// What gives the router this route: a static route's own line, the interface, or the protocol's section.
  Location route(rib::Source source, net::IpPrefix prefix) const;
  /// Where the router gets its routes of the family from.
  Location routing(net::Family family) const;

 private:
  Location static_route(net::IpPrefix prefix) const;
  void read_route_files() const;

  std::string file_;
  std::shared_ptr<const config::Config> config_;
  std::shared_ptr<const config::Node> document_;
  /// The index in `route_files`, and the line. They are read again when a route of theirs is first asked for.
  mutable std::map<net::IpPrefix, std::pair<std::uint32_t, std::uint32_t>> route_lines_;
  mutable std::once_flag route_files_read_;
};

}  // namespace hopd::sim
