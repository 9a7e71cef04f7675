#pragma once

#include <linux/if_link.h>

#include <optional>
#include <set>
#include <string>

#include "hopd/net/address.hpp"
#include "hopd/net/descriptor.hpp"

struct ifreq;

namespace hopd::dataplane {

/// A Linux interface, by name. What is read of one that does not exist is zero.
class KernelLink {
 public:
  explicit KernelLink(std::string name);

  const std::string& name() const { return name_; }
  /// Differs from `name` where that is an alternative name, which nftables and /proc do not go by.
  std::string primary_name() const;
  /// For one that is waited for: Linux runs modprobe for each other question about a missing interface.
  bool exists() const;
  /// It changes when the interface is deleted and made again.
  int index() const;
  /// As the driver has it now. Netlink would tell of a lost carrier up to a second late.
  bool carrier() const;
  bool is_up() const;
  enum class Framing {
    ethernet,
    /// Bare IP, on a device that pppd brings up when it has agreed with its peer.
    ppp,
    other_bare_ip,
    unsupported,
  };
  Framing framing() const;
  net::MacAddress mac() const;
  std::uint16_t mtu() const;
  /// Bits per second.
  std::uint64_t speed() const;
  std::string driver() const;
  struct Queues {
    /// At least 1.
    unsigned receive = 1;
    /// Whether each comes with a transmit queue.
    bool combined = false;
  };
  Queues queues() const;
  std::optional<net::Ipv4Address> address() const;
  std::optional<net::Ipv6Address> link_local() const;
  /// What its driver has taken to send, and then dropped.
  std::uint64_t transmit_drops() const;

  bool set_mtu(std::uint16_t mtu);
  void set_up(bool up);
  /// Has it leave VLAN tags in the frames.
  void keep_tags();
  /// Turns generic receive offload off.
  void keep_packets_apart();
  /// Opens the NIC's filters to multicasts, and to all VLANs if `tagged`, for as long as the result lives.
  [[nodiscard]] net::Descriptor admit(const std::set<net::MacAddress>& groups, bool tagged) const;

 private:
  bool control(unsigned long command, ifreq& request) const;
  bool ethtool(void* command) const;
  std::optional<rtnl_link_stats64> statistics() const;

  std::string name_;
  net::Descriptor socket_;
};

/// One stay of an interface in this network namespace. Linux cuts off its sockets when it leaves, although it may come
/// back with the same name and index.
class KernelLinkStay {
 public:
  /// One that has ended.
  KernelLinkStay() = default;
  explicit KernelLinkStay(int interface_index);

  bool has_ended() const;

 private:
  net::Descriptor socket_;
};

}  // namespace hopd::dataplane
