#include "ospf/packet/packet.hpp"

#include "hopd/net/checksum.hpp"

namespace hopd::ospf {
namespace {

constexpr std::uint8_t version = 2;
constexpr std::size_t length_offset = 2;

constexpr std::uint8_t flag_master = 0x01;
constexpr std::uint8_t flag_more = 0x02;
constexpr std::uint8_t flag_initial = 0x04;

std::vector<LsaHeader> read_headers(net::WireReader& reader) {
  std::vector<LsaHeader> headers;
  headers.reserve(reader.remaining() / lsa_header_size);
  while (reader.remaining() != 0) headers.push_back(read_lsa_header(reader));
  return headers;
}

Hello read_hello(net::WireReader& reader) {
  Hello hello{.mask = reader.address(),
              .hello_interval = reader.u16(),
              .options = reader.u8(),
              .priority = reader.u8(),
              .dead_interval = reader.u32(),
              .dr = reader.address(),
              .backup = reader.address()};
  while (reader.remaining() != 0) hello.neighbors.push_back(reader.address());
  return hello;
}

DatabaseDescription read_description(net::WireReader& reader) {
  DatabaseDescription description{.mtu = reader.u16(), .options = reader.u8()};
  const std::uint8_t flags = reader.u8();
  description.initial = (flags & flag_initial) != 0;
  description.more = (flags & flag_more) != 0;
  description.master = (flags & flag_master) != 0;
  description.sequence = reader.u32();
  description.headers = read_headers(reader);
  return description;
}

LinkStateRequest read_request(net::WireReader& reader) {
  LinkStateRequest request;
  while (reader.remaining() != 0) {
    const std::uint32_t type = reader.u32();
    request.keys.push_back({static_cast<LsaType>(type <= 0xff ? type : 0), reader.address(), reader.address()});
  }
  return request;
}

std::optional<PacketBody> read_update(net::WireReader& reader) {
  LinkStateUpdate update;
  const std::uint32_t count = reader.u32();
  while (update.lsas.size() < count && reader.ok()) {
    net::WireReader ahead = reader;
    const LsaHeader header = read_lsa_header(ahead);
    if (header.length < lsa_header_size) return std::nullopt;
    update.lsas.push_back({header, reader.take(header.length)});
  }
  return update;
}

std::optional<PacketBody> read_body(PacketType type, net::WireReader& reader) {
  switch (type) {
    case PacketType::hello:
      return read_hello(reader);
    case PacketType::database_description:
      return read_description(reader);
    case PacketType::request:
      return read_request(reader);
    case PacketType::update:
      return read_update(reader);
    case PacketType::ack:
      return LinkStateAck{read_headers(reader)};
  }
  return std::nullopt;
}

void write_body(net::WireWriter& writer, const Hello& hello) {
  writer.address(hello.mask).u16(hello.hello_interval).u8(hello.options).u8(hello.priority).u32(hello.dead_interval);
  writer.address(hello.dr).address(hello.backup);
  for (const RouterId neighbor : hello.neighbors) writer.address(neighbor);
}

void write_body(net::WireWriter& writer, const DatabaseDescription& description) {
  writer.u16(description.mtu).u8(description.options);
  writer.u8((description.initial ? flag_initial : 0) | (description.more ? flag_more : 0) |
            (description.master ? flag_master : 0));
  writer.u32(description.sequence);
  for (const LsaHeader& header : description.headers) write_lsa_header(writer, header);
}

void write_body(net::WireWriter& writer, const LinkStateRequest& request) {
  for (const LsaKey& key : request.keys)
    writer.u32(static_cast<std::uint8_t>(key.type)).address(key.id).address(key.router);
}

void write_body(net::WireWriter& writer, const LinkStateUpdate& update) {
  writer.u32(static_cast<std::uint32_t>(update.lsas.size()));
  for (const auto& [header, bytes] : update.lsas) {
    write_lsa_header(writer, header);
    writer.bytes(bytes.subspan(lsa_header_size));
  }
}

void write_body(net::WireWriter& writer, const LinkStateAck& ack) {
  for (const LsaHeader& header : ack.headers) write_lsa_header(writer, header);
}

}  // namespace

std::uint16_t packet_checksum(net::Bytes packet) {
  const std::uint16_t header_sum = net::ones_complement_sum(packet.first(auth_field_offset));
  return net::internet_checksum(packet.subspan(packet_header_size), header_sum);
}

std::variant<Packet, Drop> decode(net::Bytes payload) {
  if (payload.size() < packet_header_size) return Drop::truncated;
  net::WireReader header(payload);
  if (header.u8() != version) return Drop::bad_version;
  const PacketType type{header.u8()};
  if (type < PacketType::hello || type > PacketType::ack) return Drop::bad_type;
  const std::size_t length = header.u16();
  if (length < packet_header_size) return Drop::bad_length;
  if (length > payload.size()) return Drop::truncated;

  Packet packet{.router = header.address(),
                .area = header.address(),
                .auth_type = AuType{net::load_u16(payload, auth_type_offset)},
                .bytes = payload.first(length),
                .trailer = payload.subspan(length)};
  if (packet.auth_type != AuType::cryptographic && packet_checksum(packet.bytes) != 0) return Drop::bad_checksum;

  net::WireReader reader(packet.bytes.subspan(packet_header_size));
  std::optional<PacketBody> body = read_body(type, reader);
  if (!body || !reader.ok()) return Drop::bad_length;
  packet.body = std::move(*body);
  return packet;
}

net::Buffer encode(RouterId router, AreaId area, const PacketBody& body) {
  net::Buffer bytes;
  bytes.reserve(256);
  net::WireWriter writer(bytes);
  writer.u8(version).u8(static_cast<std::uint8_t>(body.index() + 1)).u16(0).address(router).address(area);
  writer.zeros(packet_header_size - packet_checksum_offset);
  std::visit([&](const auto& typed) { write_body(writer, typed); }, body);
  net::store_u16(bytes, length_offset, static_cast<std::uint16_t>(bytes.size()));
  return bytes;
}

}  // namespace hopd::ospf
