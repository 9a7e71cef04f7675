#include "hopd/config/difference.hpp"

#include "unit/config/loading.hpp"

namespace hopd::config {
namespace {

std::vector<std::string> changes_between(const std::string& before, const std::string& after) {
  std::vector<std::string> lines;
  for (const Change& change : compare(parsed(before), parsed(after)).changes) lines.push_back(to_string(change));
  return lines;
}

TEST(Difference, NamesEachKeyWithBothValues) {
  const std::string after =
      replaced(two_interfaces, "192.0.2.1/24]", "192.0.2.1/24], mtu: 1400") + "  lo: {type: loopback}\n";
  EXPECT_THAT(changes_between(two_interfaces + "icmp: {rate: 5}\nrip: {interfaces: {wan: {cost: 2}}}", after),
              ElementsAre("~ icmp.rate: 5 -> 1000", "+ interfaces.lan.mtu: 1400", "+ interfaces.lo: {type: loopback}",
                          "- rip.interfaces.wan: {cost: 2}"));
}

TEST(Difference, IgnoresOrderSpellingAndWhereARouteIsWritten) {
  const test::ScratchFolder folder;
  const std::string other = fmt::format(R"(
arp: {{timeout: 300}}
route_files: {}
interfaces:
  wan: {{addresses: 198.51.100.1 255.255.255.0, port: {{linux: eth2}}, type: Broadcast}}
  lan: {{port: {{linux: eth1}}, addresses: 192.0.2.1/24}})",
                                        folder.write("routes", "default dev eth2"));
  EXPECT_THAT(changes_between(two_interfaces + "routes: {prefix: 0.0.0.0/0, interface: wan}", other), IsEmpty());
}

TEST(Difference, ShowsThatASecretChangedButNotTheSecret) {
  const std::string before =
      two_interfaces + "rip: {interfaces: {lan: {auth: {type: md5, keys: {id: 1, secret: old}}}}}";
  EXPECT_THAT(changes_between(before, replaced(before, "old", "new")),
              ElementsAre("~ rip.interfaces.lan.auth.keys: [{id: 1, secret: \"(hidden)\"}] (a secret changed)"));
}

TEST(Difference, ComparesRoutesByPrefix) {
  const std::string kept = two_interfaces + "routes:\n- {prefix: 10.2.0.0/16, interface: wan}\n";
  EXPECT_THAT(
      changes_between(kept + "- {prefix: 10.1.0.0/16, interface: lan}\n- {prefix: 10.3.0.0/16, via: 192.0.2.9}",
                      kept + "- {prefix: 10.4.0.0/16, action: blackhole}\n- {prefix: 10.3.0.0/16, via: 192.0.2.8}"),
      ElementsAre("- routes.10.1.0.0/16: {interface: lan}",
                  "~ routes.10.3.0.0/16: {via: 192.0.2.9} -> {via: 192.0.2.8}",
                  "+ routes.10.4.0.0/16: {action: blackhole}"));
}

TEST(Difference, CountsTheRoutesThatItDoesNotList) {
  std::string many = two_interfaces + "routes:\n";
  for (int i = 0; i < 250; ++i) many += fmt::format("- {{prefix: 10.{}.0.0/16, interface: lan}}\n", i);
  const Difference difference = compare(parsed(many), parsed(two_interfaces));
  EXPECT_EQ(difference.changes.size(), Difference::max_listed_routes);
  EXPECT_EQ(difference.routes_removed, 250);
  EXPECT_EQ(difference.routes_not_listed(), 150);
  EXPECT_EQ(difference.routes_added + difference.routes_changed, 0);
}

}  // namespace
}  // namespace hopd::config
