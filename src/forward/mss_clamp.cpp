#include "hopd/forward/mss_clamp.hpp"

#include "hopd/filter/key.hpp"
#include "hopd/net/checksum.hpp"

namespace hopd::forward {
namespace {

// RFC 9293 3.1 and 3.2.
constexpr std::size_t tcp_data_offset_at = 12;
constexpr std::size_t tcp_checksum_at = 16;
constexpr std::uint8_t end_of_tcp_options = 0;
constexpr std::uint8_t tcp_no_operation = 1;
constexpr std::uint8_t mss_option = 2;
constexpr std::size_t mss_option_length = 4;

/// Each of them, as a receiver may believe any. False when none was too high.
bool lower_mss_options(net::MutableBytes options, std::uint16_t most) {
  bool changed = false;
  while (options.size() >= 2 && options[0] != end_of_tcp_options) {
    const bool padding = options[0] == tcp_no_operation;
    const std::size_t length = padding ? 1 : options[1];
    if (!padding && (length < 2 || length > options.size())) break;
    if (options[0] == mss_option && length == mss_option_length && net::load_u16(options, 2) > most) {
      net::store_u16(options, 2, most);
      changed = true;
    }
    options = options.subspan(length);
  }
  return changed;
}

}  // namespace

void clamp_mss(net::MutableBytes packet, std::uint16_t mtu) noexcept {
  namespace tcp = filter::tcp;
  const net::IpPacket ip{packet};
  if (ip.protocol() != net::ip_protocol::tcp || ip.fragment_offset() != 0) return;
  const net::MutableBytes segment = packet.first(ip.bytes().size()).last(ip.payload().size());
  if (segment.size() < tcp::min_header || (segment[tcp::flags_at] & tcp::syn) == 0) return;
  const std::size_t header_length = std::size_t{4} * (segment[tcp_data_offset_at] >> 4);
  const std::size_t headers = (ip.is_ipv4() ? net::ipv4::min_header : net::ipv6::header_length) + tcp::min_header;
  if (header_length < tcp::min_header || header_length > segment.size() || mtu <= headers) return;

  // RFC 1624 3, over all options, as the value may lie at an odd offset.
  const net::MutableBytes options = segment.first(header_length).subspan(tcp::min_header);
  const std::uint16_t without_options = net::internet_checksum(options, net::load_u16(segment, tcp_checksum_at));
  if (lower_mss_options(options, static_cast<std::uint16_t>(mtu - headers))) {
    net::store_u16(segment, tcp_checksum_at, net::internet_checksum(options, without_options));
  }
}

}  // namespace hopd::forward
