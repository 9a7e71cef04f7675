#include <gtest/gtest.h>

#include <set>

#include "hopd/filter/analysis.hpp"
#include "support/literals.hpp"
#include "support/random_filters.hpp"

namespace hopd::filter {
namespace {

class RandomLists : public testing::Test {
 protected:
  /// Mostly bytes at the edges of a node and of its cells, so that prefixes nest and touch.
  net::IpAddress some_address(net::Family family) {
    constexpr std::array<std::uint8_t, 8> edges{0, 0, 0, 31, 32, 255, 255, 255};
    Value value = 0;
    for (unsigned bit = 0; bit < net::address_bits(family); bit += 8) {
      value = value << 8 | (random_() % 8 == 0 ? random_() % 256 : edges[random_() % edges.size()]);
    }
    return net::IpAddress::unspecified(family).with_value(value);
  }

  Key some_key(const List& list) {
    return make_.key_near(list.rules.empty() ? Rule{} : list.rules[random_() % list.rules.size()]);
  }

  /// Gives the rules that decided.
  std::set<std::size_t> hold_to_the_literal_loop(const List& list, std::size_t keys) {
    Budget budget{max_bytes};
    const Classifier classifier{list.rules, budget};
    std::set<std::size_t> deciding;
    for (std::size_t i = 0; i < keys && !HasFailure(); ++i) {
      const Key key = some_key(list);
      const std::size_t expected = first_match(list, key);
      EXPECT_EQ(classifier.first_match(key), expected) << to_string(key) << ", among " << list.rules.size();
      deciding.insert(expected);
    }
    return deciding;
  }

  std::mt19937 random_{17};
  test::RandomFilters make_{random_, [this](net::Family family) { return some_address(family); }};
};

TEST_F(RandomLists, ShortOnesCompileToTheLiteralFirstMatch) {
  std::size_t deciding = 0;
  for (std::size_t round = 0; round < 300; ++round) {
    deciding += hold_to_the_literal_loop(make_.list(round % 10, 1 + round % 4), 150).size();
  }
  EXPECT_GT(deciding, 600) << "the rules hardly ever matched";
}

TEST_F(RandomLists, SoDoThoseAroundOneWordAndLonger) {
  for (const std::size_t size : {63, 64, 65, 128, 129, 400}) {
    EXPECT_GT(hold_to_the_literal_loop(make_.list(size, 50), 1000).size(), 20) << size;
  }
}

TEST_F(RandomLists, APacketMadeForAKeyMeetsTheSameRule) {
  const List list = make_.list(100, 4);
  for (std::size_t round = 0; round < 2000; ++round) {
    const Key key = some_key(list);
    if (key.source.is_ipv6() && net::ipv6::is_extension(key.protocol)) continue;
    const net::Buffer packet = packet_with(key);
    const Reading read = read_key(net::IpPacket::parse(packet).value());
    ASSERT_FALSE(read.evasion);
    ASSERT_EQ(to_string(read.key), to_string(key));
    ASSERT_EQ(std::pair(read.key.piece, read.key.dscp), std::pair(key.piece, key.dscp));
    ASSERT_EQ(first_match(list, read.key), first_match(list, key));
  }
}

/// There, a bit of a summary stands for several words.
TEST_F(RandomLists, SoDoThoseOfThousands) {
  List list;
  for (std::uint32_t i = 0; i < 4200; ++i) {
    const auto host = [&](unsigned among) { return net::IpPrefix::host(net::Ipv4Address(random_() % among)); };
    list.rules.push_back({.source = {{host(40)}}, .destination = {{host(4000)}}, .protocols = {17, 6, 1}});
  }
  EXPECT_GT(*std::prev(hold_to_the_literal_loop(list, 1200).end(), 2), 4096);
}

TEST_F(RandomLists, ARuleThatIsCalledHiddenNeverDecides) {
  std::size_t hidden = 0;
  for (std::size_t round = 0; round < 60; ++round) {
    const List list = make_.list(20, 2);
    for (const auto [rule, by] : hidden_rules(list)) {
      ++hidden;
      for (int i = 0; i < 100; ++i) {
        const Key key = make_.key_near(list.rules[rule]);
        ASSERT_TRUE(!matches(list.rules[rule], key) || matches(list.rules[by], key)) << to_string(key);
      }
    }
  }
  EXPECT_GT(hidden, 50);
}

TEST_F(RandomLists, ABlocklistHoldsExactlyItsPrefixes) {
  auto prefixes = std::make_shared<std::vector<net::IpPrefix>>();
  std::set<net::IpAddress> hosts;
  while (hosts.size() < 20'000) hosts.insert(net::Ipv4Address(random_() % (1U << 22)));
  for (const net::IpAddress host : hosts) prefixes->push_back(net::IpPrefix::host(host));
  const std::vector<Rule> rules{{.source = {.files = {{"file", prefixes}}}}};
  Budget budget{max_bytes};
  const Classifier classifier{rules, budget};
  for (const net::IpAddress host : hosts) {
    for (const net::IpAddress source : {host, host.with_value(host.value() + 1)}) {
      ASSERT_EQ(classifier.first_match({.source = source}), hosts.contains(source) ? 0 : 1) << source;
    }
  }
}

TEST_F(RandomLists, CompilingStopsAtTheListThatExceedsTheMemory) {
  Settings settings{{make_.list(5, 50), make_.list(200, 50), make_.list(5, 50)}};
  Budget budget{max_bytes};
  const Classifier first{settings.lists[0].rules, budget};
  const std::size_t needed = max_bytes - budget.left();
  EXPECT_EQ(compile(settings, needed - 1), 0);
  EXPECT_EQ(compile(settings, needed), 1);
  EXPECT_EQ(compile(settings), std::nullopt);
  EXPECT_EQ(settings.compiled.size(), 3);
}

}  // namespace
}  // namespace hopd::filter
