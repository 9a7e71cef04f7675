#include "bond/pdu.hpp"

#include "hopd/fib/bond_entry.hpp"

namespace hopd::bond {
namespace {

/// Of both kinds. Zeros fill it up, the first two of which are the terminator.
constexpr std::size_t pdu_length = 110;
constexpr std::uint8_t pdu_version = 1;

struct Tlv {
  std::uint8_t type;
  std::uint8_t length;
};
constexpr Tlv actor_tlv{1, 20};
constexpr Tlv partner_tlv{2, 20};
constexpr Tlv collector_tlv{3, 16};
constexpr Tlv marker_tlv{1, 16};
constexpr Tlv marker_response_tlv{2, 16};

/// A receiver checks neither the type nor the reserved bytes (6.4.12).
std::optional<Participant> read_participant(net::WireReader& reader, Tlv tlv) {
  reader.skip(1);
  if (reader.u8() != tlv.length) return std::nullopt;
  Participant end{reader.u16(), reader.mac(), reader.u16(), reader.u16(), reader.u16()};
  const std::uint8_t bits = reader.u8();
  for (std::size_t bit = 0; bit < state_flags.size(); ++bit) end.state.*state_flags[bit].first = (bits >> bit & 1) != 0;
  reader.skip(3);
  return end;
}

void write_participant(net::WireWriter& writer, Tlv tlv, const Participant& end) {
  unsigned bits = 0;
  for (std::size_t bit = 0; bit < state_flags.size(); ++bit) bits |= unsigned{end.state.*state_flags[bit].first} << bit;
  writer.u8(tlv.type).u8(tlv.length).u16(end.system_priority).mac(end.system).u16(end.key);
  writer.u16(end.port_priority).u16(end.port).u8(static_cast<std::uint8_t>(bits)).zeros(3);
}

}  // namespace

std::optional<Lacpdu> Lacpdu::parse(net::Bytes bytes) {
  if (bytes.size() < pdu_length || bytes[0] != fib::slow_protocols::lacp) return std::nullopt;
  net::WireReader reader{bytes.subspan(2)};
  const auto actor = read_participant(reader, actor_tlv);
  const auto partner = read_participant(reader, partner_tlv);
  if (!actor || !partner) return std::nullopt;
  return Lacpdu{*actor, *partner};
}

net::Buffer Lacpdu::encode() const {
  net::Buffer bytes;
  net::WireWriter writer{bytes};
  writer.u8(fib::slow_protocols::lacp).u8(pdu_version);
  write_participant(writer, actor_tlv, actor);
  write_participant(writer, partner_tlv, partner);
  // The collector's delay is 0.
  writer.u8(collector_tlv.type).u8(collector_tlv.length);
  bytes.resize(pdu_length);
  return bytes;
}

std::optional<MarkerPdu> MarkerPdu::parse(net::Bytes bytes) {
  if (bytes.size() < pdu_length || bytes[0] != fib::slow_protocols::marker) return std::nullopt;
  net::WireReader reader{bytes.subspan(2)};
  const Tlv tlv{reader.u8(), reader.u8()};
  const bool is_response = tlv.type == marker_response_tlv.type;
  if ((tlv.type != marker_tlv.type && !is_response) || tlv.length != marker_tlv.length) return std::nullopt;
  return MarkerPdu{is_response, reader.u16(), reader.mac(), reader.u32()};
}

net::Buffer MarkerPdu::encode() const {
  const Tlv tlv = is_response ? marker_response_tlv : marker_tlv;
  net::Buffer bytes;
  net::WireWriter writer{bytes};
  writer.u8(fib::slow_protocols::marker).u8(pdu_version).u8(tlv.type).u8(tlv.length);
  writer.u16(requester_port).mac(requester_system).u32(transaction);
  bytes.resize(pdu_length);
  return bytes;
}

}  // namespace hopd::bond
