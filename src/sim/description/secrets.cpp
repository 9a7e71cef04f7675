// A secret whose file is missing takes the value that a neighbour has for the same key.

#include <algorithm>

#include "sim/description/draft.hpp"

namespace hopd::sim {
namespace {

using Keys = std::vector<net::AuthKey>;

bool is_missing(const net::AuthKey& key) { return key.secret == config::missing_secret; }

void share_secrets(const std::vector<Keys*>& neighbors) {
  std::map<std::uint8_t, std::string> known;
  for (const Keys* keys : neighbors) {
    for (const net::AuthKey& key : *keys) {
      if (!is_missing(key)) known.emplace(key.id, key.secret);
    }
  }
  for (Keys* keys : neighbors) {
    for (net::AuthKey& key : *keys) {
      if (is_missing(key) && known.contains(key.id)) key.secret = known[key.id];
    }
  }
}

/// The interface gets keys of its own if the router's are missing, as each link may find others.
Keys& bfd_keys(bfd::Settings& bfd, const std::string& interface) {
  const auto own = bfd.interfaces.find(interface);
  if (own != bfd.interfaces.end() && own->second.auth) return own->second.auth->keys;
  return std::ranges::any_of(bfd.auth.keys, is_missing) ? bfd.interfaces[interface].auth.emplace(bfd.auth).keys
                                                        : bfd.auth.keys;
}

void share_on_link(Description& description, const Description::Link& link) {
  std::map<std::string_view, std::vector<Keys*>> by_protocol;
  for (const Description::End& end : link.ends) {
    router::Settings& settings = description.routers[end.router].settings;
    const auto add = [&](rib::Source protocol, auto& interfaces) {
      const auto own = interfaces.find(end.interface);
      if (own != interfaces.end()) by_protocol[name(protocol)].push_back(&own->second.auth.keys);
    };
    for (const net::Family family : net::families) {
      for (auto& [id, area] : settings.ospf[family].areas) add(rib::ospf_source(family), area.interfaces);
      add(rib::rip_source(family), settings.rip[family].interfaces);
    }
    by_protocol["bfd"].push_back(&bfd_keys(settings.bfd, end.interface));
  }
  for (const auto& [protocol, keys] : by_protocol) share_secrets(keys);
}

}  // namespace

void stand_in_for_secrets(Description& description) {
  for (const Description::Link& link : description.links) share_on_link(description, link);

  std::map<std::tuple<net::Family, ospf::RouterId, ospf::RouterId>, std::vector<Keys*>> virtual_links;
  for (Description::Router& router : description.routers) {
    const ospf::RouterId own =
        router.settings.router_id.value_or(router::default_router_id(router.settings.interfaces));
    for (const net::Family family : net::families) {
      for (auto& [id, area] : router.settings.ospf[family].areas) {
        for (auto& [peer, link] : area.virtual_links) {
          virtual_links[{family, std::min(own, peer), std::max(own, peer)}].push_back(&link.auth.keys);
        }
      }
    }
  }
  for (const auto& [ends, keys] : virtual_links) share_secrets(keys);
}

}  // namespace hopd::sim
