#include "rip/interface.hpp"

#include <algorithm>

namespace hopd::rip {
namespace {

constexpr std::uint32_t requests_per_second = 20;
constexpr std::uint32_t request_burst = 100;
constexpr net::Duration withdrawal_check_interval = 10ms;
constexpr net::IpPrefix link_local_subnet{net::Ipv6Address{std::uint64_t{0xfe80} << 48, 0}, 10};

}  // namespace

Interface::Interface(Context& context, const link::Interface& link)
    : context_(context),
      link_(link),
      neighbors_(context, link_, [this](net::IpAddress router) { request_table_from(router); }),
      request_allowance_(requests_per_second, request_burst),
      withdrawal_timer_(context.scheduler, [this] { end_withdrawals(); }) {}

void Interface::configure(const InterfaceSettings& settings) {
  if (settings.cost != settings_.cost || settings.filter_in != settings_.filter_in ||
      settings.split_horizon != settings_.split_horizon) {
    context_.table.review_all();
  }
  if (settings != settings_) answers_.clear();
  settings_ = settings;
  retired_ = false;
  reconcile();
  for (auto& [recipient, speaker] : speakers_) {
    if (speaker.started()) speaker.configure(settings_);
  }
  neighbors_.use_bfd(settings_.bfd);
}

void Interface::link_changed(const link::Interface& link) {
  if (link.settings != link_.settings) context_.table.review_all();  // A third-party next hop may be out of reach now.
  // An address that Linux has given up may be another router's by now, as with VRRP, so nothing more is sent from it.
  std::erase_if(speakers_, [&](const auto& item) {
    return link_.adopted.has(item.first.source) && !link.has_address(item.first.source);
  });
  link_ = link;
  reconcile();
}

void Interface::retire() {
  retired_ = true;
  reconcile_speakers();
}

void Interface::disable() {
  retired_ = true;
  reconcile();
}

bool Interface::finished() const { return retired_ && speakers_.empty(); }

void Interface::reconcile() {
  if (!listening()) {
    membership_ = nullptr;
    neighbors_.remove_if([](net::IpAddress) { return true; },
                         retired_ ? fmt::format("{} turned off", protocol().title()) : "interface down");
  } else {
    if (!membership_) membership_ = context_.transport.join(link_.id, protocol().group);
    neighbors_.remove_if([this](net::IpAddress address) { return !on_link(address) || !is_mapped(address); },
                         "no longer on the link");
  }
  reconcile_speakers();
}

void Interface::reconcile_speakers() {
  // Neighbours know a router by its address, so one that is no longer the router's still serves to withdraw.
  if (!usable()) speakers_.clear();
  std::erase_if(answers_, [this](const auto& item) { return retired_ || !usable() || !is_own(item.first.source); });

  const std::set<Recipient> wanted = recipients();
  for (auto next = speakers_.begin(); next != speakers_.end();) {
    auto& [recipient, speaker] = *next;
    // A router that loses its unicast updates still hears those for the whole subnet.
    const auto still_hears = [&old = recipient](const Recipient& other) {
      return !other.router && other.source == old.source;
    };
    if (wanted.contains(recipient)) {
      next = speaker.started() ? std::next(next) : speakers_.erase(next);
    } else if (std::ranges::any_of(wanted, still_hears)) {
      next = speakers_.erase(next);
    } else {
      if (speaker.started()) speaker.withdraw();
      withdrawal_timer_.start(withdrawal_check_interval);
      ++next;
    }
  }
  for (const Recipient& recipient : wanted) {
    const auto [place, added] = speakers_.try_emplace(recipient, context_, recipient, settings_, counters_);
    if (added) place->second.start();
  }
}

void Interface::end_withdrawals() {
  // A router that goes on getting updates may have overheard the withdrawal.
  if (std::erase_if(speakers_, [](const auto& item) { return item.second.finished(); }) > 0) {
    for (auto& [recipient, speaker] : speakers_) {
      if (speaker.started()) speaker.send_table();
    }
  }
  if (!std::ranges::all_of(speakers_, [](const auto& item) { return item.second.started(); })) {
    withdrawal_timer_.start(withdrawal_check_interval);
  }
}

std::set<Recipient> Interface::recipients() const {
  std::set<Recipient> recipients;
  if (!listening() || link_.source_for(protocol().group).is_unspecified()) return recipients;
  const auto add_router = [&](net::IpAddress router) {
    if (on_link(router)) recipients.insert(recipient_of(router));
  };
  std::ranges::for_each(settings_.neighbors, add_router);
  if (settings_.passive) return recipients;

  if (link_.type() == link::InterfaceType::multipoint) {
    // Each spoke gets updates of its own, so that split horizon can apply to each.
    std::ranges::for_each(link_.mapped_speakers(protocol().family), add_router);
    return recipients;
  }
  const auto add_subnet = [&](net::IpAddress source, std::optional<net::IpPrefix> subnet) {
    recipients.insert({.interface = link_.id, .source = source, .subnet = subnet, .port = protocol().port});
  };
  std::set<net::IpPrefix> subnets;
  for (const net::InterfaceAddress& own : link_.speaking_addresses(protocol().family)) {
    const net::IpPrefix subnet = own.address.is_link_local() ? link_local_subnet : own.network();
    if (subnets.insert(subnet).second) add_subnet(own.address, subnet);
  }
  if (subnets.empty()) add_subnet(link_.source_address(protocol().family), std::nullopt);
  return recipients;
}

Recipient Interface::recipient_of(net::IpAddress router) const {
  return {.interface = link_.id,
          .source = link_.source_for(protocol().link_local ? protocol().group : router),
          .subnet = subnet_of(router),
          .router = router,
          .port = protocol().port,
          .spoke = link_.type() == link::InterfaceType::multipoint};
}

// A link-local address means nothing beyond its link, so another interface's may be a neighbour's here.
bool Interface::is_own(net::IpAddress address) const {
  return address.is_link_local() ? link_.link_local == address.ipv6() : context_.interfaces.is_local(address);
}

// On a point-to-point link there is only the peer, whose address may be borrowed from anywhere.
bool Interface::on_link(net::IpAddress address) const {
  if (address.family() != protocol().family || !address.is_unicast()) return false;
  const auto subnet = subnet_of(address);
  if (!subnet) return link_.type() == link::InterfaceType::point_to_point;
  return !subnet->has_broadcast() || (address != subnet->address() && address != subnet->last());
}

std::optional<net::IpPrefix> Interface::subnet_of(net::IpAddress address) const {
  if (address.is_link_local()) return link_local_subnet;
  const net::InterfaceAddress* own = link_.subnet_of(address);
  return own == nullptr ? std::nullopt : std::optional{own->network()};
}

void Interface::request_table_from(net::IpAddress router) {
  if (!listening() || !speaks_to(router)) return;
  send(context_, recipient_of(router), settings_, Command::request, {whole_table_entry}, counters_);
}

bool Interface::speaks_to(net::IpAddress router) const {
  return !settings_.passive || std::ranges::find(settings_.neighbors, router) != settings_.neighbors.end();
}

void Interface::routes_changed() {
  for (auto& [recipient, speaker] : speakers_) speaker.routes_changed();
}

void Interface::request_tables() {
  for (auto& [recipient, speaker] : speakers_) {
    if (speaker.started()) speaker.request_table();
  }
}

void Interface::weigh(net::IpPrefix prefix, Offer& offer) const {
  offer.metric = static_cast<std::uint8_t>(std::min<unsigned>(offer.advertised + settings_.cost, infinity));
  offer.may_be_spare = settings_.split_horizon != SplitHorizon::simple;
  offer.is_copy = rib::is_copy(protocol().source(), context_.settings.redistribute, offer.tag);
  // A default route may be the one that this router itself gives to a stub area, which no tag tells.
  if (offer.is_copy && prefix.is_default()) offer.metric = infinity;
}

bool Interface::review(net::IpPrefix prefix, Offer& offer) const {
  weigh(prefix, offer);
  if (!can_reach(offer.gateway)) offer.gateway = offer.from;
  return neighbors_.alive(offer.from) && settings_.filter_in.permits(prefix);
}

// RFC 2453 3.5: the metric of a directly connected network is its cost.
Networks Interface::networks() const {
  Networks networks;
  if (retired_ || !usable()) return networks;
  const Announcement announcement{.metric = settings_.cost, .interface = link_.id};
  for (const net::IpPrefix subnet : link_.subnets(protocol().family)) networks.emplace(subnet, announcement);
  // Between two host addresses, the peer's stands for the link. That of an unnumbered link belongs elsewhere.
  if (const auto peer = link_.peer_network(protocol().family); peer && !networks.empty()) {
    networks.emplace(*peer, announcement);
  }
  return networks;
}

InterfaceStatus Interface::status() const {
  const bool numbered_keys = net::digest_size(settings_.auth.type) > 0;
  const auto alive = [](const auto& item) { return !item.second.failed(); };
  std::optional<Drop> last_drop = last_drop_;
  if (last_drop) last_drop->age = context_.scheduler.now() - last_drop_at_;
  return {.name = name(),
          .up = usable(),
          .version = protocol().version(settings_),
          .cost = settings_.cost,
          .split_horizon = settings_.split_horizon,
          .passive = settings_.passive,
          .bfd = settings_.bfd,
          .auth = settings_.auth.type,
          .key_id = numbered_keys ? std::optional{settings_.auth.keys.front().id} : std::nullopt,
          .neighbors = static_cast<std::size_t>(std::ranges::count_if(neighbors_.all(), alive)),
          .counters = counters_,
          .last_drop = last_drop};
}

void Interface::clear_counters() {
  counters_.clear();
  last_drop_.reset();
  neighbors_.clear_counters();
}

void Interface::clear_neighbors() {
  neighbors_.remove_if([](net::IpAddress) { return true; }, "cleared");
  request_tables();
}

}  // namespace hopd::rip
