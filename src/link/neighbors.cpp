#include "hopd/link/neighbors.hpp"

#include <algorithm>

#include "link/arp.hpp"
#include "link/ipv6/advertiser.hpp"
#include "link/ipv6/discovery.hpp"
#include "link/ipv6/duplicate_detector.hpp"
#include "link/ipv6/group_reporter.hpp"

namespace hopd::link {

/// Hands packets and interface events to the parts.
class Neighbors::Impl {
 public:
  Impl(net::Scheduler& scheduler, net::Logger& log, Devices& devices, fib::Fib& fib, Interfaces& interfaces,
       std::uint64_t seed)
      : context_{scheduler, log, interfaces, Transmitter{devices}, net::Random{seed}},
        resolver_(context_, fib, std::bind_front(&Impl::request, this)),
        interface_changes_(interfaces.subscribe(std::bind_front(&Impl::on_interface, this))),
        membership_changes_(interfaces.on_membership([this](net::InterfaceId id) {
          if (const auto reporter = reporters_.find(id); reporter != reporters_.end()) reporter->second.update_soon();
        })) {
    for (const Interface* interface : interfaces.all()) {
      on_interface({InterfaceEvent::Kind::added, *interface, *interface});
    }
  }

 private:
  friend class Neighbors;

  void on_interface(const InterfaceEvent& event) {
    const Interface& interface = event.interface;
    const Interface& before = event.before;
    resolver_.review(interface, before);
    arp_.announce(interface, before);
    // A snooping switch must know the groups before an answer to a probe can come (RFC 4862 5.4.2).
    update_reporter(interface, before);
    duplicates_.on_interface(interface, before);
    discovery_.announce(interface, before);
    resolver_.populate(interface);
    update_advertiser(event);
  }

  void announce_move(const Interface& interface) {
    context_.transmitter.show_macs(interface);
    Interface absent = interface;
    absent.state = InterfaceState::no_carrier;
    arp_.announce(interface, absent);
    reporters_.erase(interface.id);
    update_reporter(interface, interface);
    discovery_.announce(interface, absent);
  }

  void update_reporter(const Interface& interface, const Interface& before) {
    const bool reports = interface.usable() && interface.has_link() && !interface.ipv6_addresses.empty() &&
                         interface.type() != InterfaceType::multipoint;
    // Some switches believe no report without a source address, so all are sent again once there is one.
    if (!reports || interface.is_other_link_than(before) || (interface.link_local && !before.link_local)) {
      reporters_.erase(interface.id);
    }
    if (reports) reporters_.try_emplace(interface.id, context_, interface).first->second.update();
  }

  void update_advertiser(const InterfaceEvent& event) {
    const Interface& interface = event.interface;
    const bool is_wanted = interface.settings.advertise && event.kind != InterfaceEvent::Kind::removed && !stopped_;
    if (is_wanted) advertisers_.try_emplace(interface.id, context_, interface);
    const auto advertiser = advertisers_.find(interface.id);
    if (advertiser == advertisers_.end()) return;
    advertiser->second.on_interface(event);
    if (!is_wanted) advertisers_.erase(advertiser);
  }

  void request(const Interface& interface, net::IpAddress target, std::optional<net::MacAddress> to) {
    target.is_ipv4() ? arp_.request(interface, target.ipv4(), to) : discovery_.request(interface, target.ipv6(), to);
  }

  /// Null unless frames can come in on it.
  const Interface* listening(net::InterfaceId id) const {
    const Interface* interface = context_.interfaces.find(id);
    return interface != nullptr && interface->usable() && interface->has_link() ? interface : nullptr;
  }

  /// Returns whether the message is valid.
  bool receive(const Interface& interface, const LinkAddress& from, const Envelope& envelope) {
    switch (envelope.type) {
      case net::icmpv6::neighbor_solicitation:
      case net::icmpv6::neighbor_advertisement:
        return receive_neighbor_message(interface, from, envelope);
      case net::icmpv6::router_solicitation:
        return receive_router_solicitation(interface, from, envelope);
      case net::icmpv6::router_advertisement:
        return receive_router_advertisement(interface, envelope);
      case net::icmpv6::listener_query:
        return receive_query(interface, envelope);
      case net::icmpv6::redirect:
        // RFC 4861 8.2.
        context_.discovery_counters.add(DiscoveryEvent::redirects_ignored);
        return true;
      default:
        // Other listeners' reports are for multicast routers.
        return true;
    }
  }

  bool receive_neighbor_message(const Interface& interface, const LinkAddress& from, const Envelope& envelope) {
    const auto message = NeighborMessage::parse(envelope);
    if (!message || !resolver_.is_credible({interface.id, message->subject()}, message->mac.value_or(from.mac))) {
      return false;
    }
    context_.counters.ipv6.add(message->is_solicitation ? NeighborEvent::requests_received
                                                        : NeighborEvent::replies_received);
    if (!duplicates_.receive(interface, from.mac, *message)) discovery_.receive(interface, from, *message);
    return true;
  }

  bool receive_router_solicitation(const Interface& interface, const LinkAddress& from, const Envelope& envelope) {
    const auto solicitation = RouterSolicitation::parse(envelope);
    if (!solicitation) return false;
    const net::MacAddress mac = solicitation->mac.value_or(from.mac);
    if (!resolver_.is_credible({interface.id, envelope.source}, mac)) return false;
    context_.discovery_counters.add(DiscoveryEvent::router_solicitations_received);
    const auto advertiser = advertisers_.find(interface.id);
    if (advertiser == advertisers_.end()) return true;
    if (solicitation->mac) resolver_.learn(interface, envelope.source, {mac, /*confirms=*/false, /*creates=*/true});
    advertiser->second.answer(envelope.source, {mac, from.vlan});
    return true;
  }

  bool receive_router_advertisement(const Interface& interface, const Envelope& envelope) {
    const auto advertisement = RouterAdvertisement::parse(envelope);
    if (!advertisement) return false;
    context_.discovery_counters.add(DiscoveryEvent::router_advertisements_received);
    const auto advertiser = advertisers_.find(interface.id);
    if (advertiser != advertisers_.end()) advertiser->second.compare(envelope.source, *advertisement);
    return true;
  }

  bool receive_query(const Interface& interface, const Envelope& envelope) {
    const auto query = ListenerQuery::parse(envelope);
    if (!query) return false;
    context_.discovery_counters.add(DiscoveryEvent::listener_queries_received);
    const auto reporter = reporters_.find(interface.id);
    if (reporter != reporters_.end()) reporter->second.answer(*query);
    return true;
  }

  Context context_;
  Resolver resolver_;
  ArpSpeaker arp_{context_, resolver_};
  DiscoverySpeaker discovery_{context_, resolver_};
  DuplicateDetector duplicates_{context_};
  std::map<net::InterfaceId, GroupReporter> reporters_;
  std::map<net::InterfaceId, Advertiser> advertisers_;
  bool stopped_ = false;
  net::Subscription interface_changes_;
  net::Subscription membership_changes_;
};

Neighbors::Neighbors(net::Scheduler& scheduler, net::Logger& log, Devices& devices, fib::Fib& fib,
                     Interfaces& interfaces, std::uint64_t seed)
    : impl_(std::make_unique<Impl>(scheduler, log, devices, fib, interfaces, seed)) {}

Neighbors::~Neighbors() = default;

void Neighbors::configure(const ArpSettings& settings) { impl_->resolver_.configure(settings); }

void Neighbors::stop_advertising() {
  for (auto& [id, advertiser] : impl_->advertisers_) advertiser.stop();
  impl_->advertisers_.clear();
  impl_->stopped_ = true;
}

void Neighbors::announce_move(net::PortId port) {
  for (const Interface* interface : impl_->context_.interfaces.all()) {
    if (interface->port == port && interface->usable()) impl_->announce_move(*interface);
  }
}

AdjacencyLease Neighbors::adjacency(net::InterfaceId interface, net::IpAddress next_hop) {
  return impl_->resolver_.lease({interface, next_hop});
}

AdjacencyLease Neighbors::on_link(net::InterfaceId interface) { return impl_->resolver_.lease({interface, {}}); }

void Neighbors::receive_arp(net::InterfaceId in, std::uint16_t vlan, net::Bytes packet) {
  if (const Interface* interface = impl_->listening(in)) impl_->arp_.receive(*interface, vlan, packet);
}

void Neighbors::receive_discovery(net::InterfaceId in, net::MacAddress sender, std::uint16_t vlan, net::Bytes packet) {
  const Interface* interface = impl_->listening(in);
  if (interface == nullptr || interface->ipv6_addresses.empty()) return;
  const auto envelope = Envelope::parse(packet);
  if (!envelope || !impl_->receive(*interface, {sender, vlan}, *envelope)) {
    return impl_->context_.counters.ipv6.add(NeighborEvent::malformed);
  }
  // Nobody answers for a far destination, as proxy ARP does, so a peer without a configured address is found by this.
  if (envelope->source.is_link_local() && !interface->peer_address(net::Family::ipv6) && !link_address(in, {})) {
    note_peer(in, envelope->source);
  }
}

void Neighbors::send(net::InterfaceId out, net::IpAddress next_hop, net::Bytes packet, net::InterfaceId in) {
  impl_->resolver_.send({out, next_hop}, packet, in);
}

net::Subscription Neighbors::keep_alive(net::InterfaceId out, net::IpAddress next_hop, Keepalive&& keepalive) {
  const Interface* interface = impl_->listening(out);
  const auto to = impl_->resolver_.find({out, next_hop});
  if (!to || interface == nullptr) return nullptr;
  return impl_->context_.transmitter.keep_alive(*interface, *to, std::move(keepalive));
}

net::Subscription Neighbors::on_undeliverable(FailureListener listener) {
  return impl_->resolver_.failures().subscribe(std::move(listener));
}

void Neighbors::set_tunnel_output(TunnelOutput* output) { impl_->context_.transmitter.tunnels = output; }

void Neighbors::set_proxy_check(ProxyCheck check) { impl_->arp_.set_proxy_check(std::move(check)); }

void Neighbors::note_peer(net::InterfaceId interface, net::IpAddress peer) {
  if (const Interface* link = impl_->listening(interface)) impl_->resolver_.note_peer(*link, peer);
}

std::optional<net::MacAddress> Neighbors::link_address(net::InterfaceId interface, net::IpAddress next_hop) const {
  const auto found = impl_->resolver_.find({interface, next_hop});
  return found ? std::optional{found->mac} : std::nullopt;
}

std::vector<NeighborStatus> Neighbors::entries() const {
  std::vector<NeighborStatus> entries = impl_->resolver_.cache().list();
  const auto add_static = [&](const NeighborKey& key, net::MacAddress mac) {
    entries.push_back({key.interface, key.address, mac, NeighborState::permanent, impl_->resolver_.is_leased(key)});
  };
  for (const Interface* interface : impl_->context_.interfaces.all()) {
    for (const auto& [address, mac] : interface->settings.neighbors) add_static({interface->id, address}, mac);
    if (const auto mac = interface->settings.peer_mac) {
      const auto ipv4 = interface->peer_address(net::Family::ipv4);
      const auto ipv6 = interface->peer_address(net::Family::ipv6);
      if (ipv4 || !ipv6) add_static({interface->id, ipv4.value_or(net::IpAddress{})}, *mac);
      if (ipv6) add_static({interface->id, *ipv6}, *mac);
    }
  }
  std::ranges::sort(entries, {}, [](const NeighborStatus& entry) {
    return NeighborKey{entry.interface, entry.address};
  });
  return entries;
}

std::vector<MapStatus> Neighbors::map_entries() const {
  std::vector<MapStatus> entries;
  for (const Interface* interface : impl_->context_.interfaces.all()) {
    for (const auto& [address, entry] : interface->settings.map) {
      entries.push_back(
          {interface->id, address, entry.mac, entry.vlan ? entry.vlan : interface->settings.vlan, entry.endpoint});
    }
  }
  std::ranges::stable_sort(entries, {}, &MapStatus::interface);
  return entries;
}

std::size_t Neighbors::size(net::Family family) const { return impl_->resolver_.cache().size(family); }

std::size_t Neighbors::clear(std::optional<net::InterfaceId> interface, std::optional<net::IpAddress> address,
                             std::optional<net::Family> family) {
  const auto chosen = [&](const NeighborKey& key) {
    return key.interface == interface.value_or(key.interface) && key.address == address.value_or(key.address) &&
           key.address.family() == family.value_or(key.address.family());
  };
  std::size_t cleared = 0;
  for (const NeighborStatus& entry : impl_->resolver_.cache().list()) {
    if (!chosen({entry.interface, entry.address})) continue;
    impl_->resolver_.cache().forget({entry.interface, entry.address});
    ++cleared;
  }
  impl_->duplicates_.retry(chosen);
  return cleared;
}

const net::EventCounters<NeighborEvent>& Neighbors::counters(net::Family family) const {
  return impl_->context_.counters[family];
}

const net::EventCounters<DiscoveryEvent>& Neighbors::discovery_counters() const {
  return impl_->context_.discovery_counters;
}

std::vector<net::NamedCount> Neighbors::ipv6_counts() const {
  std::vector<net::NamedCount> all = counters(net::Family::ipv6).list();
  std::erase_if(all,
                [](const net::NamedCount& count) { return count.name == name(NeighborEvent::proxy_replies_sent); });
  std::ranges::copy(discovery_counters().list(), std::back_inserter(all));
  return all;
}

void Neighbors::clear_counters() {
  impl_->context_.counters = {};
  impl_->context_.discovery_counters.clear();
}

}  // namespace hopd::link
