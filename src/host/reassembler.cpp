#include "host/reassembler.hpp"

#include <algorithm>

namespace hopd::host {
namespace {

/// What the map and the allocator spend on a fragment, so that tiny ones count for what they take.
constexpr std::size_t fragment_overhead = 128;

std::size_t end_of(const net::Ipv4Packet& fragment) { return fragment.fragment_offset() + fragment.payload().size(); }

bool is_well_formed(const net::Ipv4Packet& fragment) {
  const std::size_t size = fragment.payload().size();
  return size != 0 && (!fragment.more_fragments() || size % 8 == 0) &&
         end_of(fragment) <= net::ipv4::max_packet - net::ipv4::min_header;
}

}  // namespace

Reassembler::Reassembler(net::Scheduler& scheduler, net::EventCounters<HostEvent>& counters, ExpiryListener on_expiry)
    : scheduler_(scheduler),
      counters_(counters),
      on_expiry_(std::move(on_expiry)),
      timer_(scheduler, [this] { expire(); }) {}

std::optional<net::Buffer> Reassembler::add(const forward::Punt& arrival, const net::Ipv4Packet& fragment) {
  counters_.add(HostEvent::fragments_received);
  if (!is_well_formed(fragment)) {
    counters_.add(HostEvent::malformed);
    return std::nullopt;
  }
  const net::InterfaceId link = fragment.destination().is_routable() ? net::no_interface : arrival.in;
  const auto partial =
      find_or_begin({fragment.source(), fragment.destination(), fragment.id(), fragment.protocol(), link});
  switch (fit(*partial, fragment)) {
    case Fit::fresh:
      break;
    case Fit::duplicate:
      return std::nullopt;
    case Fit::conflict:
      // To prefer either version would let a sender show a firewall one datagram and the router another (RFC 1858).
      counters_.add(HostEvent::reassembly_conflicts);
      remove(partial);
      return std::nullopt;
  }

  const net::Bytes bytes = fragment.bytes();
  partial->fragments.try_emplace(fragment.fragment_offset(), bytes.begin(), bytes.end());
  partial->received += fragment.payload().size();
  partial->cost += bytes.size() + fragment_overhead;
  bytes_ += bytes.size() + fragment_overhead;
  if (fragment.fragment_offset() == 0) partial->arrival = arrival;
  if (!fragment.more_fragments()) partial->length = end_of(fragment);

  if (partial->length == partial->received) {
    auto whole = assemble(remove(partial));
    counters_.add(whole ? HostEvent::reassembled : HostEvent::malformed);
    return whole;
  }
  while (by_age_.size() > max_datagrams || bytes_ > max_bytes) {
    counters_.add(HostEvent::reassembly_evicted);
    remove(by_age_.begin());
  }
  return std::nullopt;
}

Reassembler::Fit Reassembler::fit(const Partial& partial, const net::Ipv4Packet& fragment) {
  const std::size_t begin = fragment.fragment_offset();
  const std::size_t end = end_of(fragment);
  const auto next = partial.fragments.lower_bound(begin);
  const bool has_next = next != partial.fragments.end();
  if (has_next && next->first == begin) {
    const net::Ipv4Packet held{next->second};
    const bool same =
        held.more_fragments() == fragment.more_fragments() && std::ranges::equal(held.payload(), fragment.payload());
    return same ? Fit::duplicate : Fit::conflict;
  }
  if (partial.length && end > *partial.length) return Fit::conflict;
  if (has_next && (next->first < end || !fragment.more_fragments())) return Fit::conflict;
  if (next != partial.fragments.begin() && end_of(net::Ipv4Packet{std::prev(next)->second}) > begin) {
    return Fit::conflict;
  }
  return Fit::fresh;
}

std::optional<net::Buffer> Reassembler::assemble(const Partial& partial) {
  const net::Bytes header = net::Ipv4Packet{partial.fragments.begin()->second}.header();
  if (header.size() + partial.received > net::ipv4::max_packet) return std::nullopt;

  net::Buffer whole;
  whole.reserve(header.size() + partial.received);
  net::WireWriter writer{whole};
  writer.bytes(header);
  net::store_u16(whole, net::ipv4::fragment_at, 0);
  net::finish_ipv4_header(whole, partial.received);
  for (const auto& [offset, fragment] : partial.fragments) writer.bytes(net::Ipv4Packet{fragment}.payload());
  return whole;
}

Reassembler::Position Reassembler::find_or_begin(const Key& key) {
  const auto [entry, is_new] = by_key_.try_emplace(key);
  if (is_new) {
    entry->second = by_age_.insert(by_age_.end(), {.key = key, .deadline = scheduler_.now() + timeout});
    timer_.start_within(timeout);
  }
  return entry->second;
}

Reassembler::Partial Reassembler::remove(Position position) {
  Partial partial = std::move(*position);
  by_age_.erase(position);
  by_key_.erase(partial.key);
  bytes_ -= partial.cost;
  return partial;
}

void Reassembler::expire() {
  while (!by_age_.empty() && by_age_.front().deadline <= scheduler_.now()) {
    const Partial partial = remove(by_age_.begin());
    counters_.add(HostEvent::reassembly_timeouts);
    if (const auto first = partial.fragments.find(0); first != partial.fragments.end()) {
      on_expiry_(partial.arrival, net::Ipv4Packet{first->second});
    }
  }
  if (!by_age_.empty()) timer_.start_at(by_age_.front().deadline);
}

}  // namespace hopd::host
