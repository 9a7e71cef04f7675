#include "config/sections/protocol.hpp"

namespace hopd::config {
namespace {

Format<bfd::Authentication> bfd_authentication() {
  using S = bfd::Authentication;
  using Type = bfd::AuthType;
  const auto spelled = [](Type type) { return std::pair{name(type), type}; };
  const auto type =
      keyword<Type>({spelled(Type::none), spelled(Type::keyed_sha1), spelled(Type::meticulous_keyed_sha1)});
  return section<S>({
      field("type", &S::type, type, "How packets are authenticated."),
      field("keys", &S::keys, list(auth_key()), "Every key is accepted, and the first one signs."),
  });
}

void check_bfd_authentication(const bfd::Authentication& auth, const Place& place) {
  const std::string_view type = auth.type == bfd::AuthType::none ? "" : name(auth.type);
  check_auth_keys(auth.keys, {type, name(bfd::AuthType::meticulous_keyed_sha1), bfd::longest_secret}, place);
}

}  // namespace

Format<bfd::Settings> bfd_section() {
  using S = bfd::Settings;
  using I = bfd::InterfaceSettings;
  const auto interval = duration(bfd::min_interval, bfd::max_interval);
  const auto multiplier = number<std::uint8_t>(1);
  const auto auth = bfd_authentication();
  const auto interface = section<I>({
      field("interval", &I::interval, optional(interval), "Default: bfd.interval."),
      field("multiplier", &I::multiplier, optional(multiplier), "Default: bfd.multiplier."),
      field("auth", &I::auth, optional(auth), "Default: bfd.auth."),
  });
  return section<S>({
      field("interval", &S::interval, interval, "Between packets, in both directions."),
      field("multiplier", &S::multiplier, multiplier, "The missed packets that end a session."),
      field("auth", &S::auth, auth, "Authentication."),
      field("interfaces", &S::interfaces, map(interface_name(), interface), "What single interfaces set differently."),
  });
}

void check_bfd(const bfd::Settings& bfd, const InterfaceIndex& interfaces, const Place& place) {
  check_bfd_authentication(bfd.auth, place["auth"]);
  for (const auto& [name, settings] : bfd.interfaces) {
    if (place.gave_up()) return;
    const Place here = place["interfaces"][name];
    if (interfaces.find(name) == nullptr) here.key_error("{}", interfaces.unknown(name));
    if (settings.auth) check_bfd_authentication(*settings.auth, here["auth"]);
  }
}

std::set<std::pair<std::string_view, net::Family>> bfd_interfaces(const router::Settings& router) {
  std::set<std::pair<std::string_view, net::Family>> names;
  for (const ProtocolSection* protocol : protocols) {
    for (const std::string_view name : protocol->use(router, protocol->family()).bfd_interfaces) {
      names.emplace(name, protocol->family());
    }
  }
  if (!router.rib.routes) return names;
  for (const rib::StaticRoute& route : router.rib.routes->descriptions()) {
    if (!route.bfd) continue;
    for (const rib::StaticPath& path : route.paths) {
      if (!path.interface.empty()) {
        names.emplace(path.interface, path.gateway.family());
        continue;
      }
      for (const link::InterfaceSettings& interface : router.interfaces) {
        if (is_on_link(interface, path.gateway)) names.emplace(interface.name, path.gateway.family());
      }
    }
  }
  return names;
}

void warn_of_idle_bfd(const router::Settings& router, const Place& root) {
  constexpr std::string_view cure = "add 'bfd: true' to a route, or to an interface of a routing protocol";
  if (router.bfd == bfd::Settings{}) return;
  std::set<std::string_view> watched;
  for (const auto& [name, family] : bfd_interfaces(router)) watched.insert(name);
  if (watched.empty()) return root["bfd"].warn(fmt::format("nothing asks for BFD, so no session runs; {}", cure));
  for (const auto& [name, settings] : router.bfd.interfaces) {
    if (watched.contains(name)) continue;
    root["bfd"]["interfaces"][name].warn(
        fmt::format("nothing asks for BFD on {}, so no session runs there; {}", quote(name), cure));
  }
}

}  // namespace hopd::config
