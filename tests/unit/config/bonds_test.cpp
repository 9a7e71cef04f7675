#include "unit/config/loading.hpp"

namespace hopd::config {
namespace {

std::string with_bond(std::string_view keys, std::string_view more = "") {
  return fmt::format("bonds:\n  up: {{{}}}\ninterfaces:\n  core: {{port: {{bond: up}}}}\n{}", keys, more);
}

const std::string two_members = "members: [{linux: eth1}, {pci: '03:00.0'}]";

std::vector<std::string> warnings_about(const std::string& text) { return lines_of(load_bytes(text, "f").warnings); }

TEST(BondKeys, AreReadWithTheirDefaults) {
  const router::Settings router = parsed(with_bond(two_members)).router;
  const link::BondSettings expected{
      .name = "up",
      .members = {{link::PortKind::kernel, "eth1"}, {link::PortKind::pci, "0000:03:00.0"}},
      .mode = link::BondMode::lacp,
      .rate = link::LacpRate::fast,
      .min_links = 1};
  EXPECT_TRUE(router.bonds == std::vector{expected});
  EXPECT_TRUE(router.interfaces.at(0).port == expected.port());
  EXPECT_THAT(warnings_about(with_bond(two_members)), IsEmpty());
}

TEST(BondKeys, EachMistakeGetsOneErrorThatNamesIt) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {with_bond("mode: lacp"), "'members'"},
      {with_bond("members: []"), "a bond needs a member"},
      {with_bond("members: [eth1]"), "expected one of {linux: NAME}"},
      {with_bond("members: [{bond: up}]"), "'bond'"},
      {with_bond("members: [{linux: eth1}, {linux: eth1}]"), "linux:eth1 is already a member of bond 'up'"},
      {with_bond("members: [{linux: eth1}, {tap: eth1}]"), "linux:eth1 is already a member of bond 'up'"},
      {with_bond(two_members, "  lan: {port: {linux: eth1}, vlan: 5}"), "already a member of bond 'up'"},
      {with_bond(two_members, "  lan: {port: {bond: up}}"), "bond:up untagged already carries interface 'core'"},
      {with_bond(two_members, "  lan: {port: {bond: upp}}"), "bond 'upp' does not exist; did you mean 'up'?"},
      {with_bond(two_members, "  eth1: {port: {linux: eth9}, kernel: true}"), "linux:eth1"},
      {with_bond(two_members + ", min_links: 3"), "only 2 of 3 members"},
      {with_bond(two_members + ", mode: round-robin"), "active-backup"},
      {with_bond(two_members + ", mac: '01:00:5e:00:00:01'"), "multicast"},
      {"interfaces: {core: {port: {bond: up}}}", "add it to 'bonds'"},
  };
  for (const auto& [text, message] : cases) EXPECT_THAT(errors_in(text), ElementsAre(HasSubstr(message))) << text;
}

TEST(BondKeys, BondsAndTheirMembersAreLimited) {
  const auto many = [](unsigned bonds, unsigned members) {
    std::string text = "interfaces: {}\nbonds:\n";
    for (unsigned bond = 0; bond < bonds; ++bond) {
      text += fmt::format("  b{}:\n    members:\n", bond);
      for (unsigned member = 0; member < members; ++member) text += fmt::format("    - linux: e{}x{}\n", bond, member);
    }
    return errors_in(text);
  };
  EXPECT_THAT(many(16, 2), IsEmpty());
  EXPECT_THAT(many(17, 1), ElementsAre(HasSubstr("17 bonds are too many")));
  EXPECT_THAT(many(11, 3), ElementsAre(HasSubstr("too many ports")));
}

TEST(BondKeys, WhatDoesNothingGetsAWarning) {
  EXPECT_THAT(warnings_about(with_bond(two_members + ", mode: active-backup, rate: slow")),
              ElementsAre(HasSubstr("'rate' does nothing")));
  EXPECT_THAT(warnings_about(two_interfaces + "bonds: {idle: {members: {linux: eth3}}}"),
              ElementsAre(HasSubstr("no interface uses bond 'idle'")));
  EXPECT_THAT(warnings_about(with_bond(two_members, "  big: {port: {bond: up}, vlan: 5, mtu: 9000}")),
              ElementsAre(HasSubstr("a linux port's MTU ends at")));
}

}  // namespace
}  // namespace hopd::config
