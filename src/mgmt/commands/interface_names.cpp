#include "mgmt/commands/interface_names.hpp"

#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {

Suggestions interface_names(const link::Interfaces& interfaces) {
  return [&interfaces] {
    std::vector<std::string> names;
    for (const auto* interface : interfaces.all()) names.push_back(interface->name());
    return names;
  };
}

std::optional<net::InterfaceId> chosen_interface(const Arguments& arguments, const link::Interfaces& interfaces) {
  const auto wanted = arguments.text("interface");
  if (!wanted) return std::nullopt;
  if (const auto* interface = interfaces.find(*wanted)) return interface->id;
  throw std::runtime_error(fmt::format("there is no interface '{}'; `show interfaces` lists them", *wanted));
}

std::optional<ZonedAddress> zoned_address(const Arguments& arguments, std::string_view name,
                                          const link::Interfaces& interfaces) {
  const auto word = arguments.text(name);
  if (!word) return std::nullopt;
  const auto [address, zone] = net::split_zone(*word);
  Arguments parts;
  parts.set("address", std::string{address});
  if (!zone.empty()) parts.set("interface", std::string{zone});
  return ZonedAddress{*parts.address("address"), chosen_interface(parts, interfaces).value_or(net::no_interface)};
}

json::value name_or_null(const link::Interfaces& interfaces, net::InterfaceId id) {
  const auto* interface = interfaces.find(id);
  return interface ? json::value(json::string{interface->name()}) : json::value{};
}

json::value mac_or_null(const link::Interfaces& interfaces, net::InterfaceId id, std::optional<net::MacAddress> mac) {
  const auto* interface = interfaces.find(id);
  return interface && interface->bare ? nullptr : string_of(mac);
}

}  // namespace hopd::mgmt
