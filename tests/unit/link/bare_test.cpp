#include "unit/link/ipv6_fixture.hpp"

namespace hopd::link {
namespace {

class BareLink : public Ipv6Link {
 protected:
  BareLink() {
    ports[0] = {.carrier = true, .bare = true};
    lan_settings().type = InterfaceType::point_to_point;
  }

  net::Ipv6Address link_local_as(const std::string& identity) {
    interfaces.set_identity(identity);
    start();
    return lan().link_local.value();
  }
};

TEST_F(BareLink, EveryNextHopIsReachedWithoutAsking) {
  apply();
  const std::array leases{neighbors.on_link(lan().id), neighbors.adjacency(lan().id, "198.51.100.7"_ip),
                          neighbors.adjacency(lan().id, router6)};
  for (const AdjacencyLease& lease : leases) EXPECT_EQ(destination(lease), placeholder_mac);
  neighbors.note_peer(lan().id, host_a);
  pass(1min);
  EXPECT_THAT(sent(),
              ElementsAre(solicits(*lan().link_local, placeholder_mac, {}), solicits(own_global, placeholder_mac, {})));
  EXPECT_THAT(neighbors.entries(), IsEmpty());

  send(host_a, 1);
  send("224.0.0.5"_ip, 2);
  EXPECT_THAT(sent(), ElementsAre(packet(1, placeholder_mac), packet(2, placeholder_mac)));
}

TEST_F(BareLink, DiscoveryNamesNoLinkAddress) {
  lan_settings().advertise.emplace();
  start();
  receive(NeighborMessage{.source = router6, .destination = own_global, .target = own_global}.encode(),
          placeholder_mac);
  EXPECT_THAT(sent(), ElementsAre(advertises(own_global, "RSO", placeholder_mac)));
  EXPECT_EQ(last_message.mac, std::nullopt);
  EXPECT_EQ(advertised.at(0).content.mac, std::nullopt);
}

TEST_F(BareLink, LinkLocalAddressFollowsTheRouterAndTheName) {
  const net::Ipv6Address first = link_local_as("one");
  EXPECT_TRUE(first.is_link_local());
  EXPECT_NE(link_local_as("another"), first);
  lan_settings().port = port_named(1);
  ports[1] = ports[0];
  EXPECT_EQ(link_local_as("one"), first);

  config.push_back({.name = "second", .type = InterfaceType::point_to_point, .port = port_named(0), .ipv6 = true});
  start();
  EXPECT_NE(interfaces.find("second")->link_local.value(), first);
}

TEST_F(BareLink, LinkLocalAddressThatPppAgreedOnIsUsed) {
  start();
  interfaces.set_port_state({}, {.carrier = true, .bare = true, .link_local = "fe80::7"_ip6});
  pass(1s);
  EXPECT_EQ(lan().link_local, "fe80::7"_ip6);
}

TEST_F(BareLink, PeerWithTheSameLinkLocalAddressIsFound) {
  apply();
  hear_probe(lan().automatic_link_local);
  EXPECT_EQ(lan().ipv6_state, Ipv6State::duplicate);
}

TEST_F(BareLink, DeviceThatReturnsAsEthernetResolvesAgain) {
  start();
  const AdjacencyLease gateway = neighbors.adjacency(lan().id, host_a);
  interfaces.set_port_state({}, {.mac = own_mac, .carrier = true});
  EXPECT_EQ(destination(gateway), std::nullopt);
  EXPECT_THAT(sent(), testing::Contains(asks(host_a)));
}

}  // namespace
}  // namespace hopd::link
