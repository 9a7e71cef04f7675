#include "hopd/config/difference.hpp"
#include "unit/config/loading.hpp"

namespace hopd::config {
namespace {

const std::string filtered_interfaces =
    "interfaces:\n"
    "  wan: {port: {linux: eth2}, addresses: [198.51.100.1/24], ipv6: true, filter_in: edge}\n";

std::string with_rules(std::string_view rules, std::string_view otherwise = "accept") {
  return fmt::format("{}filters:\n  edge: {{default: {}, rules: [{}]}}\n", filtered_interfaces, otherwise, rules);
}

std::vector<std::string> filter_warnings(const std::string& text) {
  const Loaded loaded = load_bytes(text, "f");
  accepted(loaded);
  return lines_of(loaded.warnings);
}

std::vector<std::string> changes_between(const Config& before, const Config& after) {
  std::vector<std::string> lines;
  for (const Change& change : compare(before, after).changes) lines.push_back(to_string(change));
  return lines;
}

TEST(Filters, RulesThatCannotMeanWhatTheySayAreErrors) {
  const std::pair<std::string_view, std::string_view> cases[] = {
      {"source: []", "remove the key to match any"},
      {"destination_port: ", "remove the key to match any"},
      {"destination_port: 30-20", "write 20-30"},
      {"destination_port: 65536", "is not a port"},
      {"protocol: tpc", "or a number up to 255"},
      {"dscp: 64", "expected 0 to 63"},
      {"protocol: [tcp, gre], source_port: 1", "not for protocol gre"},
      {"protocol: udp, established: true", "'established' is for tcp"},
      {"icmp_type: echo-reply, destination_port: 1", "make two rules"},
      {"icmp_type: 3", "another type in each family"},
      {"protocol: icmp, icmp_type: packet-too-big", "write 'protocol: icmpv6'"},
      {"protocol: icmp, source: '::/0'", "write 'protocol: icmpv6'"},
      {"icmp_type: packet-too-big, source: 10.0.0.0/8", "packet-too-big belongs to IPv6"},
      {"fragment: later, destination_port: 1", "a later fragment has no header"},
      {"source: 10.0.0.0/8, destination: 'fc00::/7'", "of one family"},
      {"rate: 5", "write 'action: accept'"},
      {"name: 7", "choose another"},
      {"name: a}, {action: drop, name: a", "an earlier rule is called 'a'"},
      {"source_file: /nonexistent", "cannot read the prefix file"},
  };
  for (const auto& [keys, message] : cases) {
    EXPECT_THAT(errors_in(with_rules(fmt::format("{{action: drop, {}}}", keys))), ElementsAre(HasSubstr(message)));
  }
  EXPECT_THAT(errors_in(filtered_interfaces + "filters: {edge: {}}"), ElementsAre(HasSubstr("'default' is missing")));
  EXPECT_THAT(errors_in(replaced(with_rules(""), "in: edge", "out: edg")),
              ElementsAre(HasSubstr("did you mean 'edge'")));
}

TEST(Filters, AnExtensionHeaderAsProtocolGetsAWarning) {
  EXPECT_THAT(filter_warnings(with_rules("{action: drop, protocol: 43}")), ElementsAre(HasSubstr("look behind it")));
  EXPECT_THAT(filter_warnings(with_rules("{action: drop, protocol: [6, 44]}")),
              ElementsAre(HasSubstr("fragment: true")));
  EXPECT_THAT(filter_warnings(with_rules("{action: drop, protocol: 0, source: 0.0.0.0/0}")), IsEmpty());
}

TEST(Filters, AHiddenRuleIsNamedWithTheRuleThatHidesIt) {
  const auto second_is_hidden = [](std::string_view first, std::string_view second) {
    const auto warnings =
        filter_warnings(with_rules(fmt::format("{{action: drop, {}}}, {{action: accept, {}}}", first, second)));
    return warnings.size() == 1 && warnings[0].find("rule 2 is never reached, as rule 1 matches") != std::string::npos;
  };
  EXPECT_TRUE(second_is_hidden("source: 10.0.0.0/8", "source: 10.1.0.0/16, protocol: tcp"));
  EXPECT_TRUE(second_is_hidden("source: [10.0.0.0/9, 10.128.0.0/9]", "source: 10.0.0.0/8"));
  EXPECT_TRUE(second_is_hidden("destination: 0.0.0.0/0", "source: 10.0.0.0/8"));
  EXPECT_TRUE(second_is_hidden("destination_port: 1-1023", "protocol: udp, destination_port: [53, 123]"));
  EXPECT_TRUE(second_is_hidden("protocol: tcp", "established: true"));
  EXPECT_FALSE(second_is_hidden("source: 10.0.0.0/8", "source: [10.1.0.0/16, 12.0.0.0/8]"));
  EXPECT_FALSE(second_is_hidden("source: 10.1.0.0/16", "source: 10.0.0.0/8"));
  EXPECT_FALSE(second_is_hidden("source: 0.0.0.0/0", "protocol: tcp"));
  EXPECT_FALSE(second_is_hidden("destination_port: 0-65535", "protocol: tcp"));
}

TEST(Filters, AListThatStopsAProtocolOnItsInterfaceGetsAWarning) {
  const std::string ospf = "ospf: {areas: {0: {interfaces: {wan: {}}}}}\n";
  const auto warnings = [](const std::string& protocols, std::string_view rules) {
    return filter_warnings(with_rules(rules, "drop") + protocols);
  };
  EXPECT_THAT(warnings(ospf, ""),
              ElementsAre(HasSubstr("the default of filter 'edge' stops the OSPF that runs on 'wan'")));
  EXPECT_THAT(warnings(ospf, "{action: accept, protocol: ospf, source: 198.51.100.77}"), IsEmpty());
  EXPECT_THAT(warnings(ospf, "{action: accept, protocol: ospf, source: 203.0.113.0/24}"),
              ElementsAre(HasSubstr("OSPF")));
  EXPECT_THAT(warnings(ospf, "{action: accept, destination: 224.0.0.0/24}"), ElementsAre(HasSubstr("to 198.51.100.1")));
  EXPECT_THAT(warnings(ospf, "{action: drop, name: groups, destination: 224.0.0.0/4}, {action: accept}"),
              ElementsAre(HasSubstr("rule groups of filter 'edge' stops the OSPF that runs on 'wan', to 224.0.0.5")));
  EXPECT_THAT(warnings(replaced(ospf, "wan: {}", "wan: {passive: true}"), ""), IsEmpty());

  const std::string rip = "rip: {interfaces: {wan: {bfd: true}}}\nripng: {interfaces: {wan: {}}}\n";
  EXPECT_THAT(warnings(rip, "{action: accept, destination_port: 520}"),
              ElementsAre(HasSubstr("the BFD that"), HasSubstr("the RIPng that")));
  EXPECT_THAT(warnings(rip, "{action: accept, destination_port: [520-521, 3784]}"), IsEmpty());
  EXPECT_THAT(warnings("routes: [{prefix: default, via: 198.51.100.2, bfd: true}]", ""), ElementsAre(HasSubstr("BFD")));
}

TEST(Filters, AFileOfPrefixesIsReadCheckedAndCompared) {
  const test::ScratchFolder folder;
  const auto loaded_with = [&](std::string_view prefixes) {
    test::keep_seed("prefix_file", prefixes);
    folder.write("blocked", prefixes);
    return load(folder.write("hopd.yaml", with_rules("{action: drop, source_file: blocked}")));
  };
  const Config before =
      accepted(loaded_with("; a list\r\n10.0.0.0/8 ; SBL1\r\n\r\n2001:db8::/32 # too\r\n10.0.0.0/8\r\n1.2.3.4"));
  EXPECT_THAT(*before.router.filters.lists[0].rules[0].source.files[0].prefixes,
              ElementsAre("1.2.3.4/32"_net, "10.0.0.0/8"_net, "2001:db8::/32"_net6));
  EXPECT_THAT(changes_between(before, accepted(loaded_with("10.0.0.0/8\n9.9.9.9\n"))),
              ElementsAre(HasSubstr("blocked: 3 prefixes -> 2 prefixes (1 added, 2 removed)")));
  EXPECT_THAT(lines_of(loaded_with("10.0.0.0/8\n10.0.0.1/8\n").errors),
              ElementsAre(HasSubstr("blocked:2:1: '10.0.0.1/8' has host")));
  EXPECT_THAT(lines_of(loaded_with("# nothing\n").warnings), ElementsAre(HasSubstr("matches no packet")));
}

TEST(Filters, TooManyRulesOrPrefixesAreRefused) {
  const auto repeated = [](const std::string& rule, std::size_t count) {
    std::string rules = "&rule " + rule;
    while (--count > 0) rules += ", *rule";
    return with_rules(rules);
  };
  EXPECT_THAT(errors_in(repeated("{action: drop}", filter::max_rules + 1)), ElementsAre(HasSubstr("too many rules")));

  const test::ScratchFolder folder;
  std::string prefixes;
  for (std::uint32_t i = 1; i <= 2000; ++i) prefixes += fmt::format("{}\n", net::Ipv4Address{i});
  const std::string rule = fmt::format("{{action: drop, source_file: {}}}", folder.write("blocked", prefixes));
  EXPECT_THAT(errors_in(repeated(rule, filter::max_prefixes / 2000 + 1)), ElementsAre(HasSubstr("too many prefixes")));
}

TEST(Filters, ADifferenceListsOnlyTheRulesThatChanged) {
  const auto with_ports = [](std::initializer_list<int> ports) {
    std::string rules;
    for (const int port : ports) rules += fmt::format("{{action: drop, source_port: {}}}, ", port);
    return parsed(with_rules(rules));
  };
  EXPECT_THAT(changes_between(with_ports({1, 2, 3}), with_ports({1, 9, 2, 3})),
              ElementsAre("+ filters.edge.rules.2: {action: drop, source_port: 9}"));
  EXPECT_THAT(changes_between(with_ports({1, 2, 3}), with_ports({1, 2})),
              ElementsAre("- filters.edge.rules.3: {action: drop, source_port: 3}"));
}

}  // namespace
}  // namespace hopd::config
