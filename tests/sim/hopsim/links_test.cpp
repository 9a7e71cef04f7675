// How the links of a folder are found, and what network.yaml adds.

#include <fmt/core.h>

#include "sim/hopsim/folder.hpp"

namespace hopd::sim {
namespace {

class Links : public FolderTest {
 protected:
  /// Router number `n` has the loopback 10.255.0.n, and runs OSPF on it and on its interface "x".
  void router(int n, std::string_view x, std::string_view more = "") {
    files[fmt::format("r{}.yaml", n)] = fmt::format(
        "interfaces:\n  lo: {{type: loopback, addresses: [10.255.0.{}/32]}}\n  x: {{bandwidth: 1G, {}}}\n{}"
        "ospf: {{areas: {{0: {{interfaces: {{lo: {{}}, x: {{}}}}}}}}}}\n",
        n, x, more);
  }
};

TEST_F(Links, VlansNeedNotHaveTheSameTag) {
  router(1, "port: {linux: eth0}, vlan: 10, addresses: [10.0.0.1/24]", "  y: {port: {linux: eth0}, vlan: 20}\n");
  router(2, "port: {linux: eth0}, vlan: 30, addresses: [10.0.0.2/24]");
  router(3, "port: {linux: eth0}, addresses: [10.0.0.3/24]");
  EXPECT_EQ(hopsim("check").out, "No findings in 3 routers and 1 link.\n");
  EXPECT_EQ(json_of("path r2 r3", {"r1:x"}).at("outcome"), "delivered");
  EXPECT_THAT(hopsim("path r2 r1", {"r1:x"}).out, HasSubstr("r2 has no route")) << "after the dead interval";
}

TEST_F(Links, SubnetOfIpv6Alone) {
  for (const int n : {1, 2}) {
    files[fmt::format("r{}.yaml", n)] = fmt::format(R"(
interfaces:
  lan: {{port: {{linux: eth0}}, addresses: ["2001:db8:{0}::1/64"]}}
  x: {{port: {{linux: eth1}}, type: point-to-point, addresses: ["2001:db8::{0}/64"]}}
ripng: {{interfaces: {{lan: {{passive: true}}, x: {{}}}}}})",
                                                    n);
  }
  EXPECT_EQ(hopsim("check").out, "No findings in 2 routers and 1 link.\n");
  EXPECT_EQ(hopsim("path r1 2001:db8:2::9").out, "2001:db8:2::9: delivered\n  r1:x > r2:lan\n");
  EXPECT_THAT(hopsim("path r1 2001:db8::9").out, HasSubstr("neither end of the link at r2:x has the address"));
}

TEST_F(Links, UnnumberedByPeerAddressesOrByName) {
  const std::string wire = "port: {linux: eth0}, type: point-to-point, unnumbered: lo";
  router(1, wire + ", peer: 10.255.0.2");
  router(2, wire + ", peer: 10.255.0.1");
  EXPECT_EQ(hopsim("check").out, "No findings in 2 routers and 1 link.\n");

  router(1, wire);
  router(2, wire);
  const Printed unknown = hopsim("check");
  EXPECT_THAT(unknown.error, HasSubstr("r1.yaml:3: warning: the files do not tell where r1:x leads"));
  EXPECT_THAT(unknown.out, HasSubstr("and 0 links"));
  files["network.yaml"] = "links: [[r1:x, r2:x]]";
  EXPECT_EQ(hopsim("check").out, "No findings in 2 routers and 1 link.\n");
}

TEST_F(Links, WithoutEthernetNobodyIsAskedForAnAddress) {
  for (const int n : {1, 2}) {
    files[fmt::format("r{}.yaml", n)] = fmt::format(R"(
interfaces:
  lan: {{port: {{linux: eth0}}, addresses: [10.{}.0.1/24]}}
  x: {{port: {{linux: ppp0}}, type: point-to-point, unnumbered: lan}}
routes: [{{prefix: 10.{}.0.0/24, interface: x}}])",
                                                    n, 3 - n);
  }
  files["network.yaml"] = "links: [[r1:x, r2:x]]\n";
  EXPECT_THAT(findings(), IsEmpty());
  files["network.yaml"] += "interfaces: {r1:x: {ethernet: true}, r2:x: {ethernet: true}}";
  EXPECT_THAT(findings(), testing::Contains(HasSubstr("traffic for 10.2.0.0/24 is lost: nobody on r1:x answers ARP")));
}

TEST_F(Links, MapsGiveCircuitsAndMacAddresses) {
  const auto mapped = [](int n, std::string_view entries) {
    return fmt::format("port: {{linux: eth0}}, type: multipoint, addresses: [10.0.0.{}/24], map: {{{}}}", n, entries);
  };
  router(
      1,
      mapped(1, R"(10.0.0.2: {mac: "02:aa:00:00:00:02", vlan: 102}, 10.0.0.3: {mac: "02:aa:00:00:00:03", vlan: 103})"));
  router(2, mapped(2, R"(10.0.0.1: {mac: "02:aa:00:00:00:01", vlan: 201})"));
  router(3, mapped(3, R"(10.0.0.1: {mac: "02:aa:00:00:00:01", vlan: 301})"));
  EXPECT_EQ(hopsim("check").out, "No findings in 3 routers and 2 links.\n");
  EXPECT_EQ(hopsim("path r2 r3").out, "10.255.0.3: delivered\n  r2:x > r1:x > r3:lo\n");

  edit("r3.yaml", "00:01", "00:09");
  EXPECT_THAT(
      findings(),
      testing::Contains(
          "r3.yaml:3: mismatch: r3 gives r1:x the MAC address 02:aa:00:00:00:09, and r2 gives it 02:aa:00:00:00:01"));
}

TEST_F(Links, SubnetThatTwoSitesUseForThemselves) {
  static_line();
  for (const char* file : {"r1.yaml", "r3.yaml"}) {
    edit(file, "routes:", "  console: {port: {linux: eth9}, addresses: [192.168.1.1/24]}\nroutes:");
  }
  EXPECT_THAT(findings(), ElementsAre(HasSubstr("duplicate")));
  files["network.yaml"] = "links: [[r1:console], [r3:console]]\nisolated: [192.168.1.0/24]";
  EXPECT_EQ(hopsim("check").out, "No findings in 3 routers and 2 links.\n");
}

TEST_F(Links, SpeedOfAPortIsNamedUntilItIsGiven) {
  ospf_line();
  edit("r1.yaml", "bandwidth: 1G, ", "");
  EXPECT_THAT(hopsim("check").error, HasSubstr("r1.yaml:3: warning: OSPF's costs take the speed of r1:east to be 10G"));
  files["network.yaml"] = "interfaces: {r1:east: {speed: 100M}}";
  EXPECT_EQ(hopsim("check").error, "");
  EXPECT_EQ(json_of("on r1 show route 10.3.0.0/24").at(0).at("metric"), 1000 + 100 + 10);
}

TEST_F(Links, RoutesFromLinuxAreNamed) {
  static_line();
  edit("r2.yaml", "  - {prefix: 10.3.0.0/24, via: 10.0.23.2}\n", "kernel: {import: true}\n");
  edit("r2.yaml", "east: {", "east: {kernel: true, ");
  const Printed printed = hopsim("check");
  EXPECT_EQ(printed.status, 0);
  EXPECT_THAT(printed.error, HasSubstr("r2.yaml:6: warning: routes from Linux are not simulated"));
  EXPECT_THAT(hopsim("path r1 10.3.0.9").out, HasSubstr("r2 has no route, unless Linux gives it one"));
}

TEST_F(Links, ErrorsOfTheNetworkFileHaveTheirPlace) {
  static_line();
  for (const auto& [text, error] : std::initializer_list<std::pair<const char*, const char*>>{
           {"link: []", "1:1: unknown key 'link'; did you mean 'links'?"},
           {"links:\n  - [r1:east, r4:west]", "2:15: links: there is no router 'r4'"},
           {"links: [[r1:est, r2:west]]", "1:10: links: r1 has no interface 'est'; did you mean 'east'?"},
           {"links: [r1:east, r2:west]", "1:9: links: each link is a list of its ends"},
           {"links: [[r1, r2]]", "1:10: links: 'r1' names no interface"},
           {"links:\n- [r1:east, r2:west]\n- [r1:east, r3:west]", "3:4: r1:east is on a link already, on line 2"},
           {"hosts: {web: 10.9.0.1}", "1:14: no router has a subnet that holds 10.9.0.1"},
           {"hosts: {web: 10.1.0.1}", "1:14: 10.1.0.1 is the address of r1:lan"},
           {"hosts: {r1: 10.1.0.9}", "1:9: r1 is a router"},
           {"demands: [{from: r1, to: web, rate: 1G}]", "1:26: to: 'web' is not an address, a host or a router"},
           {"demands: [{from: r1, to: r2}]", "1:11: demands: the key 'rate' is missing"},
           {"interfaces: {r1:east: {mtu: 1}}", "1:29: mtu: "}}) {
    files["network.yaml"] = text;
    const Printed printed = hopsim("check");
    EXPECT_EQ(printed.status, 2);
    EXPECT_EQ(printed.out, "");
    EXPECT_THAT(printed.error, testing::StartsWith(std::string{"network.yaml:"} + error));
  }
  for (const char* text : {"", "# Nothing yet\n"}) {
    files["network.yaml"] = text;
    EXPECT_THAT(findings(), IsEmpty());
  }
}

}  // namespace
}  // namespace hopd::sim
