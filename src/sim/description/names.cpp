#include "sim/description/names.hpp"

#include <algorithm>

#include "config/report.hpp"

namespace hopd::sim {

using config::Invalid;
using config::Parsed;
using config::quote;

Parsed<std::size_t> parse_router(const Description& description, std::string_view text) {
  if (const auto router = description.find_router(text)) return *router;
  std::vector<std::string_view> known;
  known.reserve(description.routers.size());
  for (const Description::Router& router : description.routers) known.emplace_back(router.name);
  return Invalid{fmt::format("there is no router {}; {}", quote(text), config::suggest(text, known))};
}

Parsed<InterfaceKey> parse_interface(const Description& description, std::string_view text) {
  const std::size_t colon = text.find(':');
  if (colon == std::string_view::npos) {
    return Invalid{fmt::format("{} names no interface; write ROUTER:INTERFACE, without a space", quote(text))};
  }
  const auto router = parse_router(description, text.substr(0, colon));
  if (!router.value) return Invalid{router.reason};
  const Description::Router& owner = description.routers[*router.value];
  const std::string_view name = text.substr(colon + 1);
  if (owner.interfaces.contains(name)) return InterfaceKey{*router.value, name};
  std::vector<std::string_view> known;
  known.reserve(owner.interfaces.size());
  for (const auto& [other, interface] : owner.interfaces) known.emplace_back(other);
  return Invalid{fmt::format("{} has no interface {}; {}", owner.name, quote(name), config::suggest(name, known))};
}

Parsed<net::IpAddress> parse_destination(const Description& description, std::string_view text) {
  if (const auto address = net::IpAddress::parse(text)) {
    if (address->is_routable()) return *address;
    return Invalid{
        fmt::format("no router forwards packets for {}; give a unicast address that is not link-local", *address)};
  }
  const auto host = std::ranges::find(description.hosts, text, &Description::Host::name);
  if (host != description.hosts.end() && !host->addresses.empty()) return host->addresses.front();
  const auto router = description.find_router(text);
  if (!router) return Invalid{fmt::format("{} is not an address, a host or a router", quote(text))};
  for (const bool loopback : {true, false}) {
    for (const link::InterfaceSettings& interface : description.routers[*router].settings.interfaces) {
      if ((interface.type == link::InterfaceType::loopback) != loopback) continue;
      for (const net::InterfaceAddress& own : interface.addresses) {
        if (own.address.is_routable()) return own.address;
      }
    }
  }
  return Invalid{fmt::format("{} has no address", text)};
}

std::string some_of(const std::vector<std::string>& names) {
  constexpr std::size_t most = 4;
  const std::size_t shown = names.size() <= most ? names.size() : most - 1;
  std::string text;
  for (std::size_t i = 0; i < shown; ++i) text += (i == 0 ? "" : i + 1 == names.size() ? " and " : ", ") + names[i];
  return shown == names.size() ? text : fmt::format("{} and {} more", text, names.size() - shown);
}

}  // namespace hopd::sim
