#pragma once

#include "hopd/link/tunnel_output.hpp"
#include "link/frames.hpp"

namespace hopd::link {

inline std::uint16_t vlan_of(const Interface& interface) { return interface.settings.vlan.value_or(0); }

inline LinkAddress circuit_of(const Interface& interface, const MapEntry& entry) {
  return {entry.mac, entry.vlan.value_or(vlan_of(interface))};
}

/// Puts the control thread's packets in frames. The interface has a link.
class Transmitter {
 public:
  explicit Transmitter(Devices& devices) : devices_(devices) {}

  void send(const Interface& interface, const LinkAddress& to, std::uint16_t ether_type, net::Bytes payload);
  void send_ip(const Interface& interface, const LinkAddress& to, net::Bytes packet);
  /// To a group or a broadcast address. On a multipoint link, each station gets a copy.
  void send_to_all(const Interface& interface, net::IpAddress destination, net::Bytes packet);
  /// A broadcast from each of the interface's MACs on each of its VLANs, which switches learn from and hosts ignore.
  void show_macs(const Interface& interface);
  [[nodiscard]] net::Subscription keep_alive(const Interface& interface, const LinkAddress& to, Keepalive&& keepalive);

  TunnelOutput* tunnels = nullptr;

 private:
  Devices& devices_;
  net::Buffer frame_;
};

}  // namespace hopd::link
