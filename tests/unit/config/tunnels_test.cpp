#include "unit/config/loading.hpp"

namespace hopd::config {
namespace {

const std::string tunnels = two_interfaces + R"(  branch:
    type: point-to-point
    tunnel: {type: gre, source: 192.0.2.1, destination: 203.0.113.7, key: 5}
    addresses: [10.8.0.1/30]
  star:
    type: multipoint
    tunnel: {type: gre, source: 192.0.2.1, key: 6}
    map: {10.7.0.2: {endpoint: 203.0.113.7}}
  cloud:
    type: multipoint
    tunnel: {type: vxlan, source: 198.51.100.1, vni: 42}
    map:
      10.9.0.2: {endpoint: 203.0.113.8, mac: "02:00:00:00:01:02"}
      10.9.0.3: {endpoint: 203.0.113.9, mac: "02:00:00:00:01:03"}
)";

TEST(TunnelSection, IsPrintedAsItIsRead) {
  const Config config = parsed(tunnels);
  EXPECT_EQ(config.router.interfaces[2].tunnel->key, 5);
  EXPECT_EQ(parsed(to_yaml(config)).router.interfaces, config.router.interfaces);
}

TEST(TunnelSection, NamesEachMistakeOnce) {
  const std::vector<std::array<std::string, 3>> cases{
      {"    type: point-to-point\n", "", "a tunnel cannot be broadcast"},
      {"destination: 203.0.113.7, ", "", "needs its other end"},
      {"key: 6", "key: 6, destination: 203.0.113.1", "has its endpoints in 'map'"},
      {"key: 6", "key: 5", "interface 'branch' has the same tunnel to 203.0.113.7"},
      {"key: 5", "vni: 5", "'vni' does not apply to a gre tunnel"},
      {"vni: 42", "vni: 42, key: 1", "'key' does not apply to a vxlan tunnel"},
      {", vni: 42", "", "needs its network's number"},
      {"vni: 42", "vni: 42, port: 3784", "is the port of BFD"},
      {"vni: 42", "vni: 42, port: 520", "is the port of RIP"},
      {"vni: 42", "vni: 16777216", "16777215"},
      {"vni: 42", "vni: 42, mac: '01:00:00:00:00:01'", "is no station's address"},
      {"    addresses: [10.8", "    port: {linux: eth9}\n    addresses: [10.8",
       "'port' does not apply to a gre tunnel"},
      {"source: 198.51.100.1", "source: 198.51.100.9", "is not an address of this router"},
      {"source: 192.0.2.1, dest", "source: 10.8.0.1, dest", "the tunnel's own inner address"},
      {"destination: 203.0.113.7", "destination: '2001:db8::7'", "is not an IPv4 address"},
      {"destination: 203.0.113.7", "destination: 198.51.100.1", "this router's own"},
      {"{endpoint: 203.0.113.7}", "{}", "has no 'endpoint'"},
      {"{endpoint: 203.0.113.7}", "{endpoint: 203.0.113.7, vlan: 4}", "a tunnel has no VLANs"},
      {"{endpoint: 203.0.113.7}", "{endpoint: 203.0.113.7, mac: '02:00:00:00:01:02'}", "GRE has no MAC addresses"},
      {", mac: \"02:00:00:00:01:03\"", "", "has no 'mac'"},
      {"01:03", "01:02", "is also behind endpoint 203.0.113.8"},
  };
  for (const auto& [from, to, message] : cases) {
    EXPECT_THAT(errors_in(replaced(tunnels, from, to)), ElementsAre(HasSubstr(message))) << to;
  }
}

}  // namespace
}  // namespace hopd::config
