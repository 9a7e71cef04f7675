#pragma once

#include "hopd/forward/rare_path.hpp"
#include "hopd/router/router.hpp"
#include "hopd/router/settings.hpp"
#include "rig/packet.hpp"
#include "support/recording_logger.hpp"

/// One real router in virtual time, whose neighbours the test plays frame by frame.
///
///     lo      10.255.0.1/32
///     lan     10.0.1.1/24    knows .2 and .3
///     dmz     10.0.2.1/24    knows .2 and .3; MTU 1000; 172.16.0.0/16 lies behind .2
///     guests  10.0.20.1/24   knows .2; VLAN 20 on the port of dmz
///     wan     unnumbered     point-to-point to 10.255.0.2; 172.17.0.0/16 lies behind it
///     hub     10.0.3.1/24    multipoint; maps .2, and .3 on VLAN 103
///
/// After `add_ipv6`, 10.0.X.Y is also 2001:db8:X::Y/64, and the MTU of dmz is 1280. On lan and dmz, .2 and .3 are also
/// known as fe80::2 and fe80::3. lo has 2001:db8:255::1, and wan only a link-local address. 2001:db8:16::/48 lies
/// behind 2001:db8:2::2, and 2001:db8:17::/48 behind wan.
namespace hopd::rig {

inline constexpr net::PortId lan_port{0};
inline constexpr net::PortId dmz_port{1};
inline constexpr net::PortId wan_port{2};
inline constexpr net::PortId hub_port{3};
inline constexpr std::size_t port_count = 4;

inline constexpr std::uint16_t ether_type_ip = 0x0800;
inline constexpr std::uint16_t ether_type_ipv6 = 0x86dd;
inline constexpr std::uint16_t ether_type_arp = 0x0806;

/// The router's.
net::MacAddress mac_of(net::PortId port);
/// A neighbour's. 2001:db8:X::Y has that of 10.0.X.Y.
net::MacAddress mac_of(net::IpAddress address);

/// How a packet comes in.
struct Arrival {
  net::PortId port = lan_port;
  /// The whole tag, with the priority.
  std::optional<std::uint16_t> tag;
  /// Default: the port's.
  std::optional<net::MacAddress> to;
  /// A `Packet` of IPv6 gets its own, unless another than this is given.
  std::uint16_t ether_type = ether_type_ip;

  net::Buffer frame(net::Bytes payload) const;
};

/// A frame that the router sent.
struct Sent {
  net::PortId port{};
  net::MacAddress to;
  net::MacAddress from;
  std::uint16_t vlan = 0;
  std::uint16_t ether_type = 0;
  net::Buffer bytes;

  /// These throw unless the header is sound.
  net::IpPacket packet() const { return net::IpPacket::parse(bytes).value(); }
  net::Ipv4Packet ip() const { return net::Ipv4Packet::parse(bytes).value(); }
  net::Buffer options() const { return {ip().options().begin(), ip().options().end()}; }
  net::Buffer payload() const { return {packet().payload().begin(), packet().payload().end()}; }
  /// What follows an ICMP or UDP header.
  net::Buffer body() const { return {packet().payload().begin() + 8, packet().payload().end()}; }
  /// The second word of an ICMP header.
  std::uint32_t icmp_detail() const { return net::load_u32(packet().payload(), 4); }
};

class Rig : public link::Devices, forward::Sink {
 public:
  Rig();

  /// Change it freely, then call `apply`.
  router::Settings settings;
  test::RecordingLogger log;
  /// Since the last call of `apply`, `receive` or `advance` began: IP packets, ARP packets, those of neighbour and
  /// listener discovery other than redirects, and what a worker handed to the control thread.
  std::vector<Sent> sent;
  std::vector<Sent> sent_arp;
  std::vector<Sent> sent_nd;
  std::vector<forward::Punt> punts;
  std::size_t frames_to_linux = 0;

  link::InterfaceSettings& interface(std::string_view name);
  net::InterfaceId id(std::string_view name) const;
  /// Applies at once.
  void add_route(net::IpPrefix prefix, const rib::StaticRoute& route);
  /// Time passes until the addresses are in use.
  void add_ipv6();
  /// "gre0" (10.8.0.1/30, key 5) and "vx0" (10.8.1.1/30, VNI 42), both from 10.0.1.1 to 10.0.1.2, with 30.N/16 behind.
  void add_tunnels();
  void apply();

  forward::Verdict receive_frame(net::PortId port, net::Bytes frame, std::optional<std::uint32_t> nic_hash = {});
  forward::Verdict receive(net::Bytes packet, const Arrival& arrival = {});
  forward::Verdict receive(const Packet& packet, const Arrival& arrival = {});
  /// By ARP, or by a neighbour advertisement.
  void receive_link_address(net::PortId port, net::IpAddress neighbor);
  void receive_arp_reply(net::PortId port, net::Ipv4Address neighbor);
  void advance(net::Duration duration);

  /// What was sent, such as "3/1" for an ICMP message's type and code, "data" for any other packet, or "" for nothing.
  /// Several are separated by spaces.
  std::string output() const;

  net::Scheduler& scheduler() { return scheduler_; }
  router::Router& router() { return router_; }
  const router::Router& router() const { return router_; }

 private:
  void forget_output();
  void record(net::PortId port, net::Bytes frame);

  std::optional<net::PortId> find(const link::PortName& port) const override;
  link::PortState state(net::PortId port) const override;
  void transmit(net::PortId port, net::InterfaceId, net::Bytes frame) override { record(port, frame); }
  link::Traffic traffic(net::InterfaceId) const override { return {}; }
  void transmit(const fib::Adjacency& adjacency, net::Bytes ip_header, net::Bytes payload) override;
  net::TimePoint now() override { return clock_.now(); }
  void punt(const forward::Punt& punt, net::Bytes packet) override;
  void to_linux(net::InterfaceId, net::Bytes, bool) override { ++frames_to_linux; }

  std::vector<std::pair<net::IpPrefix, rib::StaticRoute>> routes_;
  /// Any port that is asked for exists, up to the limit.
  mutable std::map<link::PortName, net::PortId> ports_;
  std::vector<net::Buffer> punted_;
  net::ManualClock clock_;
  net::Scheduler scheduler_{clock_};
  router::Router router_;
};

/// "forward", "local", "resolve", or the reason for the drop.
std::string_view fate(const forward::Verdict& verdict);

}  // namespace hopd::rig
