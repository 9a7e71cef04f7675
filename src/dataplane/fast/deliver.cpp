#include "dataplane/ethernet.hpp"
#include "dataplane/fast/stages.hpp"
#include "hopd/forward/flow_hash.hpp"
#include "hopd/net/ipv4.hpp"

namespace hopd::dataplane {
namespace {

const fib::Adjacency& follow_fork(const fib::Fib& fib, fib::Step step, const Burst& burst, std::size_t i) {
  if (burst.lengths[i] == Burst::refused) return fib.adjacency(fib::fixed_adjacency(fib::Disposition::no_route));
  const rte_mbuf& buffer = *burst.buffers[i];
  const std::uint8_t* header = burst.ip_headers[i];
  const std::uint32_t hash = (buffer.ol_flags & RTE_MBUF_F_RX_RSS_HASH) != 0
                                 ? forward::flow_hash(header, fib.hash_seed(), buffer.hash.rss)
                                 : forward::flow_hash(header, fib.hash_seed());
  return fib.follow(step, header[1], hash);
}

/// A packet that goes back where it came from may call for a redirect.
bool leads_on(const fib::Adjacency& adjacency, const Burst& burst, std::size_t i) {
  return burst.lengths[i] <= adjacency.mtu && adjacency.interface != burst.in[i];
}

/// For a destination on a connected network. Null when the fast path cannot go on.
const fib::Adjacency* find_host(const fib::Fib& fib, const fib::Adjacency& link, const Burst& burst, std::size_t i) {
  if (link.disposition != fib::Disposition::on_link || burst.lengths[i] == Burst::refused) return nullptr;
  const fib::Adjacency* host = fib.neighbor(link.interface, net::Ipv4Address{burst.destinations[i]});
  return host != nullptr && leads_on(*host, burst, i) ? host : nullptr;
}

/// Two words cover a link header, tagged or not, up to its last two bytes, which already say IPv4. Nothing is written
/// in front of the frame, as that is another cache line.
std::uint8_t* put_link_header(std::uint8_t* ip_header, const fib::Adjacency& adjacency) {
  const std::uint8_t* end = adjacency.header.data() + adjacency.header.size();
  std::uint8_t* frame = ip_header - adjacency.header_length;
  const auto front = load_word<std::uint64_t>(end - adjacency.header_length);
  const auto back = load_word<std::uint64_t>(end - 10);
  std::memcpy(frame, &front, sizeof front);
  std::memcpy(ip_header - 10, &back, sizeof back);
  return frame;
}

}  // namespace

void deliver(const fib::Fib& fib, const Burst& burst, Outbox& outbox, Counters& counters, Detour& detour) noexcept {
  const std::size_t size = burst.size;
  std::size_t forwarded = size;
  for (std::size_t i = 0; i < size; ++i) {
    rte_mbuf* buffer = burst.buffers[i];
    const fib::Step step = fib.step(burst.groups[i]);
    const fib::Adjacency* adjacency = step.is_final() ? &fib.adjacency(step) : &follow_fork(fib, step, burst, i);
    if (!leads_on(*adjacency, burst, i)) [[unlikely]] {
      adjacency = find_host(fib, *adjacency, burst, i);
      if (adjacency == nullptr) {
        detour.take(burst.port, buffer);
        --forwarded;
        continue;
      }
    }

    const std::uint32_t frame_length = burst.lengths[i] + adjacency->header_length;
    counters.sent[index(adjacency->interface)].add(1, frame_length);
    outbox[index(adjacency->port)].add(buffer);

    std::uint8_t* ip_header = burst.ip_headers[i];
    const std::uint8_t* frame = put_link_header(ip_header, *adjacency);
    std::memcpy(ip_header + net::ipv4::ttl_at, &burst.aged_words[i], sizeof(std::uint32_t));
    buffer->data_off = static_cast<std::uint16_t>(frame - static_cast<const std::uint8_t*>(buffer->buf_addr));
    buffer->data_len = static_cast<std::uint16_t>(frame_length);
    buffer->pkt_len = frame_length;
  }
  counters.forwarded.add(forwarded);
}

}  // namespace hopd::dataplane
