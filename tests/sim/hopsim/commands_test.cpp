#include <fmt/core.h>

#include "sim/hopsim/folder.hpp"

namespace hopd::sim {
namespace {

using Commands = FolderTest;

TEST_F(Commands, WrongUsageSaysWhatWouldBeRight) {
  EXPECT_THAT(hopsim("check").error, HasSubstr("there is no router; the folder needs a file NAME.yaml for each"));
  static_line();
  const auto refusal = [this](std::string_view command, std::vector<std::string> failures = {}) {
    const Printed printed = hopsim(command, std::move(failures));
    return printed.status == 2 && printed.out.empty() ? printed.error : "not refused";
  };
  EXPECT_THAT(refusal("verify"), HasSubstr("check"));
  EXPECT_THAT(refusal("path r9 10.3.0.9"), HasSubstr("there is no router 'r9'"));
  EXPECT_THAT(refusal("path r1 224.0.0.5"), HasSubstr("no router forwards packets for 224.0.0.5"));
  EXPECT_THAT(refusal("path r1 10.3.0.9 port 22"), HasSubstr("add 'from ADDRESS'"));
  EXPECT_THAT(refusal("check", {"r1:wast"}), HasSubstr("did you mean 'east'?"));
  EXPECT_THAT(refusal("on r1 show route", {"r1"}), HasSubstr("r1 has failed"));
  EXPECT_THAT(refusal("on r1"), HasSubstr("the command is missing"));
  for (const char* command : {"show dataplane", "show counters", "show kernel", "show interfaces --watch", "trace",
                              "reload", "ping 10.3.0.1", "interface lan down"}) {
    EXPECT_THAT(refusal(std::string{"on r1 "} + command), HasSubstr("needs a running hopd")) << command;
  }
  files["r2.yaml"] += "ospv: {}\n";
  EXPECT_THAT(refusal("check"), HasSubstr("r2.yaml:7:1: unknown key 'ospv'"));
}

TEST_F(Commands, OnAnswersAsTheDaemonDoes) {
  ospf_line();
  const auto lookup = json_of("on r1 lookup 10.3.0.9");
  EXPECT_EQ(lookup.at("next_hop"), "10.0.12.2");
  EXPECT_EQ(lookup.at("source"), "ospf");
  EXPECT_EQ(json_of("on r1 lookup 10.3.0.9", {"r3:west"}).at("reason"), "no_route");
  EXPECT_EQ(json_of("on r2 show interfaces east", {"r3:west"}).at(0).at("state"), "no-carrier");
  EXPECT_EQ(json_of("on r2 sh ospf nei").as_array().size(), 2);
  EXPECT_THAT(hopsim("on r1 show config").out, HasSubstr("10.0.12.1/24"));
  EXPECT_EQ(hopsim("on r1 show interfaces wan").status, 1);
}

TEST_F(Commands, SameInputGivesSameOutput) {
  ospf_line();
  for (const char* command : {"on r2 show status", "on r2 show ospf database", "on r2 show interfaces"}) {
    EXPECT_EQ(json_of(command, {"r1:east"}), json_of(command, {"r1:east"}));
  }
}

TEST_F(Commands, PathGoesThroughFilters) {
  static_line();
  edit("r2.yaml", "east: {", "east: {filter_out: guard, ");
  files["r2.yaml"] += R"(filters:
  guard:
    default: accept
    rules:
      - {action: accept, source: 10.1.0.5}
      - {action: reject, name: no-ssh, protocol: tcp, destination_port: 22}
)";
  files["network.yaml"] = "hosts: {web: 10.3.0.80}";
  const Printed rejected = hopsim("path r1 web from 10.1.0.9 port 22");
  EXPECT_EQ(rejected.status, 1);
  EXPECT_EQ(rejected.out,
            "10.3.0.80: dropped\n"
            "  r1:east > r2:east\n"
            "    r2:east rejects it, by rule no-ssh of its filter_out guard (r2.yaml:12)\n");
  EXPECT_EQ(hopsim("path r1 web from 10.1.0.5 port 22").status, 0);
  EXPECT_EQ(hopsim("path r1 web from 10.1.0.9 protocol udp port 22").status, 0);
  EXPECT_EQ(hopsim("path r2 web from 10.0.23.1 port 22").status, 0) << "a router's own packets meet no filter_out";
  EXPECT_THAT(hopsim("path r1 web").out, HasSubstr("Filters on r2:east may stop some packets"));
}

TEST_F(Commands, PathListsEqualPathsUpToALimit) {
  constexpr int last = 9;
  for (int n = 0; n <= last; ++n) {
    std::string& text = files[fmt::format("r{}.yaml", n)] = "interfaces:\n";
    for (const int twin : {0, 1}) {
      text += fmt::format("  w{0}: {{port: {{linux: w{0}}}, addresses: [10.{1}.{0}.2/24]}}\n", twin, n);
      text += fmt::format("  e{0}: {{port: {{linux: e{0}}}, addresses: [10.{1}.{0}.1/24]}}\n", twin, n + 1);
    }
    if (n < last)
      text += fmt::format("routes: [{{prefix: default, paths: [{{via: 10.{0}.0.2}}, {{via: 10.{0}.1.2}}]}}]", n + 1);
  }
  for (const auto& [first, paths, more] : {std::tuple{7, 4, false}, {1, 256, false}, {0, 256, true}}) {
    const auto result = json_of(fmt::format("path r{} 10.10.0.9", first));
    EXPECT_EQ(result.at("outcome"), "delivered");
    EXPECT_EQ(result.at("paths").as_array().size(), paths);
    EXPECT_EQ(result.at("more_paths"), more);
  }
}

}  // namespace
}  // namespace hopd::sim
