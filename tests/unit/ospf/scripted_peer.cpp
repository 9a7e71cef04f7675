#include "unit/ospf/scripted_peer.hpp"

#include <utility>

#include "hopd/net/ipv4.hpp"
#include "ospf/packet/authentication.hpp"

namespace hopd::ospf {

ScriptedPeerTest::ScriptedPeerTest()
    : link(enable(network.segment({&router, &network.add_router("script")}),
                  quick_interface(NetworkType::point_to_point))),
      hello_timer_(network.scheduler(),
                   [this] {
                     inject(packet(hello()));
                     hello_timer_.start(1s);
                   }),
      ack_timer_(network.scheduler(), [this] { inject(packet(LinkStateAck{std::exchange(unacknowledged_, {})})); }),
      tap_(network.tap([this](const sim::Transmission& transmission) { overhear(transmission); })) {}

void ScriptedPeerTest::begin_exchange() {
  router.apply();
  hello_timer_.start(0s);
  network.run_for(10ms);
  send(DatabaseDescription{1500, options, true, true, true, description_sequence_});
  ASSERT_EQ(state(), NeighborState::exchange);
}

void ScriptedPeerTest::establish() {
  begin_exchange();
  send(description());
  ASSERT_EQ(state(), NeighborState::full);
  network.run_for(3s);
  forget_packets();
}

Hello ScriptedPeerTest::hello() const {
  return {.hello_interval = 1, .options = option::external, .dead_interval = 4, .neighbors = {router.loopback()}};
}

DatabaseDescription ScriptedPeerTest::description(std::vector<LsaHeader> headers, bool more) {
  return {1500, options, false, more, true, ++description_sequence_, std::move(headers)};
}

net::Buffer ScriptedPeerTest::packet(const PacketBody& body) const {
  net::Buffer bytes = encode(peer_id, backbone, body);
  sign(bytes, auth, auth_sequence);
  return bytes;
}

void ScriptedPeerTest::inject(net::Bytes payload, net::Ipv4Address destination) {
  router.inject_ip(link.end(router),
                   net::build_ipv4({link.other(router).address, destination, ip_protocol, 1}, payload));
}

void ScriptedPeerTest::send_bytes(net::Bytes payload, net::Ipv4Address destination) {
  inject(payload, destination);
  network.run_for(5ms);
}

void ScriptedPeerTest::send_lsa(const LsaRef& lsa, std::uint16_t age) {
  LsaHeader header = lsa->header({});
  header.age = age;
  send(LinkStateUpdate{{{header, lsa->bytes()}}});
}

std::vector<LsaHeader> ScriptedPeerTest::updates_of(const LsaKey& key) const {
  std::vector<LsaHeader> instances = updates;
  std::erase_if(instances, [&](const LsaHeader& header) { return header.key != key; });
  return instances;
}

std::size_t ScriptedPeerTest::acks_of(const LsaKey& key) const {
  return std::ranges::count(acks, key, &LsaHeader::key);
}

void ScriptedPeerTest::forget_packets() {
  descriptions.clear();
  requests.clear();
  updates.clear();
  acks.clear();
}

LsaRef ScriptedPeerTest::external(std::uint8_t number, std::int32_t sequence, RouterId origin) {
  return Lsa::build({LsaType::external, {100, number, 0, 0}, origin}, ExternalLsa{"255.255.0.0"_ip, true, 20},
                    sequence);
}

void ScriptedPeerTest::overhear(const sim::Transmission& transmission) {
  const auto ip = net::Ipv4Packet::parse(transmission.ip_packet());
  if (&transmission.from != &link.end(router) || !ip || ip->protocol() != ip_protocol || ip->is_fragment()) return;
  const PacketBody body = std::get<Packet>(decode(ip->payload())).body;
  if (const auto* heard = std::get_if<DatabaseDescription>(&body)) descriptions.push_back(*heard);
  if (const auto* heard = std::get_if<LinkStateRequest>(&body)) requests.push_back(*heard);
  if (const auto* heard = std::get_if<LinkStateAck>(&body)) {
    acks.insert(acks.end(), heard->headers.begin(), heard->headers.end());
  }
  if (const auto* heard = std::get_if<LinkStateUpdate>(&body)) {
    for (const auto& entry : heard->lsas) {
      updates.push_back(entry.header);
      if (acknowledges) unacknowledged_.push_back(entry.header);
    }
    if (acknowledges) ack_timer_.start_within(1ms);
  }
}

}  // namespace hopd::ospf
