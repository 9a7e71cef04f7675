#pragma once

#include "hopd/net/icmp.hpp"
#include "hopd/net/token_bucket.hpp"
#include "host/output.hpp"

namespace hopd::host {

struct IcmpMessage {
  std::uint8_t type = 0;
  std::uint8_t code = 0;
  /// The second word of the header.
  std::uint32_t detail = 0;
  net::Bytes body;

  /// The checksum is not checked, as a quoted message is cut short.
  static std::optional<IcmpMessage> parse(net::Bytes bytes);
  net::Buffer encode() const;
};

/// Sends what the router says by ICMP: errors, redirects and echo replies.
class IcmpSender {
 public:
  /// RFC 1812 4.3.2.3.
  static constexpr std::size_t max_error_length = 576;

  IcmpSender(net::Scheduler& scheduler, const fib::Fib& fib, const link::Interfaces& interfaces, Output& output,
             net::EventCounters<HostEvent>& counters);

  void configure(const Settings& settings);

  /// Tells the sender of `about`, unless a rule or the rate limit forbids it. The packet may be cut short.
  void send_error(const forward::Punt& arrival, const net::Ipv4Packet& about, std::uint8_t type, std::uint8_t code,
                  std::uint32_t detail = 0);
  /// Answers from `own`, the router's address that was asked.
  void answer_echo(const forward::Punt& arrival, const net::Ipv4Packet& request, net::Ipv4Address own,
                   const IcmpMessage& message);

 private:
  bool is_unicast(net::Ipv4Address address) const;
  bool may_complain_about(const forward::Punt& arrival, const net::Ipv4Packet& packet) const;
  bool within_rate(std::uint8_t type);
  bool is_from_link_peer(const forward::Punt& arrival, const net::Ipv4Packet& packet) const;

  net::Scheduler& scheduler_;
  const fib::Fib& fib_;
  const link::Interfaces& interfaces_;
  Output& output_;
  net::EventCounters<HostEvent>& counters_;
  Settings settings_;
  net::TokenBucket error_limit_;
  net::TokenBucket redirect_limit_;
};

}  // namespace hopd::host
