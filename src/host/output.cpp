#include "host/output.hpp"

#include <utility>

#include "hopd/fib/fib.hpp"
#include "hopd/forward/flow_hash.hpp"
#include "hopd/forward/fragmenter.hpp"
#include "hopd/link/neighbors.hpp"
#include "host/addresses.hpp"

namespace hopd::host {
namespace {

std::vector<net::Buffer> ipv4_fragments(const net::Ipv4Packet& packet, std::size_t mtu) {
  std::vector<net::Buffer> fragments;
  forward::Fragmenter fragmenter{packet.header(), packet.payload(), mtu};
  while (const auto fragment = fragmenter.next()) fragments.push_back(fragment->joined());
  return fragments;
}

/// RFC 8200 4.5, for a packet without extension headers.
std::vector<net::Buffer> ipv6_fragments(Header header, net::Bytes payload, std::size_t mtu, std::uint32_t id) {
  const std::uint8_t protocol = std::exchange(header.protocol, net::ip_protocol::fragment);
  const std::size_t room = (mtu - header.length() - net::FragmentHeader::length) / 8 * 8;
  std::vector<net::Buffer> fragments;
  for (std::size_t offset = 0; offset < payload.size(); offset += room) {
    const net::Bytes part = payload.subspan(offset, std::min(room, payload.size() - offset));
    const bool more = offset + part.size() < payload.size();
    net::Buffer bytes;
    net::WireWriter{bytes}.u8(protocol).u8(0).u16(offset | (more ? 1 : 0)).u32(id).bytes(part);
    fragments.push_back(header.build(bytes));
  }
  return fragments;
}

Output::Path loop(const Header& header, net::InterfaceId interface) {
  return {interface, header.destination, header.length() + header.max_payload(), true};
}

}  // namespace

Output::Output(net::Scheduler& scheduler, const fib::Fib& fib, const link::Interfaces& interfaces,
               link::Neighbors& neighbors, net::EventCounters<HostEvent>& counters, std::uint64_t seed,
               Receiver loopback)
    : scheduler_(scheduler),
      fib_(fib),
      interfaces_(interfaces),
      neighbors_(neighbors),
      counters_(counters),
      next_ipv4_id_(static_cast<std::uint16_t>(seed)),
      random_(seed),
      loopback_(std::move(loopback)),
      loop_timer_(scheduler, [this] { deliver_looped(); }) {}

std::optional<Output::Path> Output::find_path(const Header& header, net::InterfaceId interface) const {
  const net::IpAddress destination = header.destination;
  if (is_own(interfaces_, destination, interface)) {
    const link::Interface* owner = destination.is_link_local() ? nullptr : interfaces_.owner_of(destination);
    return loop(header, owner != nullptr ? owner->id : interface);
  }
  if (interface != net::no_interface) return path_through(interface, destination, header.family());
  if (!destination.is_routable()) return std::nullopt;

  const std::uint32_t hash = forward::flow_hash(header.source, destination, fib_.hash_seed());
  const fib::Adjacency& adjacency = fib_.lookup(destination, header.tos, hash);
  if (adjacency.disposition == fib::Disposition::local) return path_to_anycast(header);
  return path_through(adjacency.interface, adjacency.next_hop_to(destination), header.family());
}

std::optional<Output::Path> Output::route(Header& header, net::InterfaceId interface) const {
  const auto path = find_path(header, interface);
  if (path && header.source.is_unspecified()) {
    header.source = is_own(interfaces_, header.destination, interface)
                        ? header.destination
                        : choose_source(interfaces_, interfaces_[path->interface], header.destination, path->next_hop);
  }
  return path;
}

std::optional<Output::Path> Output::path_to_anycast(const Header& header) const {
  for (const link::Interface* interface : interfaces_.all()) {
    if (header.destination.is_ipv6() && interface->is_on_link(header.destination)) return loop(header, interface->id);
  }
  return std::nullopt;
}

std::optional<Output::Path> Output::path_through(net::InterfaceId id, net::IpAddress next_hop,
                                                 net::Family family) const {
  const link::Interface* interface = interfaces_.find(id);
  if (interface == nullptr || !interface->usable(family) || !interface->has_link()) return std::nullopt;
  return Path{id, next_hop, interface->mtu};
}

bool Output::send(const std::optional<Path>& path, const Header& header, net::Bytes payload) {
  if (!path) return fail(HostEvent::no_route);
  if (header.source.is_unspecified() || header.source.family() != header.family()) {
    return fail(HostEvent::no_source_address);
  }
  if (payload.size() > header.max_payload() || (header.dont_fragment && header.length() + payload.size() > path->mtu)) {
    return fail(HostEvent::too_big);
  }
  if (path->loops && looped_.size() >= max_looped) return fail(HostEvent::loopback_queue_full);

  counters_.add(HostEvent::sent);
  if (path->loops) {
    looped_.push_back({path->interface, header.build(payload, next_ipv4_id_++)});
    loop_timer_.start_within(0s);
  } else {
    transmit(*path, header, payload);
  }
  return true;
}

bool Output::note_too_big(const net::IpPacket& quoted, std::uint32_t mtu) {
  const bool plausible =
      interfaces_.is_local(quoted.source()) && quoted.destination().is_routable() && mtu < quoted.total_length();
  if (!plausible || !path_mtus_.learn(quoted.destination(), mtu, scheduler_.now())) return false;
  counters_.add(HostEvent::path_mtus_learned);
  return true;
}

bool Output::fail(HostEvent reason) {
  counters_.add(reason);
  return false;
}

void Output::transmit(const Path& path, const Header& header, net::Bytes payload) {
  const net::Buffer packet = header.build(payload, next_ipv4_id_++);
  // A probe that may not be fragmented is there to find the narrow link, each time.
  const std::size_t mtu =
      header.dont_fragment ? path.mtu : path_mtus_.limit(header.destination, path.mtu, scheduler_.now());
  if (packet.size() <= mtu) return neighbors_.send(path.interface, path.next_hop, packet);

  const auto fragments = header.destination.is_ipv4()
                             ? ipv4_fragments(net::Ipv4Packet{packet}, mtu)
                             : ipv6_fragments(header, payload, mtu, static_cast<std::uint32_t>(random_.next()));
  counters_.add(HostEvent::fragments_sent, fragments.size());
  for (const net::Buffer& fragment : fragments) neighbors_.send(path.interface, path.next_hop, fragment);
}

void Output::deliver_looped() {
  for (const Looped& looped : std::exchange(looped_, {})) loopback_({.in = looped.interface}, looped.packet);
}

}  // namespace hopd::host
