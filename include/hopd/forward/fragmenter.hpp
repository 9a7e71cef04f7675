#pragma once

#include "hopd/net/ipv4_options.hpp"

namespace hopd::forward {

/// Cuts a packet, which may be a fragment itself, into as few fragments as fit the MTU, in order (RFC 791 3.2).
class Fragmenter {
 public:
  struct Fragment {
    /// Valid until the next call.
    net::Bytes header;
    net::Bytes payload;

    net::Buffer joined() const;
  };

  /// The payload ends within the largest datagram. One that fits comes out whole, under the header as it is.
  Fragmenter(net::Bytes header, net::Bytes payload, std::size_t mtu);

  std::optional<Fragment> next();

 private:
  net::HeaderCopy header_;
  net::Bytes rest_;
  std::size_t mtu_;
  /// The flags of the whole packet, and the offset of what is left.
  std::uint16_t fragment_field_;
  bool begun_ = false;
};

}  // namespace hopd::forward
