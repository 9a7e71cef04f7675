#include <fmt/core.h>

#include "sim/hopsim/folder.hpp"

namespace hopd::sim {
namespace {

using testing::Contains;
using Bonds = FolderTest;

TEST_F(Bonds, MeetASwitchAndOutliveAMember) {
  for (const char* mode : {"lacp", "active-backup"}) {
    ospf_line();
    edit("r1.yaml", "{linux: eth1}", "{bond: up}, vlan: 12");
    files["r1.yaml"] += fmt::format("bonds: {{up: {{members: [{{linux: eth1}}, {{linux: eth2}}], mode: {}}}}}\n", mode);
    EXPECT_THAT(findings(), IsEmpty()) << mode;
    EXPECT_THAT(findings({"r1:linux:eth1"}), IsEmpty()) << mode;
    EXPECT_THAT(findings({"r1:linux:eth1", "r1:linux:eth2"}), Contains(HasSubstr("r3 has no route to 10.1.0.0/24")));
    EXPECT_EQ(json_of("on r1 show interfaces east", {"r2:west"}).at(0).at("state"), "no-carrier");
  }
}

class Tunnels : public FolderTest {
 protected:
  /// r1 and r3 reach each other through r2, which knows neither LAN. OSPF runs in their tunnel.
  void tunnel_over_r2(std::string_view kind) {
    line_of_three();
    for (const auto& [n, source, destination, gateway] :
         {std::tuple{1, "10.0.12.1", "10.0.23.2", "10.0.12.2"}, {3, "10.0.23.2", "10.0.12.1", "10.0.23.1"}}) {
      files[fmt::format("r{}.yaml", n)] += fmt::format(R"(  tun:
    type: point-to-point
    tunnel: {{{0}, source: {2}, destination: {3}}}
    addresses: [10.8.0.{1}/24]
routes: [{{prefix: {3}/32, via: {4}}}]
ospf: {{areas: {{0: {{interfaces: {{lan: {{passive: true}}, tun: {{}}}}}}}}}}
)",
                                                       kind, n, source, destination, gateway);
    }
  }
};

TEST_F(Tunnels, CarryProtocolsAndPaths) {
  for (const char* kind : {"type: gre, key: 5", "type: vxlan, vni: 42"}) {
    tunnel_over_r2(kind);
    EXPECT_EQ(hopsim("check").out, "No findings in 3 routers and 3 links.\n");
    EXPECT_EQ(hopsim("path r1 10.3.0.9").out, "10.3.0.9: delivered\n  r1:tun (over r1:east, r2:east) > r3:lan\n");
    EXPECT_THAT(hopsim("path r1 10.3.0.9", {"r2:east"}).out, HasSubstr("r1 has no route"));
  }
}

TEST_F(Tunnels, LoadTheLinksUnderThem) {
  tunnel_over_r2("type: gre");
  edit("r2.yaml", "east: {port: {linux: eth1}, bandwidth: 1G", "east: {port: {linux: eth1}, bandwidth: 100M");
  files["network.yaml"] = "demands: [{from: r1, to: 10.3.0.9, rate: 300M}]";
  EXPECT_THAT(hopsim("survey --jobs 1").out, HasSubstr("overload: r2:east has 300Mbit/s to send"));
}

TEST_F(Tunnels, EndsThatDisagree) {
  tunnel_over_r2("type: gre, key: 5");
  edit("r3.yaml", "key: 5", "key: 6");
  EXPECT_THAT(findings(), Contains("r1.yaml:6: mismatch: r1:tun and r3:tun form no tunnel: their keys differ"));
}

TEST_F(Tunnels, FilterOnTheWayMakesABlackHole) {
  tunnel_over_r2("type: gre");
  edit("r1.yaml", "routes: [", "routes: [{prefix: 10.3.0.0/24, interface: tun}, ");
  edit("r2.yaml", "west: {", "west: {filter_in: guard, ");
  files["r2.yaml"] += "filters: {guard: {default: accept, rules: [{action: drop, protocol: 47}]}}\n";
  EXPECT_THAT(findings(),
              Contains("r2.yaml:4: black_hole: traffic for 10.3.0.0/24 is lost: the outer packets of r1:tun do "
                       "not reach 10.0.23.2: r2:west drops it, by rule 1 of its filter_in guard"));
}

TEST_F(Tunnels, CrossAProviderThatIsNotInTheFolder) {
  tunnel_over_r2("type: gre");
  files.erase("r2.yaml");
  const Printed printed = hopsim("check");
  EXPECT_EQ(printed.out, "No findings in 2 routers and 1 link.\n");
  EXPECT_THAT(printed.error, HasSubstr("is taken to carry packets for 10.0.23.2 to r3:west"));
  EXPECT_EQ(hopsim("path r3 10.1.0.9").out, "10.1.0.9: delivered\n  r3:tun (over r3:west) > r1:lan\n");
  EXPECT_EQ(json_of("path r3 10.1.0.9", {"r1:east"}).at("outcome"), "dropped");
}

}  // namespace
}  // namespace hopd::sim
