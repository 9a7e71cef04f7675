// Loops, black holes and unreachable networks: each planted once, beside what only looks like one.

#include "sim/hopsim/folder.hpp"

namespace hopd::sim {
namespace {

using Traffic = FolderTest;

TEST_F(Traffic, SoundNetworksHaveNoFindings) {
  ospf_line();
  EXPECT_THAT(findings(), IsEmpty());
  // No route leads to its links, and r3 sends r2 all that nobody serves.
  static_line();
  const Printed printed = hopsim("check");
  EXPECT_EQ(printed.out, "No findings in 3 routers and 2 links.\n");
  EXPECT_EQ(printed.error, "");
}

TEST_F(Traffic, LoopOfOneAddressInARouteFile) {
  ospf_line();
  files["r2.yaml"] += "route_files: [/etc/hopd/more.routes]\n";
  files["r2/more.routes"] = "# A comment\nblackhole 192.0.2.0/24\n10.3.0.77 via 10.0.12.1\n";
  EXPECT_THAT(findings(), ElementsAre("r2/more.routes:3: loop: packets for 10.3.0.77/32 go round r1 > r2 > r1"));
}

TEST_F(Traffic, LoopOfTheUnusedPartOfAnAggregate) {
  static_line();
  files["r2.yaml"] += "  - {prefix: 10.3.0.0/23, via: 10.0.23.2}\n";
  EXPECT_THAT(findings(), ElementsAre("r2.yaml:7: loop: packets for 10.3.0.0/23 go round r2 > r3 > r2"));
  files["r3.yaml"] += "  - {prefix: 10.3.1.0/24, action: blackhole}\n";
  EXPECT_THAT(findings(), IsEmpty());
}

TEST_F(Traffic, LoopOfOneTos) {
  static_line();
  files["r2.yaml"] += "  - {prefix: 10.3.0.0/24, via: 10.0.12.1, tos: 16}\n";
  EXPECT_THAT(findings(), ElementsAre("r1.yaml:5: loop: packets for 10.3.0.0/24 with TOS 16 go round r1 > r2 > r1"));
  EXPECT_EQ(json_of("path r1 10.3.0.9 tos 16").at("outcome"), "loop");
  EXPECT_EQ(json_of("path r1 10.3.0.9").at("outcome"), "delivered");
}

TEST_F(Traffic, LoopOnOneOfTwoEqualPaths) {
  static_line();
  edit("r2.yaml", "via: 10.0.23.2", "paths: [{via: 10.0.23.2}, {via: 10.0.12.1}]");
  EXPECT_THAT(findings(), ElementsAre(HasSubstr("loop: packets for 10.3.0.0/24")));
  EXPECT_EQ(hopsim("path r1 10.3.0.9").out,
            "10.3.0.9: loop, 2 paths\n"
            "  r1:east > r2:west > r1\n"
            "    r2 sends it back to r1 (r2.yaml:6)\n"
            "  r1:east > r2:east > r3:lan\n");
}

TEST_F(Traffic, LoopInIpv6) {
  static_line();
  edit("r1.yaml", "10.0.12.1/24", R"(10.0.12.1/24, "fe80::1/64")");
  edit("r2.yaml", "10.0.12.2/24", R"(10.0.12.2/24, "fe80::2/64")");
  files["r1.yaml"] += "  - {prefix: \"::/0\", via: \"fe80::2\", interface: east}\n";
  EXPECT_THAT(findings(), IsEmpty());
  files["r2.yaml"] += "  - {prefix: \"2001:db8:1::/48\", via: \"fe80::1\", interface: west}\n";
  EXPECT_THAT(findings(), ElementsAre("r1.yaml:6: loop: packets for 2001:db8:1::/48 go round r1 > r2 > r1"));
}

TEST_F(Traffic, BlackHoleAtARouterWithoutARoute) {
  static_line();
  edit("r2.yaml", "10.3.0.0/24", "10.3.0.0/25");
  EXPECT_THAT(
      findings(),
      ElementsAre("r1.yaml:5: black_hole: traffic for 10.3.0.0/24 is lost: r1 sends it to r2, which has no route"));
  EXPECT_EQ(json_of("path r1 10.3.0.9").at("outcome"), "delivered");
  EXPECT_EQ(hopsim("path r1 10.3.0.200").out, "10.3.0.200: dropped\n  r1:east > r2\n    r2 has no route (r2.yaml:4)\n");
}

TEST_F(Traffic, BlackHoleAtAMistypedGateway) {
  static_line();
  edit("r1.yaml", "via: 10.0.12.2", "via: 10.0.12.22");
  EXPECT_THAT(findings(), ElementsAre("r1.yaml:5: black_hole: traffic for 10.3.0.0/24 is lost: no router on r1:east "
                                      "has the gateway's address, 10.0.12.22"));
}

TEST_F(Traffic, BlackHoleWhereAStaticRouteOutlivesItsGateway) {
  static_line();
  // On a trunk, r1 keeps its carrier.
  edit("r1.yaml", "{linux: eth1},", "{linux: eth0}, vlan: 12,");
  EXPECT_THAT(findings(), IsEmpty());
  EXPECT_THAT(findings({"r2"}),
              ElementsAre("r1.yaml:5: black_hole: traffic for 10.3.0.0/24 is lost: r1:east sends it to a link or a "
                          "router that has failed",
                          "r1.yaml:2: unreachable: r3 has no route to 10.1.0.0/24, which only r1 knows"));
}

TEST_F(Traffic, BlackHoleInARange) {
  ospf_line();
  edit("r2.yaml", "        east: {}\n", "    1:\n      ranges: [10.0.0.0/14]\n      interfaces: {east: {}}\n");
  edit("r3.yaml", "    0:", "    1:");
  EXPECT_THAT(findings(), IsEmpty());
  edit("r3.yaml", "        lan: {passive: true}\n", "");
  EXPECT_THAT(findings(), ElementsAre("r2.yaml:4: black_hole: traffic for 10.3.0.0/24 is lost: r2 announces the range "
                                      "10.0.0.0/14, and has no route to this part of it"));
}

TEST_F(Traffic, NetworkThatIsNotAdvertised) {
  ospf_line();
  edit("r3.yaml", "        lan: {passive: true}\n", "");
  EXPECT_THAT(findings(), ElementsAre("r3.yaml:2: unreachable: r1 has no route to 10.3.0.0/24, which only r3 knows"));
  files["network.yaml"] = "isolated: [10.3.0.0/16]";
  EXPECT_THAT(findings(), IsEmpty());
}

TEST_F(Traffic, DefaultRouteToAProviderHidesNothing) {
  ospf_line();
  edit("r1.yaml", "ospf:\n",
       "  wan: {port: {linux: eth2}, addresses: [198.51.100.2/24]}\nroutes: [{prefix: default, via: "
       "198.51.100.1}]\nospf:\n  default_originate: true\n");
  EXPECT_THAT(findings(), IsEmpty());
  const Printed outside = hopsim("path r3 203.0.113.9");
  EXPECT_EQ(outside.status, 0);
  EXPECT_THAT(outside.out, HasSubstr("it leaves by r1:wan for 198.51.100.1, which is not in the folder (r1.yaml:5)"));
  EXPECT_EQ(outside.error, "r1.yaml:5: warning: the gateway 198.51.100.1 is not in the folder, so paths end there\n");

  edit("r3.yaml", "        lan: {passive: true}\n", "");
  EXPECT_THAT(findings(), ElementsAre("r3.yaml:2: unreachable: r1 has no route to 10.3.0.0/24 but the default, which "
                                      "leaves the network by r1:wan"));
  EXPECT_EQ(json_of("path r2 10.3.0.9").at("outcome"), "dropped");
}

TEST_F(Traffic, FailuresCutNetworksOff) {
  ospf_line();
  EXPECT_THAT(findings({"r2:east"}),
              testing::UnorderedElementsAre(HasSubstr("unreachable: r3 has no route to 10.1.0.0/24"),
                                            HasSubstr("unreachable: r1 has no route to 10.3.0.0/24")));
  EXPECT_THAT(findings({"r3"}), IsEmpty()) << "nobody serves its LAN now";
  EXPECT_THAT(findings({"r3:lan"}), IsEmpty());
}

TEST_F(Traffic, DropsOnPurposeAreNoFindings) {
  static_line();
  edit("r2.yaml", "via: 10.0.23.2", "action: unreachable");
  EXPECT_THAT(findings(), IsEmpty());
  EXPECT_THAT(hopsim("path r1 10.3.0.9").out,
              HasSubstr("r2 drops it on purpose, by its route for 10.3.0.0/24 (unreachable) (r2.yaml:6)"));
}

TEST_F(Traffic, FilterHidesOnlyWhatItDropsWhole) {
  static_line();
  edit("r2.yaml", "10.3.0.0/24", "10.3.0.0/25");
  edit("r2.yaml", "west: {", "west: {filter_in: guard, ");
  files["r2.yaml"] +=
      "filters:\n  guard:\n    default: accept\n    rules:\n      - {action: drop, destination: 10.3.0.128/25}\n";
  EXPECT_THAT(findings(), IsEmpty());
  edit("r2.yaml", "128/25}", "128/26}");
  EXPECT_THAT(findings(), ElementsAre(HasSubstr("black_hole")));
  edit("r2.yaml", "128/26}", "128/25, protocol: tcp}");
  EXPECT_THAT(findings(), ElementsAre(HasSubstr("black_hole")));
}

TEST_F(Traffic, StrictReversePathOnAnAsymmetricRoute) {
  static_line();
  edit("r1.yaml", "routes:", "  back: {port: {linux: eth2}, addresses: [10.0.13.1/30]}\nroutes:");
  edit("r3.yaml", "routes:", "  back: {port: {linux: eth2}, addresses: [10.0.13.2/30]}\nroutes:");
  edit("r3.yaml", "west: {", "west: {reverse_path: strict, ");
  EXPECT_THAT(findings(), IsEmpty());
  files["r3.yaml"] += "  - {prefix: 10.1.0.0/24, via: 10.0.13.1}\n";
  EXPECT_THAT(findings(),
              ElementsAre(HasSubstr(
                  "r3.yaml:3: unreachable: 10.1.0.0/24 cannot reach 10.3.0.0/24: the reverse-path check of r3:west")));
  EXPECT_EQ(json_of("path r1 10.3.0.9 from 10.1.0.9").at("endings").at(0).at("reason"), "reverse_path");
}

}  // namespace
}  // namespace hopd::sim
