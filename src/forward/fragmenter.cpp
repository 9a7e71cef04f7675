#include "hopd/forward/fragmenter.hpp"

#include <utility>

namespace hopd::forward {
namespace {

constexpr std::size_t offset_unit = 8;

}  // namespace

net::Buffer Fragmenter::Fragment::joined() const {
  net::Buffer packet;
  packet.reserve(header.size() + payload.size());
  net::WireWriter{packet}.bytes(header).bytes(payload);
  return packet;
}

Fragmenter::Fragmenter(net::Bytes header, net::Bytes payload, std::size_t mtu)
    : header_(header),
      rest_(payload),
      mtu_(std::max(mtu, header.size() + offset_unit)),
      fragment_field_(net::load_u16(header, net::ipv4::fragment_at)) {}

std::optional<Fragmenter::Fragment> Fragmenter::next() {
  const bool first = !std::exchange(begun_, true);
  if (!first && rest_.empty()) return std::nullopt;
  if (!first) header_ = net::with_copied_options(header_.bytes());

  const net::MutableBytes header = header_.bytes();
  const std::size_t room = mtu_ - header.size();
  const bool last = rest_.size() <= room;
  const net::Bytes payload = last ? rest_ : rest_.first(room - room % offset_unit);
  rest_ = rest_.subspan(payload.size());
  if (first && last) return Fragment{header, payload};

  net::store_u16(header, net::ipv4::fragment_at, last ? fragment_field_ : fragment_field_ | net::ipv4::more_fragments);
  net::finish_ipv4_header(header, payload.size());
  fragment_field_ += payload.size() / offset_unit;
  return Fragment{header, payload};
}

}  // namespace hopd::forward
