#pragma once

#include <memory>

#include "dataplane/pipeline/counters.hpp"
#include "dataplane/ports/linux/offloaded_packet.hpp"
#include "hopd/dataplane/telemetry.hpp"
#include "hopd/net/descriptor.hpp"

struct rte_mbuf;
struct rte_mempool;

namespace hopd::dataplane {

/// The IP packets of a Linux interface without Ethernet, as frames with `link::placeholder_mac`. Linux's driver does
/// the real framing. One worker receives and sends.
class IpSocket {
 public:
  /// Throws std::system_error.
  IpSocket(int interface_index, rte_mempool* pool);
  IpSocket(const IpSocket&) = delete;
  IpSocket& operator=(const IpSocket&) = delete;
  ~IpSocket();

  /// Readable while packets wait.
  int descriptor() const { return readable_.get(); }

  // As a driver's calls: each gives the number of buffers that have changed hands.
  std::size_t receive(std::span<rte_mbuf*> room) noexcept;
  std::size_t send(std::span<rte_mbuf* const> buffers) noexcept;

  /// For the port thread.
  void count_into(PortCounters& counters);

 private:
  struct Inbox;

  bool take_packet();
  bool fill_inbox();
  rte_mbuf* next_frame();

  int interface_index_;
  rte_mempool* pool_;
  /// Only a raw socket tells of offloads, and only a datagram socket has the driver write its header.
  net::Descriptor receiver_;
  net::Descriptor sender_;
  /// The receiver itself would also report an error whenever the interface goes down.
  net::Descriptor readable_;
  std::unique_ptr<Inbox> inbox_;
  std::optional<OffloadedPacket> packet_;
  std::uint16_t ether_type_ = 0;
  std::uint64_t next_poll_ = 0;
  std::uint64_t missed_ = 0;
  Counter rx_errors_;
  Counter rx_no_buffer_;
  Counter tx_errors_;
};

}  // namespace hopd::dataplane
