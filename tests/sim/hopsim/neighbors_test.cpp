// Why adjacencies do not form, duplicates, and networks that never settle.

#include <fmt/core.h>

#include "sim/hopsim/folder.hpp"

namespace hopd::sim {
namespace {

using testing::Contains;

class Neighbors : public FolderTest {
 protected:
  /// The findings that are not about the traffic which suffers from them.
  std::vector<std::string> causes() {
    std::vector<std::string> all = findings();
    std::erase_if(all, [](const std::string& one) {
      return one.find(": unreachable: ") != one.npos || one.find(": black_hole: ") != one.npos;
    });
    return all;
  }

  void rip_line() {
    line_of_three();
    files["r1.yaml"] += "rip:\n  interfaces:\n    lan: {passive: true}\n    east: {}\n";
    files["r2.yaml"] += "rip:\n  interfaces:\n    west: {}\n    east: {}\n";
    files["r3.yaml"] += "rip:\n  interfaces:\n    lan: {passive: true}\n    west: {}\n";
  }
};

struct OspfFault {
  std::string_view before;
  std::string_view after;
  std::string_view finding;
};

TEST_F(Neighbors, EachCauseInOspfIsNamedOnce) {
  for (const auto& [before, after, finding] : std::initializer_list<OspfFault>{
           {"east: {}", "east: {hello: 5s}",
            "r1.yaml:9: mismatch: r1:east and r2:west form no OSPF adjacency: the hello interval is 5s at r1 and 10s "
            "at r2"},
           {"east: {}", "east: {dead: 30s}", "the dead interval is 30s at r1 and 40s at r2"},
           {"    0:", "    1:",
            "r1.yaml:6: mismatch: r1:east and r2:west form no OSPF adjacency: the area is 0.0.0.1 at r1 and 0.0.0.0 at "
            "r2"},
           {"bandwidth: 1G", "mtu: 9000",
            "r2.yaml:2: mismatch: r2:west and r1:east form no OSPF adjacency: the MTU is 1500 at r2 and 9000 at r1"},
           {"10.0.12.1/24", "10.0.12.1/25",
            "r1.yaml:3: mismatch: r1:east and r2:west form no OSPF adjacency: the mask is"},
           {"east: {}", "east: {auth: {type: md5, keys: [{id: 1, secret: one}]}}",
            "the authentication is md5 at r1 and none at r2"},
           {"east: {}", "east: {network: point-to-point}", "the network is point-to-point at r1 and broadcast at r2"},
           {"east: {}", "east: {passive: true}",
            "r1.yaml:9: mismatch: r1:east and r2:west form no OSPF adjacency: r1:east is passive"},
           {"        east: {}\n", "", "r1:east is in no area"},
           {"east: {}", "east: {bfd: true}",
            "r1.yaml:9: mismatch: BFD from r1:east to r2:west stays down: r2 runs no BFD for it"},
           {"/24]}\nospf:", "/24], filter_in: none}\nfilters: {none: {default: drop}}\nospf:",
            "r1.yaml:3: mismatch: r1:east and r2:west form no OSPF adjacency: r1 hears no hello"}}) {
    ospf_line();
    edit("r1.yaml", before, after);
    EXPECT_THAT(causes(), ElementsAre(HasSubstr(std::string{finding}))) << after;
  }
}

TEST_F(Neighbors, VirtualLink) {
  ospf_line();
  edit("r2.yaml", "        east: {}\n", "    1:\n      interfaces: {east: {}}\n      virtual_links: {10.3.0.1: {}}\n");
  edit("r3.yaml", "    0:", "    2:");
  edit("r3.yaml", "        west: {}\n", "    1:\n      interfaces: {west: {}}\n      virtual_links: {10.0.23.1: {}}\n");
  EXPECT_THAT(findings(), IsEmpty());
  edit("r3.yaml", "10.0.23.1: {}", "10.0.23.1: {hello: 5s}");
  EXPECT_THAT(causes(), Contains("r2.yaml:11: mismatch: the virtual link from r2 to 10.3.0.1 forms no OSPF adjacency: "
                                 "the hello interval is 10s here and 5s there"));
}

TEST_F(Neighbors, NoDesignatedRouter) {
  ospf_line();
  edit("r1.yaml", "east: {}", "east: {priority: 0}");
  EXPECT_THAT(findings(), IsEmpty());
  edit("r2.yaml", "west: {}", "west: {priority: 0}");
  EXPECT_THAT(causes(), ElementsAre(HasSubstr("no router on the link has a priority above 0")));
}

TEST_F(Neighbors, SecretsThatDifferAreNotShown) {
  ospf_line();
  edit("r1.yaml", "east: {}", "east: {auth: {type: hmac-sha256, keys: [{id: 1, secret: sesame}]}}");
  edit("r2.yaml", "west: {}", "west: {auth: {type: hmac-sha256, keys: [{id: 1, secret_file: /nowhere/ospf.key}]}}");
  EXPECT_THAT(findings(), IsEmpty());
  EXPECT_THAT(hopsim("check").error, HasSubstr("r2.yaml:8: warning: cannot read '/nowhere/ospf.key'"));

  files["ospf.key"] = "barley\n";
  EXPECT_THAT(causes(),
              ElementsAre(HasSubstr("the authentication is key 1 at r1 and key 1 with another secret at r2")));
  const Printed printed = hopsim("check");
  EXPECT_THAT(printed.out + printed.error, testing::Not(testing::ContainsRegex("sesame|barley")));
}

TEST_F(Neighbors, RipKeys) {
  rip_line();
  EXPECT_THAT(findings(), IsEmpty());
  edit("r1.yaml", "east: {}", "east: {auth: {type: md5, keys: [{id: 1, secret: one}]}}");
  EXPECT_THAT(causes(), ElementsAre(HasSubstr("r1.yaml:7: mismatch: r1:east refuses the RIP packets of r2:west")));
}

TEST_F(Neighbors, RoutesThatTimeOutBetweenUpdatesNeverSettle) {
  rip_line();
  files["r1.yaml"] += "  timers: {update: 2s, timeout: 12s, garbage: 8s}\n";
  EXPECT_THAT(
      findings(),
      ElementsAre(
          "r1.yaml:8: mismatch: the RIP routes of r1 time out after 12s, and r2 repeats them only about every 30s",
          HasSubstr("r1.yaml:4: unsettled: the network never settles")));
}

TEST_F(Neighbors, DuplicateAddress) {
  ospf_line();
  for (const char* file : {"r1.yaml", "r3.yaml"}) {
    edit(file, "ospf:", "  dns: {type: loopback, addresses: [10.0.0.53/32]}\nospf:");
    files[file] += fmt::format("        dns: {{}}\nrouter_id: 10.255.0.{}\n", file[1]);
  }
  EXPECT_EQ(hopsim("check").out,
            "r3.yaml:4: duplicate: r1:dns and r3:dns both have the address 10.0.0.53\n"
            "  see also r1.yaml:4\n"
            "1 finding in 3 routers and 2 links.\n");
  files["network.yaml"] = "anycast: [10.0.0.53]";
  EXPECT_THAT(findings(), IsEmpty());
}

TEST_F(Neighbors, DuplicateRouterId) {
  ospf_line();
  files["r3.yaml"] += "router_id: 10.1.0.1\n";
  EXPECT_THAT(findings(), Contains("r3.yaml:10: duplicate: r1 and r3 both have the router id 10.1.0.1"));
}

}  // namespace
}  // namespace hopd::sim
