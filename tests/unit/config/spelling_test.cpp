#include "unit/config/loading.hpp"

namespace hopd::config {
namespace {

const std::string clean = R"(interfaces:
  lan:
    port: {linux: eth1}
    addresses: [192.0.2.1/24]
    neighbors: {192.0.2.9: "02:00:00:00:ab:09"}
    proxy_arp: true
  wan:
    port: {pci: "0000:0a:00.0"}
    type: point-to-point
    addresses: [198.51.100.1/30]
    bandwidth: 10G
routes:
  - {prefix: 0.0.0.0/0, via: 192.0.2.9}
  - {prefix: 10.0.0.0/8, action: blackhole, tos: 0x10}
metrics: {listen: "127.0.0.1:9742"}
arp: {timeout: 90s}
ospf:
  redistribute: [{source: static}, {source: connected, prefixes: [172.16.0.0/12 le 24]}]
  default_originate: {}
  areas:
    0.0.0.0:
      interfaces:
        lan: {hello: 2s, cost: load}
        wan: {hello: 2s, cost: 5}
)";

TEST(Spelling, Encodings) {
  using namespace std::string_literals;
  const std::string windows = replaced(clean, "\n", "\r\n");
  const std::pair<const char*, std::string> files[] = {
      {"CRLF", windows},
      {"CR", replaced(clean, "\n", "\r")},
      {"byte-order mark", "\xef\xbb\xbf" + clean},
      {"UTF-16LE", "\xff\xfe" + widened(windows, 2, false)},
      {"UTF-16BE", "\xfe\xff" + widened(clean, 2, true)},
      {"UTF-16LE without a mark", widened(clean, 2, false)},
      {"UTF-16BE without a mark", widened(clean, 2, true)},
      {"UTF-32LE", "\xff\xfe\0\0"s + widened(clean, 4, false)},
      {"Latin-1", "# Z\xfcrich\n" + replaced(clean, "10G",
                                             "10G # d\xe9"
                                             "bit \x85 \xa0 \xff")},
      {"no final newline", clean.substr(0, clean.size() - 1)},
      {"document markers", "%YAML 1.2\n---\n" + clean + "...\n"},
      {"a last marker", "---\n" + clean + "---\n"},
      {"trailing blanks", replaced(clean, "\n", " \t\n")},
      {"blank lines with tabs", replaced(clean, "\n", "\n\t\n\t# note\n")},
  };
  for (const auto& [what, bytes] : files) {
    SCOPED_TRACE(what);
    EXPECT_EQ(parsed(bytes), parsed(clean));
  }
}

TEST(Spelling, Values) {
  const std::pair<const char*, std::vector<const char*>> spellings[] = {
      {"[192.0.2.1/24]",
       {"192.0.2.1/24", "192.0.2.1 255.255.255.0", "[192.0.2.1/255.255.255.0]", "\n    - ' 192.0.2.1/24 '"}},
      {"\"02:00:00:00:ab:09\"", {"02-00-00-00-AB-09", "0200.0000.ab09", "02:00:00:00:AB:09"}},
      {"proxy_arp: true", {"proxy_arp: Yes", "proxy-arp: ON", "Proxy_ARP: 'true'", "proxy_arp:\ttrue"}},
      {"point-to-point", {"Point-To-Point", "POINT_TO_POINT"}},
      {"\"0000:0a:00.0\"", {"0A:00.0"}},
      {"10G", {"10g", "10 Gbit/s", "10000Mbps", "10000000000", "0.01T"}},
      {"0.0.0.0/0", {"default", "Default", "0.0.0.0 0.0.0.0"}},
      {"10.0.0.0/8", {"10.0.0.0 255.0.0.0"}},
      {"blackhole", {"BLACKHOLE"}},
      {"0x10", {"16", "lowdelay"}},
      {"\"127.0.0.1:9742\"", {"9742", "localhost:9742"}},
      {"90s", {"90", "1m30s", "1.5m", "90000ms", "90 seconds"}},
      {"{source: static}", {"static", "{Source: Static, prefixes: }"}},
      {"[172.16.0.0/12 le 24]", {"172.16.0.0 255.240.0.0 LE 24", "permit 172.16.0.0/12 le 24"}},
      {"default_originate: {}", {"default_originate: true", "default_originate:"}},
      {"    0.0.0.0:", {"    0:", "    '0':"}},
      {"cost: load", {"cost: Load"}},
  };
  for (const auto& [plain, others] : spellings) {
    for (const char* other : others) {
      SCOPED_TRACE(other);
      EXPECT_EQ(parsed(replaced(clean, plain, other)), parsed(clean));
    }
  }
}

TEST(Spelling, EmptySections) {
  for (const char* value : {"", " {}", " []", " ~", " null"}) {
    std::string text = two_interfaces;
    for (const char* key :
         {"routes", "route_files", "log", "metrics", "dataplane", "forwarding", "arp", "icmp", "bfd", "rip", "ospf"}) {
      text += fmt::format("{}:{}\n", key, value);
    }
    EXPECT_EQ(parsed(text), parsed(two_interfaces)) << value;
  }
  EXPECT_EQ(parsed(two_interfaces + "rip:\n  interfaces:\n    lan:\n"),
            parsed(two_interfaces + "rip: {interfaces: {lan: {}}}"));
}

TEST(Spelling, AnchorsAndMergeKeys) {
  std::string text =
      "x-fast: &fast {hello: 2s, cost: 99}\nx-slow: &slow {hello: 30s}\nx-gateway: &gateway 192.0.2.9\n" + clean;
  text = replaced(text, "{hello: 2s, cost: load}", "{cost: load, <<: *fast}");
  text = replaced(text, "{hello: 2s, cost: 5}", "{<<: [*fast, *slow], cost: 5}");
  EXPECT_EQ(parsed(replaced(text, "via: 192.0.2.9", "via: *gateway")), parsed(clean));
}

TEST(Spelling, JsonInAnyLayout) {
  const std::string json = R"({"interfaces":{"lan":{"port":{"linux":"eth1"},"addresses":["192.0.2.1\/24"]},)"
                           R"("wan":{"port":{"linux":"eth2"},"addresses":["198.51.100.1/24"]}}})";
  EXPECT_EQ(parsed(json), parsed(two_interfaces));
  EXPECT_EQ(parsed(replaced(json, "{", "{\n\t")), parsed(two_interfaces));
}

}  // namespace
}  // namespace hopd::config
