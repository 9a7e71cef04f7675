#include <algorithm>

#include "rip/interface.hpp"
#include "rip/wire/classful.hpp"
#include "rip/wire/ripv2.hpp"

// Input processing: RFC 2453 3.9, RFC 2080 2.4.
namespace hopd::rip {
namespace {

/// Answers with the whole table that may be under way at once.
constexpr std::size_t max_answers = 16;

bool sequence_went_back(const Packet& packet, const Neighbor& sender) {
  if (packet.credentials.scheme != Credentials::Scheme::digest) return false;
  // BIRD asks with the number 0 when it starts. A request changes nothing here, so it may pass.
  if (packet.message.command == Command::request && packet.credentials.sequence == 0) return false;
  const auto highest = sender.sequences.find(packet.credentials.key_id);
  return highest != sender.sequences.end() && packet.credentials.sequence < highest->second;
}

}  // namespace

void Interface::receive(const host::Datagram& datagram) {
  if (!listening()) return;
  const auto fault = process(datagram);
  if (!fault) return;
  counters_.add(*fault);
  if (Neighbor* neighbor = neighbors_.find(datagram.source)) ++neighbor->bad_packets;
  if (*fault == Event::request_while_passive || *fault == Event::own_source) return;  // Normal in a sound network.
  last_drop_ = Drop{.from = datagram.source, .reason = *fault};
  last_drop_at_ = context_.scheduler.now();
  context_.log.warning("{} dropped a packet from {} on {}: {}", protocol().title(), datagram.source, name(),
                       explanation(*fault, protocol().family));
}

std::optional<Event> Interface::process(const host::Datagram& datagram) {
  if (is_echo(datagram.source)) return Event::own_source;
  if (!on_link(datagram.source)) return Event::source_off_link;
  const auto decoded = protocol().decode(datagram.payload);
  if (const auto* fault = std::get_if<Event>(&decoded)) return *fault;
  const auto& packet = std::get<Packet>(decoded);
  if (packet.message.version != protocol().version(settings_)) return Event::wrong_version;
  // RIPng has neither credentials nor keys, and so passes.
  if (const auto fault = ripv2::authenticate(packet.credentials, settings_.auth)) return fault;

  const bool from_router = datagram.source_port == protocol().port;
  Neighbor* neighbor = from_router ? neighbors_.find(datagram.source) : nullptr;
  // RFC 4822 2.3.2: a neighbour that has no routes left here may count from the beginning.
  const bool went_back = neighbor != nullptr && sequence_went_back(packet, *neighbor);
  if (went_back && context_.table.has_offers_from(link_.id, datagram.source)) return Event::auth_replayed;
  if (packet.message.command == Command::request) return process_request(packet.message, asker_of(datagram));

  if (const auto fault = check_sender(datagram)) return fault;
  neighbor = neighbors_.hear(datagram.source);
  if (neighbor == nullptr) return Event::neighbor_limit;
  neighbor->version = packet.message.version;
  if (went_back) neighbor->sequences.clear();
  neighbor->sequences[packet.credentials.key_id] = packet.credentials.sequence;
  // BFD knows that the link does not work both ways, even if this packet got through.
  if (neighbor->failed()) return Event::neighbor_failed;
  process_response(packet.message, datagram.source, *neighbor);
  return std::nullopt;
}

// Two of this router's interfaces may be on one link. Only a link-local address that is not configured tells so.
bool Interface::is_echo(net::IpAddress source) const {
  const auto made_by = [&](const link::Interface* other) {
    return other->link_local == source.ipv6() && other->automatic_link_local == source.ipv6();
  };
  return is_own(source) || (source.is_link_local() && std::ranges::any_of(context_.interfaces.all(), made_by));
}

// RFC 2453 3.9.2, RFC 2080 2.4.2. The answer to a request may have any hop limit.
std::optional<Event> Interface::check_sender(const host::Datagram& response) const {
  if (response.source_port != protocol().port) return Event::bad_source_port;
  if (protocol().link_local && !response.source.is_link_local()) return Event::source_not_link_local;
  // Routes through such a sender would lead nowhere.
  if (!is_mapped(response.source)) return Event::source_not_in_map;
  if (protocol().link_local && response.destination.is_multicast() && response.ttl != protocol().ttl) {
    return Event::bad_hop_limit;
  }
  return std::nullopt;
}

// RFC 2080 2.5.2: a program that asks this router alone is answered from a global address.
Recipient Interface::asker_of(const host::Datagram& request) const {
  Recipient asker = recipient_of(request.source);
  asker.port = request.source_port;
  if (protocol().link_local && asker.port != protocol().port && !request.destination.is_multicast()) {
    const bool asked_globally = request.destination.is_routable() && is_own(request.destination);
    asker.source = asked_globally ? request.destination : link_.first_address.ipv6.value_or(asker.source);
  }
  return asker;
}

// RFC 2453 3.9.1.
std::optional<Event> Interface::process_request(const Message& request, const Recipient& asker) {
  if (asker.port == 0) return Event::bad_source_port;
  if (!speaks_to(*asker.router)) return Event::request_while_passive;
  if (!request_allowance_.take(context_.scheduler.now())) return Event::request_limit;

  if (!request.asks_for_whole_table()) {
    answer_entries(request, asker);
  } else if (const auto regular = speakers_.find(asker); regular != speakers_.end() && regular->second.started()) {
    regular->second.send_table();
  } else {
    std::erase_if(answers_, [](const auto& item) { return item.second.finished(); });
    if (answers_.size() >= max_answers && !answers_.contains(asker)) return Event::request_limit;
    answers_.try_emplace(asker, context_, asker, settings_, counters_).first->second.send_table();
  }
  counters_.add(Event::requests_received);
  return std::nullopt;
}

// Such a request is for diagnosis, so split horizon does not apply. The answer is one packet.
void Interface::answer_entries(const Message& request, const Recipient& asker) {
  std::vector<Entry> answer = request.entries;
  answer.resize(std::min(answer.size(), max_entries(context_, asker, settings_)));
  const Table::Routes& routes = context_.table.routes();
  for (Entry& entry : answer) {
    const auto asked = prefix_of(entry, *asker.router);
    const auto* prefix = std::get_if<net::IpPrefix>(&asked);
    const auto found = prefix != nullptr && settings_.filter_out.permits(*prefix) ? routes.find(*prefix) : routes.end();
    const Announcement announced = found == routes.end() ? Announcement{} : found->second.announced;
    entry.metric = announced.metric;
    entry.tag = settings_.version == 1 ? 0 : announced.tag;
    entry.next_hop = {};
  }
  if (!answer.empty()) send(context_, asker, settings_, Command::response, std::move(answer), counters_);
}

// RFC 2453 3.9.2.
void Interface::process_response(const Message& response, net::IpAddress from, Neighbor& neighbor) {
  counters_.add(Event::responses_received);
  std::size_t over_limit = 0;
  for (const Entry& entry : response.entries) {
    auto checked = prefix_of(entry, from);
    if (entry.family == family_ip && (entry.metric == 0 || entry.metric > infinity)) checked = Event::bad_metric;
    if (const auto* fault = std::get_if<Event>(&checked)) {
      counters_.add(*fault);
      ++neighbor.bad_entries;
      context_.log.debug("{} skipped {} from {} on {}: {}", protocol().title(), entry.address, from, name(),
                         explanation(*fault, protocol().family));
    } else if (const auto refusal = process_entry(std::get<net::IpPrefix>(checked), entry, from)) {
      counters_.add(*refusal);
      over_limit += *refusal == Event::route_limit ? 1 : 0;
    }
  }
  if (over_limit > 0) {
    context_.log.warning("{} refused {} routes from {} on {}: {}.max_routes ({}) is reached", protocol().title(),
                         over_limit, from, name(), rib::name(protocol().source()), context_.settings.max_routes);
  }
}

Checked<net::IpPrefix> Interface::prefix_of(const Entry& entry, net::IpAddress from) const {
  const auto checked = protocol().prefix_of(entry, protocol().version(settings_), subnet_of(from));
  const auto* prefix = std::get_if<net::IpPrefix>(&checked);
  return prefix != nullptr && !is_destination(*prefix) ? Event::bad_address : checked;
}

std::optional<Event> Interface::process_entry(net::IpPrefix prefix, const Entry& entry, net::IpAddress from) {
  if (!settings_.filter_in.permits(prefix)) return Event::filtered;
  if (settings_.version == 1 && summarises_own_network(prefix)) return std::nullopt;

  Offer offer{.interface = link_.id,
              .from = from,
              .gateway = can_reach(entry.next_hop) ? entry.next_hop : from,
              .advertised = static_cast<std::uint8_t>(entry.metric),
              .tag = entry.tag,
              .expires = context_.scheduler.now() + context_.settings.timers.timeout};
  // The sender's own path leads through us.
  if (is_own(entry.next_hop)) offer.advertised = infinity;
  weigh(prefix, offer);
  const bool may_be_echo =
      settings_.split_horizon == SplitHorizon::none && speaks_to(from) && settings_.filter_out.permits(prefix);
  return context_.table.learn(prefix, offer, may_be_echo);
}

// A router inside a classful network knows its subnets. A summary from outside would only draw packets into a loop.
bool Interface::summarises_own_network(net::IpPrefix prefix) const {
  if (prefix != classful_network(prefix.address())) return false;
  return std::ranges::any_of(context_.networks, [&](const auto& own) { return prefix.contains(own.first); });
}

// RFC 2453 4.4: a next hop that is not directly reachable counts as none.
bool Interface::can_reach(net::IpAddress gateway) const {
  return link_.type() != link::InterfaceType::point_to_point && on_link(gateway) && is_mapped(gateway);
}

bool Interface::is_mapped(net::IpAddress router) const {
  if (link_.type() != link::InterfaceType::multipoint || link_.settings.map.contains(router)) return true;
  return std::ranges::count(link_.mapped_speakers(protocol().family), router) > 0;
}

}  // namespace hopd::rip
