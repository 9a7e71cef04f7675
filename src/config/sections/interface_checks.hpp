#pragma once

#include <map>
#include <span>
#include <vector>

#include "config/format/reader.hpp"
#include "hopd/router/settings.hpp"

namespace hopd::config {

/// The configured interfaces, for the settings that refer to them.
class InterfaceIndex {
 public:
  explicit InterfaceIndex(std::span<const link::InterfaceSettings> interfaces);

  std::span<const link::InterfaceSettings> all() const { return all_; }
  const link::InterfaceSettings* find(std::string_view name) const;
  /// By the name that Linux has for its port: "eth1", or "eth1.20" for a VLAN.
  const link::InterfaceSettings* find_by_kernel_name(std::string_view name) const;
  const link::InterfaceSettings* owner_of(net::IpAddress address) const;
  /// On a subnet of some interface, or its peer.
  bool is_adjacent(net::IpAddress address) const;
  /// The message for a name that is not known.
  std::string unknown(std::string_view name) const;

 private:
  std::span<const link::InterfaceSettings> all_;
  std::vector<std::string_view> names_;
  std::map<std::string_view, const link::InterfaceSettings*> by_name_;
  std::map<std::string, const link::InterfaceSettings*, std::less<>> by_kernel_name_;
  std::map<net::IpAddress, const link::InterfaceSettings*> by_address_;
};

bool is_on_link(const link::InterfaceSettings& interface, net::IpAddress address);

/// It takes the place of the whole file, as bonds have ports too.
void check_interfaces(const router::Settings& router, const InterfaceIndex& index, const Place& root);

}  // namespace hopd::config
