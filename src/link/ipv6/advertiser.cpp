#include "link/ipv6/advertiser.hpp"

namespace hopd::link {
namespace {

constexpr std::chrono::seconds default_preferred_lifetime = std::chrono::days{7};

std::uint32_t wire_seconds(std::chrono::seconds time) { return static_cast<std::uint32_t>(time.count()); }

RouterAdvertisement offer_of(const Interface& interface) {
  const AdvertisementSettings& settings = *interface.settings.advertise;
  RouterAdvertisement offer{
      .hop_limit = settings.hop_limit,
      .managed = settings.managed,
      .other = settings.other,
      .preference = settings.preference,
      .lifetime = static_cast<std::uint16_t>(settings.lifetime.value_or(3 * settings.interval).count()),
      .mac = interface.link_address(),
      .mtu = std::min(settings.mtu.value_or(interface.mtu), interface.mtu)};
  const auto preferred =
      settings.preferred_lifetime.value_or(std::min(default_preferred_lifetime, settings.valid_lifetime));
  // The stations of a multipoint link reach each other only through the router.
  const bool on_link = interface.type() != InterfaceType::multipoint;
  for (const net::IpPrefix prefix : interface.settings.advertised_prefixes()) {
    offer.prefixes.push_back({prefix, on_link, settings.autonomous && prefix.length() == slaac_prefix_length,
                              wire_seconds(settings.valid_lifetime), wire_seconds(preferred)});
  }
  const std::uint32_t dns_lifetime = wire_seconds(settings.dns_lifetime.value_or(3 * settings.interval));
  for (const net::IpAddress server : settings.dns) offer.servers.push_back({server, dns_lifetime});
  for (const std::string& domain : settings.domains) offer.domains.push_back({domain, dns_lifetime});
  return offer;
}

/// Empty if they agree.
std::string disagreement(const RouterAdvertisement& ours, const RouterAdvertisement& theirs) {
  if (ours.hop_limit != theirs.hop_limit && ours.hop_limit != 0 && theirs.hop_limit != 0) {
    return fmt::format("hop limit {}, not {}", theirs.hop_limit, ours.hop_limit);
  }
  if (ours.managed != theirs.managed) return fmt::format("managed: {}", theirs.managed);
  if (ours.other != theirs.other) return fmt::format("other: {}", theirs.other);
  if (theirs.mtu && ours.mtu != theirs.mtu) return fmt::format("MTU {}, not {}", *theirs.mtu, *ours.mtu);
  for (const PrefixInformation& own : ours.prefixes) {
    const auto same = std::ranges::find(theirs.prefixes, own.prefix, &PrefixInformation::prefix);
    if (same == theirs.prefixes.end()) continue;
    if (same->valid_lifetime != own.valid_lifetime || same->preferred_lifetime != own.preferred_lifetime) {
      return fmt::format("other lifetimes for {}", own.prefix);
    }
  }
  return {};
}

}  // namespace

Advertiser::Advertiser(Context& context, const Interface& interface)
    : context_(context),
      interface_(interface),
      multicast_timer_(context.scheduler, [this] { send_periodic(); }),
      answer_timer_(context.scheduler, [this] { send_answers(); }) {}

void Advertiser::on_interface(const InterfaceEvent& event) {
  // Not `interface_`, which is gone once it is removed.
  const Interface& now = event.interface;
  const Interface& before = event.before;
  const bool is_removed = event.kind == InterfaceEvent::Kind::removed;
  const bool is_wanted = now.settings.advertise && !is_removed;
  const bool runs = is_wanted && now.usable(net::Family::ipv6);
  const RouterAdvertisement old_offer = offer_;
  if (is_wanted) {
    set_offer(offer_of(now));
  } else {
    // Hosts keep a prefix that stays on the link, as other routers may serve it.
    RouterAdvertisement last = offer_;
    std::erase_if(last.prefixes, [&](const PrefixInformation& one) {
      return is_removed || (before.is_on_link(one.prefix.address()) && !now.is_on_link(one.prefix.address()));
    });
    set_offer(std::move(last));
  }

  // Hosts know a router by its link-local address, so with a new one it is another (RFC 4861 6.2.8).
  if (running_ && (!runs || now.link_local != before.link_local || now.is_other_link_than(before))) {
    const bool was_duplicate =
        now.ipv6_state == Ipv6State::duplicate && now.ipv6_addresses.front().own.address == *before.link_local;
    if ((now.carrier || now.port != before.port) && !was_duplicate) send_final(before);
    running_ = false;
    multicast_timer_.stop();
    solicitors_.clear();
  }
  if (!runs || (running_ && offer_ == old_offer && now.settings.advertise == before.settings.advertise)) return;
  running_ = true;
  initial_left_ = initial_advertisements;
  multicast_within(0s);
}

void Advertiser::stop() {
  if (running_) send_final(interface_);
}

/// RFC 4861 6.2.6. An answer to the host alone is not held back by the gap between multicasts, and wakes no other.
void Advertiser::answer(net::Ipv6Address solicitor, const LinkAddress& at) {
  if (!running_) return;
  const net::Duration delay = context_.random.between(0s, max_answer_delay);
  if (solicitor.is_unspecified() || solicitors_.size() == max_solicitors) {
    context_.discovery_counters.add(DiscoveryEvent::router_solicitations_merged);
    if (multicast_timer_.deadline() > std::max(context_.scheduler.now(), earliest_multicast_) + max_answer_delay) {
      multicast_within(delay);
    }
    return;
  }
  if (solicitors_.empty()) answer_timer_.start(delay);
  solicitors_[solicitor] = at;
}

void Advertiser::compare(net::Ipv6Address router, const RouterAdvertisement& theirs) {
  const std::string difference = running_ ? disagreement(offer_, theirs) : "";
  if (difference.empty()) return;
  context_.discovery_counters.add(DiscoveryEvent::inconsistent_advertisements);
  context_.log.warning("router {} on {} advertises {}, unlike this one", router, interface_.name(), difference);
}

void Advertiser::set_offer(RouterAdvertisement offer) {
  const net::TimePoint now = context_.scheduler.now();
  old_prefixes_.note_change(offer_.prefixes, offer.prefixes, now);
  old_servers_.note_change(offer_.servers, offer.servers, now);
  old_domains_.note_change(offer_.domains, offer.domains, now);
  offer_ = std::move(offer);
}

RouterAdvertisement Advertiser::message() const {
  const net::TimePoint now = context_.scheduler.now();
  RouterAdvertisement all = offer_;
  old_prefixes_.append_to(all.prefixes, now);
  old_servers_.append_to(all.servers, now);
  old_domains_.append_to(all.domains, now);
  return all;
}

void Advertiser::multicast(const Interface& from, const RouterAdvertisement& advertisement) {
  for (const net::Buffer& packet : advertisement.encode(*from.link_local, net::all_nodes)) {
    context_.discovery_counters.add(DiscoveryEvent::router_advertisements_sent);
    context_.transmitter.send_to_all(from, net::all_nodes, packet);
  }
}

/// RFC 4861 6.2.5. It does not wait for the gap, as there may be no later chance.
void Advertiser::send_final(const Interface& from) {
  RouterAdvertisement last = message();
  last.lifetime = 0;
  last.mac = from.link_address();
  last.mtu.reset();
  // What the interface offers next may be for another link.
  std::erase_if(last.prefixes, [&](const PrefixInformation& one) {
    return one.valid_lifetime != 0 && std::ranges::count(from.settings.advertised_prefixes(), one.prefix) == 0;
  });
  multicast(from, last);
}

void Advertiser::multicast_within(net::Duration delay) {
  const net::TimePoint now = context_.scheduler.now();
  multicast_timer_.start_within(std::max(now, earliest_multicast_) - now + delay);
}

/// RFC 4861 6.2.4.
void Advertiser::send_periodic() {
  multicast(interface_, message());
  earliest_multicast_ = context_.scheduler.now() + min_multicast_gap;
  const AdvertisementSettings& settings = *interface_.settings.advertise;
  const net::Duration longest = settings.interval;
  const net::Duration shortest =
      settings.min_interval ? *settings.min_interval : std::max(longest / 3, min_multicast_gap);
  net::Duration delay = context_.random.between(shortest, longest);
  if (initial_left_ != 0 && --initial_left_ != 0) delay = std::min(delay, max_initial_interval);
  multicast_timer_.start(delay);
}

void Advertiser::send_answers() {
  const RouterAdvertisement advertisement = message();
  for (const auto& [solicitor, at] : solicitors_) {
    for (const net::Buffer& packet : advertisement.encode(*interface_.link_local, solicitor)) {
      context_.discovery_counters.add(DiscoveryEvent::router_advertisements_sent);
      context_.transmitter.send_ip(interface_, at, packet);
    }
  }
  solicitors_.clear();
}

}  // namespace hopd::link
