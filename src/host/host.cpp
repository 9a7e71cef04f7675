#include "hopd/host/host.hpp"

#include "hopd/fib/fib.hpp"
#include "hopd/forward/extension_headers.hpp"
#include "hopd/link/neighbors.hpp"
#include "hopd/net/checksum.hpp"
#include "hopd/net/random.hpp"
#include "host/prober.hpp"
#include "host/reassembler.hpp"
#include "host/relay.hpp"

namespace hopd::host {
namespace {

using forward::Punt;
using forward::PuntClass;

constexpr std::size_t udp_header_length = 8;
constexpr std::size_t udp_checksum_at = 6;
constexpr net::IcmpError port_unreachable =
    net::icmp_error::unreachable(net::icmp::port_unreachable, net::icmpv6::port_unreachable);

std::uint16_t udp_checksum(net::IpAddress source, net::IpAddress destination, net::Bytes segment) {
  return net::internet_checksum(segment,
                                net::pseudo_header_sum(source, destination, net::ip_protocol::udp, segment.size()));
}

net::Buffer udp_segment(const Header& header, const Datagram& ports, net::Bytes payload) {
  net::Buffer segment;
  net::WireWriter writer{segment};
  writer.u16(ports.source_port).u16(ports.destination_port);
  writer.u16(udp_header_length + payload.size()).u16(0).bytes(payload);
  const std::uint16_t checksum = udp_checksum(header.source, header.destination, segment);
  // RFC 768: zero means that there is no checksum.
  net::store_u16(segment, udp_checksum_at, checksum == 0 ? 0xffff : checksum);
  return segment;
}

/// The rest of a source route, if any is left, names only the router. The sender meant its last address.
net::Ipv4Address final_destination(const link::Interfaces& interfaces, const net::Ipv4Packet& packet,
                                   const net::OptionIndex& options) {
  if (options.source_route == 0 || !interfaces.is_local(packet.destination())) return packet.destination();
  const net::Bytes route = net::option_at(packet.header(), options.source_route);
  if (route[net::ip_option::pointer_at] > route.size()) return packet.destination();
  // A route that ends with a part of an address must not make the router answer in another's name.
  const net::Ipv4Address last{net::load_u32(route, route.size() - 4)};
  return interfaces.is_local(last) ? last : packet.destination();
}

Header header_for(std::uint8_t protocol, const Datagram& datagram) {
  return {datagram.source, datagram.destination, protocol, datagram.ttl, datagram.tos};
}

}  // namespace

class Host::Impl {
 public:
  Impl(net::Scheduler& scheduler, fib::Fib& fib, link::Interfaces& interfaces, link::Neighbors& neighbors,
       net::Random random)
      : fib_(fib),
        interfaces_(interfaces),
        neighbors_(neighbors),
        hash_seed_(static_cast<std::uint32_t>(random.next())),
        output_(scheduler, fib, interfaces, neighbors, counters_, random.next(),
                [this](const Punt& arrival, net::Bytes packet) { receive(arrival, packet); }),
        icmp_(scheduler, fib, interfaces, neighbors, output_, counters_),
        relay_(fib, neighbors, icmp_),
        prober_(scheduler, interfaces, output_, static_cast<std::uint32_t>(random.next())),
        reassemblers_{make_reassembler(scheduler), make_reassembler(scheduler)},
        failures_(neighbors.on_undeliverable(
            [this](net::Bytes packet, net::InterfaceId in) { report_undeliverable(net::IpPacket{packet}, in); })) {}

  void receive(const Punt& punt, net::Bytes bytes) {
    // A worker may hand over no more of a packet than an error can quote.
    const auto packet =
        punt.punt_class == PuntClass::icmp ? net::IpPacket::parse_quoted(bytes) : net::IpPacket::parse(bytes);
    if (!packet) return counters_.add(HostEvent::malformed);

    if (punt.punt_class == PuntClass::icmp) {
      icmp_.send_error(punt, *packet, {punt.icmp_type, punt.icmp_code}, punt.icmp_detail);
    } else if (punt.punt_class == PuntClass::resolve) {
      relay_.forward(punt, *packet);
    } else if (punt.punt_class == PuntClass::tunnel) {
      send_outer(punt.out, punt.next_hop, *packet, punt.icmp_detail);
    } else if (!packet->is_fragment()) {
      deliver(punt, *packet);
    } else if (const auto whole = reassemblers_[packet->family()].add(punt, *packet)) {
      deliver_reassembled(punt, net::IpPacket{*whole});
    }
  }

  void send_outer(net::InterfaceId out, net::IpAddress next_hop, const net::IpPacket& packet, std::size_t path_mtu) {
    const link::Interface* link = interfaces_.find(out);
    const std::size_t mtu = link != nullptr ? std::min<std::size_t>(link->mtu, path_mtu) : path_mtu;
    if (packet.total_length() <= mtu) return neighbors_.send(out, next_hop, packet.bytes());
    const Header header{packet.source(), packet.destination(), packet.protocol(), packet.ttl(), packet.tos()};
    output_.send(Output::Path{out, next_hop, mtu}, header, packet.payload());
  }

  void send_udp(const Datagram& datagram) {
    Header header = header_for(net::ip_protocol::udp, datagram);
    const auto path = output_.route(header, datagram.interface);
    output_.send(path, header, udp_segment(header, datagram, datagram.payload));
  }

  net::Subscription keep_alive_udp(const Datagram& datagram, link::Keepalive&& keepalive) {
    Header header = header_for(net::ip_protocol::udp, datagram);
    const auto path = output_.route(header, datagram.interface);
    if (!path || path->loops || header.source.is_unspecified()) return nullptr;
    // They all have one id, which only fragments would mind.
    header.dont_fragment = true;
    keepalive.next = [header, datagram, payload = std::move(keepalive.next)] {
      return header.build(udp_segment(header, datagram, payload()));
    };
    return neighbors_.keep_alive(path->interface, path->next_hop, std::move(keepalive));
  }

 private:
  friend class Host;
  using ListenerTable = net::PerFamily<std::map<std::uint16_t, net::Signal<const Datagram&>>>;

  Reassembler make_reassembler(net::Scheduler& scheduler) {
    return {scheduler, counters_, std::bind_front(&IcmpSender::send_error, &icmp_)};
  }

  /// No worker has seen the headers that followed the fragment header.
  void deliver_reassembled(const Punt& arrival, const net::IpPacket& packet) {
    const auto problem = packet.is_ipv4() ? std::nullopt : forward::check_extension_headers(packet.ipv6());
    if (!problem && !packet.is_fragment()) {
      if (!tunnels_.reassembled || !tunnels_.reassembled(arrival, packet)) deliver(arrival, packet);
      return;
    }
    counters_.add(HostEvent::malformed);
    if (problem && problem->code) {
      icmp_.send_error(arrival, packet, {net::icmpv6::parameter_problem, *problem->code}, problem->pointer);
    }
  }

  void deliver(const Punt& arrival, const net::IpPacket& packet) {
    counters_.add(HostEvent::received);
    Datagram datagram{.interface = arrival.in,
                      .source = packet.source(),
                      .destination = packet.destination(),
                      .ttl = packet.ttl(),
                      .tos = packet.tos(),
                      .payload = packet.payload()};
    if (packet.is_ipv4()) {
      const net::OptionIndex options = net::index_options(packet.ipv4().header());
      if (options.fault != 0) return counters_.add(HostEvent::malformed);
      datagram.destination = final_destination(interfaces_, packet.ipv4(), options);
    }
    const std::uint8_t protocol = packet.protocol();
    if (protocol == icmp_versions[packet.family()].protocol) return deliver_icmp(arrival, packet, datagram.destination);
    if (protocol == net::ip_protocol::udp) return deliver_udp(arrival, packet, datagram);
    if (!offer(by_protocol_, protocol, datagram)) refuse_protocol(arrival, packet);
  }

  void refuse_protocol(const Punt& arrival, const net::IpPacket& packet) {
    if (!packet.is_ipv4() && packet.protocol() == net::ip_protocol::no_next_header) return;
    counters_.add(HostEvent::unknown_protocol);
    if (packet.is_ipv4()) {
      return icmp_.send_error(arrival, packet, {net::icmp::unreachable, net::icmp::protocol_unreachable});
    }
    icmp_.send_error(arrival, packet, {net::icmpv6::parameter_problem, net::icmpv6::unknown_next_header},
                     static_cast<std::uint32_t>(packet.ipv6().upper_layer().type_at()));
  }

  void deliver_icmp(const Punt& arrival, const net::IpPacket& packet, net::IpAddress asked) {
    const auto message = IcmpMessage::parse(packet.payload());
    if (!message) return counters_.add(HostEvent::malformed);
    if (icmp_checksum(packet.source(), packet.destination(), packet.payload()) != 0) {
      return counters_.add(HostEvent::bad_checksum);
    }
    if (message->kind.type == icmp_versions[packet.family()].echo_request) {
      return icmp_.answer_echo(arrival, packet, asked, *message);
    }
    const bool too_big = packet.is_ipv4() ? message->kind == net::icmp_error::too_big.ipv4
                                          : message->kind.type == net::icmpv6::packet_too_big;
    const bool learned = too_big && learn_path_mtu(packet.family(), *message);
    // Among the ignored are redirects, which a router must not follow (RFC 1812 5.2.7.2), and neighbour discovery that
    // came in fragments (RFC 6980).
    if (!prober_.receive(packet, *message) && !learned) counters_.add(HostEvent::icmp_ignored);
  }

  bool learn_path_mtu(net::Family family, const IcmpMessage& message) {
    const auto quoted = net::IpPacket::parse_quoted(message.body);
    if (!quoted || quoted->family() != family) return false;
    // RFC 1191 4.
    const std::uint32_t mtu = quoted->is_ipv4() ? message.detail & 0xffff : message.detail;
    const bool of_tunnel = tunnels_.too_big && tunnels_.too_big(*quoted, mtu);
    return (!quoted->is_ipv4() && output_.note_too_big(*quoted, mtu)) || of_tunnel;
  }

  void deliver_udp(const Punt& arrival, const net::IpPacket& packet, Datagram datagram) {
    net::WireReader reader{packet.payload()};
    datagram.source_port = reader.u16();
    datagram.destination_port = reader.u16();
    const std::size_t length = reader.u16();
    const bool has_checksum = reader.u16() != 0;
    if (!reader.ok() || length < udp_header_length || length > packet.payload().size()) {
      return counters_.add(HostEvent::malformed);
    }
    const net::Bytes segment = packet.payload().first(length);
    // IPv6 has no other checksum over the addresses (RFC 8200 8.1).
    if (has_checksum ? udp_checksum(datagram.source, datagram.destination, segment) != 0 : !packet.is_ipv4()) {
      return counters_.add(HostEvent::bad_checksum);
    }
    datagram.payload = segment.subspan(udp_header_length);
    if (offer(by_port_, datagram.destination_port, datagram)) return;
    counters_.add(HostEvent::unknown_port);
    icmp_.send_error(arrival, packet, port_unreachable[packet.family()]);
  }

  /// Whether anyone listens.
  bool offer(const ListenerTable& tables, std::uint16_t key, const Datagram& datagram) {
    const auto& table = tables[datagram.destination.family()];
    const auto entry = table.find(key);
    if (entry == table.end() || !entry->second.has_listeners()) return false;
    // The interface may have gone while the packet waited in a queue.
    if (interfaces_.find(datagram.interface) == nullptr) return true;

    const bool from_neighbor =
        datagram.ttl == UINT8_MAX || datagram.source.is_link_local() || !interfaces_.is_local(datagram.destination);
    if (from_neighbor) neighbors_.note_peer(datagram.interface, datagram.source);
    entry->second.emit(datagram);
    return true;
  }

  void report_undeliverable(const net::IpPacket& packet, net::InterfaceId in) {
    counters_.add(HostEvent::undeliverable);
    if (in == net::no_interface) return prober_.report_undeliverable(packet);
    relay_.report_undeliverable(packet, in);
  }

  fib::Fib& fib_;
  link::Interfaces& interfaces_;
  link::Neighbors& neighbors_;
  std::uint32_t hash_seed_;
  net::EventCounters<HostEvent> counters_;
  Output output_;
  IcmpSender icmp_;
  Relay relay_;
  Prober prober_;
  /// A flood in one family evicts nothing of the other.
  net::PerFamily<Reassembler> reassemblers_;
  ListenerTable by_protocol_;
  ListenerTable by_port_;
  TunnelInput tunnels_;
  net::Subscription failures_;
};

Host::Host(net::Scheduler& scheduler, fib::Fib& fib, link::Interfaces& interfaces, link::Neighbors& neighbors,
           std::uint64_t seed)
    : impl_(std::make_unique<Impl>(scheduler, fib, interfaces, neighbors, net::Random{seed})) {}

Host::~Host() = default;

void Host::configure(const Settings& settings) {
  impl_->icmp_.configure(settings);
  impl_->fib_.set_options(
      {.source_route = settings.source_route, .redirects = settings.icmp.redirects, .hash_seed = impl_->hash_seed_});
}

void Host::receive(const Punt& punt, net::Bytes packet) { impl_->receive(punt, packet); }

void Host::set_tunnel_input(TunnelInput input) { impl_->tunnels_ = std::move(input); }

void Host::send_outer(net::InterfaceId out, net::IpAddress next_hop, const net::IpPacket& packet,
                      std::size_t path_mtu) {
  impl_->send_outer(out, next_hop, packet, path_mtu);
}

net::Subscription Host::probe(const Probe& probe, ProbeHandler handler) {
  return impl_->prober_.start(probe, std::move(handler));
}

const net::EventCounters<HostEvent>& Host::counters() const { return impl_->counters_; }

void Host::clear_counters() { impl_->counters_.clear(); }

net::Subscription Host::listen_raw(net::Family family, std::uint8_t protocol, Receiver receiver) {
  return impl_->by_protocol_[family][protocol].subscribe(std::move(receiver));
}

net::Subscription Host::listen_udp(net::Family family, std::uint16_t port, Receiver receiver) {
  return impl_->by_port_[family][port].subscribe(std::move(receiver));
}

net::Subscription Host::join(net::InterfaceId interface, net::IpAddress group) {
  return impl_->interfaces_.join(interface, group);
}

void Host::send_raw(std::uint8_t protocol, const Datagram& datagram) {
  Header header = header_for(protocol, datagram);
  const auto path = impl_->output_.route(header, datagram.interface);
  impl_->output_.send(path, header, datagram.payload);
}

void Host::send_udp(const Datagram& datagram) { impl_->send_udp(datagram); }

net::Subscription Host::keep_alive_udp(const Datagram& datagram, link::Keepalive&& keepalive) {
  return impl_->keep_alive_udp(datagram, std::move(keepalive));
}

net::Subscription Host::echo(net::InterfaceId interface, net::IpAddress peer, net::Duration timeout,
                             EchoHandler handler) {
  // The largest TTL shows the peer that the request comes from a neighbour, to be answered on the same link.
  const Probe request{
      .destination = peer, .interface = interface, .adjacent = true, .ttl = UINT8_MAX, .size = 0, .timeout = timeout};
  return probe(request, [handler = std::move(handler)](const ProbeResult& result) {
    handler(result.outcome == ProbeOutcome::reply ? std::optional{result.round_trip} : std::nullopt);
  });
}

}  // namespace hopd::host
