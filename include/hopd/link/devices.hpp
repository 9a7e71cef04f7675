#pragma once

#include <optional>
#include <set>
#include <string>

#include "hopd/link/keepalive.hpp"
#include "hopd/net/address.hpp"
#include "hopd/net/ids.hpp"
#include "hopd/net/signal.hpp"
#include "hopd/net/wire.hpp"

namespace hopd::link {

enum class PortKind { pci, kernel, tap, vdev, bond };

/// A port as the configuration names it. The kind `kernel` is spelled "linux" there.
struct PortName {
  PortKind kind = PortKind::kernel;
  std::string device;

  auto operator<=>(const PortName&) const = default;
};

/// Such as "linux:eth1".
std::string to_string(const PortName& port);

/// Of a linux port: what fits a page beside DPDK's and XDP's headers.
constexpr std::uint16_t longest_kernel_frame = 3520;

constexpr std::uint16_t mtu_within(std::uint16_t frame, bool tagged) {
  return static_cast<std::uint16_t>(frame - (tagged ? 18 : 14));
}

/// A bare link carries IP without link addresses. Inside the router its packets have an Ethernet header all the same,
/// with this as sender and receiver, so that forwarding knows one kind of frame. The link's edge adds and removes it.
inline constexpr net::MacAddress placeholder_mac{{0x02, 0, 0, 0, 0, 0}};

struct PortState {
  net::MacAddress mac;
  bool carrier = false;
  std::uint16_t mtu = 1500;
  /// Bits per second; 0 when unknown.
  std::uint64_t speed = 0;
  /// Where a buffer sets a limit of its own, which a tag counts against.
  std::optional<std::uint16_t> longest_frame;
  bool bare = false;
  /// What PPP has agreed on with the peer, which may take no other (RFC 5072 5).
  std::optional<net::Ipv6Address> link_local;

  bool operator==(const PortState&) const = default;
};

/// Whole frames, without the frame check sequence.
struct Traffic {
  std::uint64_t rx_packets = 0;
  std::uint64_t rx_bytes = 0;
  std::uint64_t tx_packets = 0;
  std::uint64_t tx_bytes = 0;

  Traffic& operator+=(const Traffic& more) {
    return *this = {rx_packets + more.rx_packets, rx_bytes + more.rx_bytes, tx_packets + more.tx_packets,
                    tx_bytes + more.tx_bytes};
  }
};

/// The ports as the control thread sees them: DPDK in the daemon, virtual wires in the simulated network.
class Devices {
 public:
  virtual ~Devices() = default;

  virtual std::optional<net::PortId> find(const PortName& port) const = 0;
  virtual PortState state(net::PortId port) const = 0;
  /// Has the port's filter pass these addresses: groups, and the MACs of macvlan devices. It need no longer pass those
  /// of earlier calls.
  virtual void set_groups(net::PortId, const std::set<net::MacAddress>&) {}
  /// Copies the frame and counts it for `interface`, if that is one. When there is no room, it is dropped and counted.
  virtual void transmit(net::PortId port, net::InterfaceId interface, net::Bytes frame) = 0;
  /// Sends the frames until the subscription is dropped. Devices that stand still with the control thread do nothing.
  [[nodiscard]] virtual net::Subscription keep_alive(net::PortId, net::InterfaceId, Keepalive&&) { return nullptr; }
  /// Gives an untagged frame to the interface's mirror. False if that does not take it.
  virtual bool give_to_mirror(net::InterfaceId, net::Bytes) { return false; }
  /// Totals for the id since the start. They never go back.
  virtual Traffic traffic(net::InterfaceId interface) const = 0;
  /// Grows while frames come faster than they are read, so that any of them may be lost.
  virtual std::uint64_t backlogs(net::PortId) const { return 0; }
};

}  // namespace hopd::link
