#include "dataplane/ports/linux/ip_socket.hpp"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <rte_cycles.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include <algorithm>
#include <system_error>

#include "dataplane/pipeline/ethernet.hpp"
#include "hopd/link/devices.hpp"
#include "hopd/net/ip_packet.hpp"

namespace hopd::dataplane {
namespace {

constexpr std::size_t packets_per_call = 16;
/// Asking is a system call, which a silent link must not cost the worker's other ports in each round.
constexpr unsigned silent_polls_per_second = 20'000;
constexpr int receive_buffer_bytes = 2 << 20;

void check_socket(int outcome) {
  if (outcome < 0) throw std::system_error(errno, std::generic_category(), "its packet socket cannot be made");
}

net::Descriptor checked_descriptor(int number) {
  check_socket(number);
  return net::Descriptor{number};
}

sockaddr_ll packet_address(int interface_index, std::uint16_t protocol) {
  return {.sll_family = AF_PACKET, .sll_protocol = htobe16(protocol), .sll_ifindex = interface_index};
}

}  // namespace

/// What one call has received. Pages that no packet has reached take no memory.
struct IpSocket::Inbox {
  struct Slot {
    Offloads offloads;
    sockaddr_ll source;
    std::array<iovec, 2> parts;
    alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(tpacket_auxdata))> control;
    /// With room for a driver's header.
    std::array<std::uint8_t, net::ipv6::header_length + net::ipv6::max_payload + 64> bytes;
  };

  std::array<Slot, packets_per_call> slots;
  std::array<mmsghdr, packets_per_call> messages;
  std::size_t count = 0;
  std::size_t next = 0;
};

IpSocket::IpSocket(int interface_index, rte_mempool* pool)
    : interface_index_(interface_index),
      pool_(pool),
      receiver_(checked_descriptor(::socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0))),
      sender_(checked_descriptor(::socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0))),
      readable_(checked_descriptor(::epoll_create1(EPOLL_CLOEXEC))),
      inbox_(std::make_unique_for_overwrite<Inbox>()) {
  const int on = 1;
  for (const int option : {PACKET_VNET_HDR, PACKET_AUXDATA, PACKET_IGNORE_OUTGOING}) {
    check_socket(::setsockopt(receiver_.get(), SOL_PACKET, option, &on, sizeof on));
  }
  // In a user namespace only the second is allowed.
  for (const int option : {SO_RCVBUFFORCE, SO_RCVBUF}) {
    if (::setsockopt(receiver_.get(), SOL_SOCKET, option, &receive_buffer_bytes, sizeof(int)) == 0) break;
  }
  // A socket for one protocol would come after `block_ip_input`.
  const sockaddr_ll all = packet_address(interface_index, ETH_P_ALL);
  check_socket(::bind(receiver_.get(), reinterpret_cast<const sockaddr*>(&all), sizeof all));
  epoll_event event{EPOLLIN};
  check_socket(::epoll_ctl(readable_.get(), EPOLL_CTL_ADD, receiver_.get(), &event));
}

IpSocket::~IpSocket() = default;

std::size_t IpSocket::receive(std::span<rte_mbuf*> room) noexcept {
  std::size_t count = 0;
  // Also bounded where nothing that comes is of use.
  for (std::size_t tries = 0; tries < room.size(); ++tries) {
    if ((!packet_ || packet_->empty()) && !take_packet()) break;
    if (rte_mbuf* frame = packet_ ? next_frame() : nullptr) room[count++] = frame;
  }
  return count;
}

bool IpSocket::fill_inbox() {
  const std::uint64_t now = rte_get_tsc_cycles();
  if (now < next_poll_) return false;
  for (std::size_t i = 0; i < packets_per_call; ++i) {
    Inbox::Slot& slot = inbox_->slots[i];
    slot.parts = {{{&slot.offloads, sizeof slot.offloads}, {slot.bytes.data(), slot.bytes.size()}}};
    inbox_->messages[i].msg_hdr = {&slot.source,      sizeof slot.source,  slot.parts.data(),
                                   slot.parts.size(), slot.control.data(), slot.control.size()};
  }
  const int count = ::recvmmsg(receiver_.get(), inbox_->messages.data(), packets_per_call, 0, nullptr);
  // Linux has dropped a packet whose offloads it cannot describe.
  if (count < 0 && errno == EINVAL) rx_errors_.add();
  inbox_->next = 0;
  inbox_->count = std::max(count, 0);
  if (count <= 0) next_poll_ = now + rte_get_tsc_hz() / silent_polls_per_second;
  return count > 0;
}

/// False when none waits. It leaves `packet_` without a value for one that is of no use.
bool IpSocket::take_packet() {
  packet_.reset();
  if (inbox_->next == inbox_->count && !fill_inbox()) return false;
  const Inbox::Slot& slot = inbox_->slots[inbox_->next];
  const mmsghdr& message = inbox_->messages[inbox_->next++];
  ether_type_ = be16toh(slot.source.sll_protocol);
  // The rest is the driver's own business, such as HDLC's keepalives.
  if (ether_type_ != net::ether_type::ipv4 && ether_type_ != net::ether_type::ipv6) return true;

  const std::uint16_t ip_at = net::load_word<tpacket_auxdata>(&slot.control[CMSG_LEN(0)]).tp_net;
  if (message.msg_hdr.msg_flags == 0 && message.msg_len >= sizeof slot.offloads + ip_at) {
    Offloads offloads = slot.offloads;
    offloads.checksum_start -= ip_at;
    packet_ = OffloadedPacket::parse(net::Bytes{slot.bytes}.first(message.msg_len - sizeof offloads).subspan(ip_at),
                                     offloads);
  }
  if (!packet_) rx_errors_.add();
  return true;
}

rte_mbuf* IpSocket::next_frame() {
  const std::size_t length = untagged_header + packet_->next_length();
  const bool fits = length <= link::longest_kernel_frame;
  rte_mbuf* buffer = fits ? rte_pktmbuf_alloc(pool_) : nullptr;
  if (buffer == nullptr) {
    (fits ? rx_no_buffer_ : rx_errors_).add();
    packet_.reset();
    return nullptr;
  }
  rte_pktmbuf_append(buffer, static_cast<std::uint16_t>(length));
  const net::MutableBytes frame = frame_of(*buffer);
  std::ranges::copy(link::placeholder_mac.bytes, std::ranges::copy(link::placeholder_mac.bytes, frame.begin()).out);
  net::store_u16(frame, ether_type_at, ether_type_);
  packet_->take_next(frame.subspan(untagged_header));
  return buffer;
}

std::size_t IpSocket::send(std::span<rte_mbuf* const> buffers) noexcept {
  std::size_t taken = 0;
  for (; taken < buffers.size(); ++taken) {
    const net::Bytes frame = frame_of(*buffers[taken]);
    const LinkHeader header = read_link_header(frame);
    // A mirror may send anything. And parsing leaves Ethernet's padding behind.
    const auto packet = net::IpPacket::parse(frame.subspan(header.length));
    bool sent = false;
    if (packet && header.ether_type == net::ether_type::of(packet->family())) {
      const sockaddr_ll to = packet_address(interface_index_, header.ether_type);
      const net::Bytes bytes = packet->bytes();
      sent = ::sendto(sender_.get(), bytes.data(), bytes.size(), 0, reinterpret_cast<const sockaddr*>(&to),
                      sizeof to) >= 0;
      if (!sent && (errno == EAGAIN || errno == ENOBUFS)) break;
    }
    if (!sent) tx_errors_.add();
    rte_pktmbuf_free(buffers[taken]);
  }
  return taken;
}

void IpSocket::count_into(PortCounters& counters) {
  // Reading resets them.
  tpacket_stats statistics{};
  socklen_t size = sizeof statistics;
  ::getsockopt(receiver_.get(), SOL_PACKET, PACKET_STATISTICS, &statistics, &size);
  missed_ += statistics.tp_drops;
  counters.rx_missed += missed_;
  counters.rx_errors += rx_errors_.read();
  counters.rx_no_buffer += rx_no_buffer_.read();
  counters.tx_errors += tx_errors_.read();
}

}  // namespace hopd::dataplane
