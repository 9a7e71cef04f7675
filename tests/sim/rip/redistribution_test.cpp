#include "hopd/rib/rib.hpp"
#include "sim/rip/scenario.hpp"

namespace hopd::rip {
namespace {

TEST(RipAndOspf, ABorderRouterJoinsThemAndPassesWithdrawalsOn) {
  sim::Network network;
  sim::Node& rip_only = network.add_router("rip");
  sim::Node& border = network.add_router("border");
  sim::Node& ospf_only = network.add_router("ospf");
  network.connect(rip_only, border);
  sim::Link& ospf_link = network.connect(border, ospf_only);
  rip_only.settings.rip.interfaces = {{"lo", {}}, {"eth0", {}}};
  border.settings.rip.interfaces = {{"eth0", {}}};
  border.settings.rip.redistribute = {{.source = rib::Source::ospf, .metric = 4, .tag = 110}};
  border.settings.ospf.areas[{}].interfaces = {{"eth1", {}}};
  border.settings.ospf.redistribute = {{.source = rib::Source::rip}};
  ospf_only.settings.ospf.areas[{}].interfaces = {{"lo", {}}, {"eth0", {}}};
  network.start();
  network.run_for(60s);

  EXPECT_EQ(network.walk(rip_only, ospf_only.loopback()).text(), "rip border ospf");
  EXPECT_EQ(network.walk(ospf_only, rip_only.loopback()).text(), "ospf border rip");
  const RouteStatus route = rip_only.router().rip().route({ospf_only.loopback(), 32}).value();
  EXPECT_EQ(route.metric, 5);
  EXPECT_EQ(route.tag, 110);

  ospf_link.set_carrier(false);
  network.run_for(6s);
  EXPECT_EQ(hops(rip_only, ospf_only), std::nullopt);
}

}  // namespace
}  // namespace hopd::rip
