#include "unit/config/loading.hpp"

namespace hopd::config {
namespace {

using net::AuthType;

const Config& every_key() {
  static const Config config = parsed(source_file("tests/unit/config/every_key.yaml"));
  return config;
}

TEST(Settings, OnlyInterfacesAreRequired) {
  Config expected;
  expected.router.interfaces = {{.name = "lo", .type = link::InterfaceType::loopback}};
  EXPECT_EQ(parsed("interfaces: {lo: {type: loopback}}"), expected);
}

TEST(Settings, Daemon) {
  const Config& config = every_key();
  EXPECT_EQ(config.router.router_id, "10.255.0.9"_ip);
  EXPECT_EQ(config.control_socket, "/etc/hopd/run/hopd.sock");
  EXPECT_EQ(config.control_socket_group, "netops");
  EXPECT_EQ(config.log_level, net::LogLevel::debug);
  EXPECT_EQ(config.metrics_listen, (Endpoint{"127.0.0.1"_ip, 9742}));
  EXPECT_TRUE(config.dataplane == (dataplane::Settings{.workers = {3, 1},
                                                       .idle = dataplane::IdlePolicy::spin,
                                                       .hugepages = dataplane::Hugepages::off,
                                                       .simd = dataplane::Simd::avx2,
                                                       .eal_args = {"--log-level", "eal:8"},
                                                       .bind = dataplane::BindPolicy::automatic}));
}

TEST(Settings, Interfaces) {
  using link::PortKind;
  using link::PortName;
  using Type = link::InterfaceType;
  const std::vector<link::InterfaceSettings> expected{
      {.name = "lo0", .type = Type::loopback, .addresses = {"10.255.0.1/32"_addr}},
      {.name = "lan",
       .port = PortName{PortKind::kernel, "eth1"},
       .addresses = {"192.0.2.1/24"_addr, "10.9.0.1/16"_addr},
       .neighbors = {{"192.0.2.9"_ip, "02:00:00:00:00:09"_mac}},
       .mtu = 1400,
       .reverse_path = fib::ReversePathCheck::strict,
       .kernel = link::MirrorSettings{"lan0"}},
      {.name = "guests",
       .port = PortName{PortKind::kernel, "eth1"},
       .vlan = 20,
       .addresses = {"203.0.113.1/24"_addr},
       .enabled = false,
       .ip = false,
       .proxy_arp = true,
       .filter_in = "edge",
       .filter_out = "edge",
       .mss_clamp = true},
      {.name = "wan",
       .type = Type::point_to_point,
       .port = PortName{PortKind::pci, "0000:03:00.0"},
       .unnumbered = "lo0",
       .peer = {.ipv4 = "10.255.0.2"_ip},
       .bandwidth = 1'544'000},
      {.name = "tunnel",
       .type = Type::point_to_point,
       .port = PortName{PortKind::tap, "tap0"},
       .addresses = {"10.0.0.0/31"_addr},
       .peer_mac = "02:00:00:00:00:02"_mac},
      {.name = "core",
       .type = Type::point_to_point,
       .port = PortName{PortKind::bond, "spare"},
       .peer = {"10.255.0.6"_ip, "fe80::6"_ip6},
       .ipv6 = true,
       .dad_transmits = 3},
      {.name = "hosts",
       .port = PortName{PortKind::bond, "uplink"},
       .addresses = {"2001:db8:77::1/64"_addr},
       .advertise = link::AdvertisementSettings{.interval = 30s,
                                                .min_interval = 20s,
                                                .lifetime = 60s,
                                                .preference = link::RouterPreference::high,
                                                .managed = true,
                                                .other = true,
                                                .hop_limit = 32,
                                                .mtu = 1300,
                                                .prefixes = {{"2001:db8:77::/64"_net6}},
                                                .autonomous = false,
                                                .valid_lifetime = 48h,
                                                .preferred_lifetime = 1h,
                                                .dns = {"2001:db8::53"_ip6},
                                                .domains = {"example.com"},
                                                .dns_lifetime = 2min}},
      {.name = "hub",
       .type = Type::multipoint,
       .port = PortName{PortKind::vdev, "net_memif0,role=server"},
       .addresses = {"198.51.100.1/24"_addr},
       .map = {{"198.51.100.2"_ip, {"02:00:00:00:01:02"_mac}}, {"198.51.100.3"_ip, {"02:00:00:00:01:03"_mac, 103}}}},
      {.name = "branch",
       .type = Type::point_to_point,
       .tunnel = {{.source = "10.255.0.1"_ip, .destination = "172.31.0.7"_ip, .key = 5, .ttl = 32, .checksum = true}}},
      {.name = "cloud",
       .type = Type::multipoint,
       .addresses = {"10.19.0.1/24"_addr},
       .map = {{"10.19.0.2"_ip, {.mac = "02:00:00:00:02:02"_mac, .endpoint = "172.31.0.7"_ip}}},
       .tunnel = {{.type = net::TunnelType::vxlan,
                   .source = "10.255.0.1"_ip,
                   .vni = 42,
                   .port = 8472,
                   .mac = "02:00:00:00:02:01"_mac}}},
  };
  ASSERT_EQ(every_key().router.interfaces.size(), expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i)
    EXPECT_TRUE(every_key().router.interfaces[i] == expected[i]) << expected[i].name;
}

TEST(Settings, RoutesAndForwarding) {
  rib::StaticRoutes::Builder routes;
  routes.add("10.1.0.0/16"_net,
             {.paths = {{"lan", "192.0.2.9"_ip}}, .distance = 200, .metric = 5, .tag = 7, .tos = 0x10, .bfd = true});
  routes.add("10.2.0.0/16"_net, {.paths = {{"wan"}}, .permanent = true, .default_candidate = true});
  routes.add("10.4.0.0/16"_net, {.paths = {{"", "192.0.2.9"_ip, 2}, {"wan"}}});
  routes.add("10.0.0.0/8"_net, {.action = rib::Action::prohibit});
  const router::Settings& router = every_key().router;
  EXPECT_TRUE(router.rib == (rib::Settings{routes.build(), false, {"172.16.0.0/12"_net}, 5000}));
  EXPECT_TRUE(router.host == (host::Settings{{host::NoRouteCode::net, 10, false}, true}));
  EXPECT_TRUE(router.arp == (link::ArpSettings{link::ArpMissPolicy::drop, 90s, 100}));
  EXPECT_TRUE(router.dampening == (link::DampeningSettings{false, 2s, 3s}));
  const bfd::Authentication lan_auth{bfd::AuthType::keyed_sha1, {{4, "s3cret-lan"}}};
  const bfd::Authentication other_auth{bfd::AuthType::meticulous_keyed_sha1, {{3, "s3cret-bfd"}}};
  EXPECT_TRUE(router.bfd == (bfd::Settings{50ms, 5, {{"lan", {10ms, 4, lan_auth}}}, other_auth}));
}

TEST(Settings, Rip) {
  rip::Settings expected{
      .timers = {.update = 5s, .timeout = 30s, .garbage = 20s, .triggered = 1s, .hold_down = 10s},
      .redistribute = {{.source = rib::Source::ospf, .metric = 3, .tag = 9, .prefixes = {{{"10.0.0.0/8"_net, 8, 24}}}}},
      .default_originate = rip::DefaultOriginate{2, false},
      .max_paths = 2,
      .max_routes = 300,
      .max_neighbors = 4,
      .packet_rate = 50};
  expected.interfaces["hub"] = {.version = 1, .split_horizon = rip::SplitHorizon::none};
  expected.interfaces["lan"] = {.cost = 3,
                                .passive = true,
                                .bfd = true,
                                .neighbors = {"192.0.2.9"_ip},
                                .auth = {AuthType::md5, {{2, "s3cret-two"}, {1, "s3cret-one"}}},
                                .filter_in = {{{"10.7.0.0/16"_net, 24, 32, false}}},
                                .filter_out = {{{"0.0.0.0/0"_net, 0, 0}}}};
  EXPECT_TRUE(every_key().router.rip.ipv4 == expected);
}

TEST(Settings, Ospf3) {
  ospf::Settings expected{
      .redistribute = {{.source = rib::Source::ripng, .prefixes = {{{"2001:db8::/32"_net6, 32, 64}}}}}};
  ospf::AreaSettings& area = expected.areas[ospf::backbone];
  area.interfaces["core"] = {.network = ospf::NetworkType::point_to_multipoint,
                             .neighbors = {"fe80::6"_ip6},
                             .instance = 7,
                             .frr8_auth = true};
  EXPECT_TRUE(every_key().router.ospf.ipv6 == expected);
}

TEST(Settings, Ripng) {
  rip::Settings expected{
      .redistribute = {{.source = rib::Source::ospf3, .prefixes = {{{"2001:db8::/32"_net6, 32, 64}}}}}};
  expected.interfaces["core"] = {.cost = 2,
                                 .neighbors = {"fe80::6"_ip6},
                                 .filter_in = {{{"::/0"_net6, 0, 128}}},
                                 .filter_out = {{{"::/0"_net6, 0, 0}}}};
  EXPECT_TRUE(every_key().router.rip.ipv6 == expected);
}

TEST(Settings, Ospf) {
  using ospf::CostModel;
  ospf::Settings expected{.redistribute = {{.source = rib::Source::rip,
                                            .metric = 30,
                                            .metric_type = 1,
                                            .tag = 70000,
                                            .tags = {0, 8},
                                            .except_tags = {9}}},
                          .originate_default = ospf::DefaultRoute{.always = true, .metric = 4, .metric_type = 1},
                          .fast_reroute = false,
                          .stub_router = true,
                          .rfc1583_compatibility = true,
                          .graceful_restart = {false, false, 300s},
                          .max_lsas = 9000,
                          .lsa_interval = 5s,
                          .lsa_arrival = 200ms,
                          .costs = {400'000'000'000, {2s, 50us, 2, 900, 10}, {3s, 60, false, 200}},
                          .spf = {1ms, 2ms, 3ms, 4ms, 5ms}};
  auto& backbone = expected.areas["0.0.0.0"_ip];
  backbone.interfaces["lan"] = {
      .cost = {CostModel::fixed, 10}, .priority = 0, .passive = true, .bfd = true, .ignore_mtu = true};
  backbone.interfaces["wan"] = {.cost = {CostModel::delay}, .timers = {1s, 3s, 2s, 4s}};
  auto& nssa = expected.areas["0.0.0.1"_ip];
  nssa = {.type = ospf::AreaType::nssa,
          .ranges = {{"198.51.0.0/16"_net, false, 8}},
          .external_ranges = {{"172.16.0.0/12"_net, false, 9}},
          .summaries = false,
          .default_cost = 6,
          .default_metric_type = 1,
          .translator = ospf::TranslatorRole::always};
  nssa.interfaces["hub"] = {
      .network = ospf::NetworkType::nbma, .cost = {CostModel::load}, .neighbors = {"198.51.100.4"_ip}, .poll = 120s};
  auto& transit = expected.areas["0.0.0.2"_ip];
  transit.virtual_links["10.255.0.7"_ip] = {{.hello = 2s}, {AuthType::plain, {{0, "s3cret"}}}};
  transit.interfaces["tunnel"].auth = {AuthType::hmac_sha512, {{255, "s3cret-long"}}, net::LongSecret::rfc5709};
  EXPECT_TRUE(every_key().router.ospf.ipv4 == expected);
}

TEST(Printing, YamlAndJsonLoadAgainWithoutTheirSecrets) {
  std::string text = source_file("tests/unit/config/every_key.yaml");
  for (const char* secret : {"s3cret-one", "s3cret-two", "s3cret-long", "s3cret-bfd", "s3cret-lan", "s3cret"})
    text = replaced(text, secret, "(hidden)");
  for (const std::string& printed : {to_yaml(every_key()), to_json(every_key())}) {
    EXPECT_THAT(printed, Not(HasSubstr("s3cret")));
    const Loaded again = load_bytes(printed, "/elsewhere/copy.yaml");
    EXPECT_EQ(accepted(again), parsed(text));
    EXPECT_THAT(lines_of(again.warnings), testing::Contains(HasSubstr("put the real one back")).Times(6));
  }
}

TEST(Printing, DefaultsAreLeftOut) {
  const Config config =
      parsed(two_interfaces + "icmp: {rate: 1000}\nrip: {default_originate: true, interfaces: {lan: {cost: 1}}}");
  EXPECT_EQ(to_yaml(config),
            "version: 1\n" + two_interfaces + "rip:\n  default_originate: {}\n  interfaces: {lan: {}}\n");
}

TEST(Printing, NamesThatYamlWouldMisreadLoadAgain) {
  for (const char* name :
       {"no", "null", "'null'", "~", "010", "a:b", "#1", "*x", "\\\"q", "caf\u00e9", "[", "-", "a,b"}) {
    const Config config = parsed(fmt::format(
        R"(interfaces: {{"{0}": {{port: {{tap: t}}}}}}{1}routes: {{prefix: default, interface: "{0}"}})", name, '\n'));
    EXPECT_EQ(parsed(to_yaml(config)), config) << name;
    EXPECT_EQ(parsed(to_json(config)), config) << name;
  }
}

TEST(Secrets, ComeFromFilesAndArePrintedAsThose) {
  const test::ScratchFolder folder;
  const std::string text =
      two_interfaces + "rip: {interfaces: {lan: {auth: {type: md5, keys: {id: 1, secret_file: key}}}}}";
  const std::string path = folder.write("hopd.yaml", text);
  EXPECT_THAT(lines_of(load(path).errors), ElementsAre(HasSubstr("key': No such file or directory")));

  folder.write("key", "open sesame\r\n");
  const Config config = accepted(load(path));
  EXPECT_EQ(config.router.rip.ipv4.interfaces.at("lan").auth.keys.at(0).secret, "open sesame");
  EXPECT_THAT(to_yaml(config), Not(HasSubstr("sesame")));
  EXPECT_EQ(parsed(to_yaml(config)), config);
}

TEST(Secrets, OfBfdComeFromFilesToo) {
  const test::ScratchFolder folder;
  folder.write("key", "open sesame\n");
  const Config config = accepted(
      load(folder.write("hopd.yaml", two_interfaces + "bfd: {auth: {type: keyed-sha1, keys: {secret_file: key}}}")));
  EXPECT_EQ(config.router.bfd.auth.keys.at(0).secret, "open sesame");
  EXPECT_THAT(to_yaml(config), Not(HasSubstr("sesame")));
  EXPECT_EQ(parsed(to_yaml(config)), config);
}

TEST(Warnings, NameBfdSettingsThatNoSessionUses) {
  const auto warnings = [](const std::string& text) {
    return lines_of(load_bytes(two_interfaces + text, "f").warnings);
  };
  const std::string route = "routes: [{prefix: default, via: 192.0.2.9, bfd: true}]\n";
  EXPECT_THAT(warnings("bfd: {interval: 50ms}"), ElementsAre(HasSubstr("nothing asks for BFD, so")));
  EXPECT_THAT(warnings(route + "bfd: {interfaces: {lan: {interval: 50ms}}}"), IsEmpty());
  EXPECT_THAT(warnings(route + "bfd: {interfaces: {wan: {interval: 50ms}}}"), ElementsAre(HasSubstr("BFD on 'wan'")));
  EXPECT_THAT(warnings("ospf: {areas: {0: {interfaces: {lan: {passive: true, bfd: true}}}}}"),
              ElementsAre(HasSubstr("'lan' is passive")));
}

TEST(Secrets, AreNotQuotedByErrors) {
  for (const char* auth :
       {"sesame", "{type: md5, keys: sesame}", "{type: md5, keys: [sesame]}", "{type: md5, key: sesame}",
        "{type: md5, keys: {secret: open,sesame}}", "{type: md5, keys: {secret:sesame}}",
        "{type: md5, keys: {secret sesame}}", "{type: md5, keys: {secret: sesame-is-too-long}}",
        "{type: md5, keys: {secret: *sesame}}", "{type: md5, keys: {secret: [sesame]}}"}) {
    const auto errors = errors_in(two_interfaces + fmt::format("rip: {{interfaces: {{lan: {{auth: {}}}}}}}", auth));
    EXPECT_THAT(errors, testing::AllOf(Not(IsEmpty()), testing::Each(Not(HasSubstr("sesame"))))) << auth;
  }
}

}  // namespace
}  // namespace hopd::config
