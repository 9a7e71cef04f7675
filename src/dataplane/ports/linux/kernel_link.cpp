#include "dataplane/ports/linux/kernel_link.hpp"

#include <libmnl/libmnl.h>
#include <linux/ethtool.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <netpacket/packet.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <fstream>
#include <system_error>

#include "hopd/net/wire.hpp"

namespace hopd::dataplane {

KernelLink::KernelLink(std::string name)
    : name_(std::move(name)), socket_(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)) {
  if (!socket_) throw std::system_error(errno, std::generic_category(), "socket");
}

bool KernelLink::control(unsigned long command, ifreq& request) const {
  if (name_.size() >= IFNAMSIZ) return false;
  name_.copy(request.ifr_name, name_.size());
  return ::ioctl(socket_.get(), command, &request) == 0;
}

bool KernelLink::ethtool(void* command) const {
  ifreq request{};
  request.ifr_data = static_cast<char*>(command);
  return control(SIOCETHTOOL, request);
}

std::optional<rtnl_link_stats64> KernelLink::statistics() const {
  if (name_.size() >= IFNAMSIZ) return std::nullopt;
  alignas(nlmsghdr) std::array<std::uint8_t, 32768> bytes{};
  nlmsghdr* message = mnl_nlmsg_put_header(bytes.data());
  message->nlmsg_type = RTM_GETLINK;
  message->nlmsg_flags = NLM_F_REQUEST;
  mnl_nlmsg_put_extra_header(message, sizeof(ifinfomsg));
  mnl_attr_put_strz(message, IFLA_IFNAME, name_.c_str());

  const net::Descriptor netlink{::socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE)};
  if (::write(netlink.get(), message, message->nlmsg_len) < 0) return std::nullopt;
  const auto length = static_cast<int>(::recv(netlink.get(), bytes.data(), bytes.size(), MSG_DONTWAIT));
  if (length < 0 || !mnl_nlmsg_ok(message, length) || message->nlmsg_type != RTM_NEWLINK) return std::nullopt;

  rtnl_link_stats64 found{};
  const auto keep = [](const nlattr* attribute, void* into) {
    if (mnl_attr_get_type(attribute) != IFLA_STATS64) return MNL_CB_OK;
    // Its length differs between kernels.
    std::memcpy(into, mnl_attr_get_payload(attribute),
                std::min<std::size_t>(mnl_attr_get_payload_len(attribute), sizeof(rtnl_link_stats64)));
    return MNL_CB_STOP;
  };
  mnl_attr_parse(message, sizeof(ifinfomsg), keep, &found);
  return found;
}

std::string KernelLink::primary_name() const {
  std::array<char, IFNAMSIZ> found{};
  return ::if_indextoname(index(), found.data()) != nullptr ? found.data() : name_;
}

bool KernelLink::exists() const { return statistics().has_value(); }

std::uint64_t KernelLink::transmit_drops() const { return statistics().value_or(rtnl_link_stats64{}).tx_dropped; }

int KernelLink::index() const {
  ifreq request{};
  return control(SIOCGIFINDEX, request) ? request.ifr_ifindex : 0;
}

bool KernelLink::carrier() const {
  if (ethtool_value link{ETHTOOL_GLINK}; ethtool(&link)) return link.data != 0;
  ifreq request{};
  return control(SIOCGIFFLAGS, request) && (request.ifr_flags & IFF_RUNNING) != 0;
}

bool KernelLink::is_up() const {
  ifreq request{};
  return control(SIOCGIFFLAGS, request) && (request.ifr_flags & IFF_UP) != 0;
}

KernelLink::Framing KernelLink::framing() const {
  ifreq request{};
  if (!control(SIOCGIFHWADDR, request)) return Framing::unsupported;
  switch (request.ifr_hwaddr.sa_family) {
    case ARPHRD_ETHER:
      return Framing::ethernet;
    case ARPHRD_PPP:
      return Framing::ppp;
    case ARPHRD_NONE:  // tun and WireGuard
    case ARPHRD_RAWIP:
    case ARPHRD_RAWHDLC:
    case ARPHRD_CISCO:
    case ARPHRD_DLCI:
      return Framing::other_bare_ip;
    default:
      return Framing::unsupported;
  }
}

net::MacAddress KernelLink::mac() const {
  net::MacAddress mac;
  if (ifreq request{}; control(SIOCGIFHWADDR, request)) {
    std::memcpy(mac.bytes.data(), request.ifr_hwaddr.sa_data, mac.bytes.size());
  }
  return mac;
}

std::uint16_t KernelLink::mtu() const {
  ifreq request{};
  return control(SIOCGIFMTU, request) ? static_cast<std::uint16_t>(std::min(request.ifr_mtu, 0xffff)) : 0;
}

std::uint64_t KernelLink::speed() const {
  ethtool_cmd settings{ETHTOOL_GSET};
  if (!ethtool(&settings) || ethtool_cmd_speed(&settings) == static_cast<std::uint32_t>(SPEED_UNKNOWN)) return 0;
  return ethtool_cmd_speed(&settings) * std::uint64_t{1'000'000};
}

std::string KernelLink::driver() const {
  ethtool_drvinfo info{ETHTOOL_GDRVINFO};
  return ethtool(&info) ? info.driver : "";
}

KernelLink::Queues KernelLink::queues() const {
  ethtool_channels channels{ETHTOOL_GCHANNELS};
  if (!ethtool(&channels)) return {};
  return {std::max(channels.combined_count + channels.rx_count, 1U), channels.rx_count == 0};
}

std::optional<net::Ipv4Address> KernelLink::address() const {
  ifreq request{};
  if (!control(SIOCGIFADDR, request)) return std::nullopt;
  sockaddr_in address{};
  std::memcpy(&address, &request.ifr_addr, sizeof address);
  return net::Ipv4Address{ntohl(address.sin_addr.s_addr)};
}

std::optional<net::Ipv6Address> KernelLink::link_local() const {
  // Each line has the address as 32 digits, and ends in the interface's name.
  const std::string ending = ' ' + primary_name();
  std::ifstream addresses{"/proc/thread-self/net/if_inet6"};
  for (std::string line; std::getline(addresses, line);) {
    if (!line.starts_with("fe80") || !line.ends_with(ending)) continue;
    const auto half = [&](std::size_t at) { return std::strtoull(line.substr(at, 16).c_str(), nullptr, 16); };
    return net::Ipv6Address{half(0), half(16)};
  }
  return std::nullopt;
}

bool KernelLink::set_mtu(std::uint16_t mtu) {
  ifreq request{};
  request.ifr_mtu = mtu;
  return control(SIOCSIFMTU, request);
}

void KernelLink::set_up(bool up) {
  if (ifreq request{}; control(SIOCGIFFLAGS, request) && ((request.ifr_flags & IFF_UP) != 0) != up) {
    request.ifr_flags ^= IFF_UP;
    control(SIOCSIFFLAGS, request);
  }
}

void KernelLink::keep_tags() {
  // XDP does not see a tag that the NIC has taken off. A veth takes none off.
  if (ethtool_value flags{ETHTOOL_GFLAGS}; driver() != "veth" && ethtool(&flags) && (flags.data & ETH_FLAG_RXVLAN)) {
    flags = {ETHTOOL_SFLAGS, flags.data & ~ETH_FLAG_RXVLAN};
    ethtool(&flags);
  }
}

void KernelLink::keep_packets_apart() {
  ethtool_value off{ETHTOOL_SGRO, 0};
  ethtool(&off);
}

net::Descriptor KernelLink::admit(const std::set<net::MacAddress>& groups, bool tagged) const {
  // The kernel undoes a socket's membership by itself, however the daemon ends.
  net::Descriptor member{::socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)};
  const auto add = [&](unsigned short type, net::Bytes address = {}) {
    packet_mreq request{.mr_ifindex = index(), .mr_type = type, .mr_alen = static_cast<unsigned short>(address.size())};
    std::ranges::copy(address, request.mr_address);
    ::setsockopt(member.get(), SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request, sizeof request);
  };
  add(PACKET_MR_ALLMULTI);
  // An untrusted virtual function gets only the groups that it lists.
  for (const net::MacAddress& group : groups)
    add(group.is_multicast() ? PACKET_MR_MULTICAST : PACKET_MR_UNICAST, group.bytes);
  // Linux tells a NIC's VLAN filter only of its own VLAN devices. This turns the filter off.
  if (tagged) add(PACKET_MR_PROMISC);
  return member;
}

/// Without a protocol, the socket gets no packets.
KernelLinkStay::KernelLinkStay(int interface_index) : socket_(::socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)) {
  const sockaddr_ll address{.sll_family = AF_PACKET, .sll_ifindex = interface_index};
  if (::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    throw std::system_error(errno, std::generic_category(), "the interface cannot be watched");
  }
}

bool KernelLinkStay::has_ended() const {
  sockaddr_ll address{};
  socklen_t size = sizeof address;
  ::getsockname(socket_.get(), reinterpret_cast<sockaddr*>(&address), &size);
  return address.sll_ifindex <= 0;
}

}  // namespace hopd::dataplane
