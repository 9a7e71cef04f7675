#pragma once

#include "hopd/link/interfaces.hpp"
#include "mgmt/grammar/command.hpp"

// Interfaces as commands name them.
namespace hopd::mgmt {

/// Offers the names for completion.
Suggestions interface_names(const link::Interfaces& interfaces);

/// The interface that the argument "interface" names, if it is given. Throws when there is no such interface.
std::optional<net::InterfaceId> chosen_interface(const Arguments& arguments, const link::Interfaces& interfaces);

struct ZonedAddress {
  net::IpAddress address;
  /// `no_interface` where none is named.
  net::InterfaceId zone = net::no_interface;

  /// Without a zone, it stands for the address on any interface.
  bool matches(net::InterfaceId interface, net::IpAddress other) const {
    return other == address && (zone == net::no_interface || zone == interface);
  }
};

/// An argument such as "192.0.2.1" or "fe80::1%core", if it is given. Throws when it is neither.
std::optional<ZonedAddress> zoned_address(const Arguments& arguments, std::string_view name,
                                          const link::Interfaces& interfaces);

/// Null for an id that is not in use.
json::value name_or_null(const link::Interfaces& interfaces, net::InterfaceId id);
/// A station's link address on the interface. A bare link has none.
json::value mac_or_null(const link::Interfaces& interfaces, net::InterfaceId id, std::optional<net::MacAddress> mac);

}  // namespace hopd::mgmt
