#pragma once

#include <functional>
#include <random>

#include "hopd/filter/names.hpp"

namespace hopd::test {

/// Random rules, and keys that lie at their edges. Values come from small pools, so that rules overlap and match.
class RandomFilters {
 public:
  using SomeAddress = std::function<net::IpAddress(net::Family)>;

  RandomFilters(std::mt19937& random, SomeAddress address) : random_(random), address_(std::move(address)) {}

  /// Each field is left open in one of `strictness` rules.
  filter::Rule rule(unsigned strictness) {
    using enum filter::Fragments;
    const auto sometimes = [&](unsigned rarity, auto make) {
      std::vector<decltype(make())> values(!one_in(strictness) && one_in(rarity) ? 1 + random_() % 3 : 0);
      std::ranges::generate(values, make);
      return values;
    };
    const auto addresses = [&] {
      filter::Addresses made{sometimes(1, [&] { return prefix(); })};
      if (!one_in(8)) return made;
      made.files.push_back(
          {"file", std::make_shared<std::vector<net::IpPrefix>>(sometimes(1, [&] { return prefix(); }))});
      return made;
    };
    const auto ports = [&] {
      const std::uint16_t one = port(), other = one_in(2) ? one : port();
      return filter::PortRange{std::min(one, other), std::max(one, other)};
    };
    const auto types = filter::icmp_type_names();
    return {.action = action(),
            .source = addresses(),
            .destination = addresses(),
            .protocols = sometimes(2, [&] { return protocol(); }),
            .source_ports = sometimes(6, ports),
            .destination_ports = sometimes(3, ports),
            .established = one_in(8) ? std::optional{one_in(2)} : std::nullopt,
            .icmp_types = sometimes(10, [&] { return types[random_() % types.size()].value; }),
            .dscps = sometimes(6, [&] { return dscp(); }),
            .fragments = sometimes(6, [&] {
              return one_of({none, any, first, later});
            })};
  }

  filter::List list(std::size_t size, unsigned strictness) {
    filter::List made{"random", action()};
    while (made.rules.size() < size) made.rules.push_back(rule(strictness));
    return made;
  }

  /// Its addresses are mostly at the ends of the rule's prefixes, just inside or just outside.
  filter::Key key_near(const filter::Rule& rule) {
    using enum filter::Piece;
    const net::Family family = one_of({net::Family::ipv4, net::Family::ipv6});
    const auto near = [&](const filter::Addresses& addresses) {
      net::IpAddress address = address_(family);
      addresses.for_each([&](net::IpPrefix prefix) {
        if (prefix.family() != family || one_in(4)) return;
        const auto first = prefix.address().value(), last = prefix.last().value();
        address = address.with_value(one_of({first, last, first, last, first - 1, last + 1}));
      });
      return address;
    };
    return {.source = near(rule.source),
            .destination = near(rule.destination),
            .protocol = protocol(),
            .source_port = port(),
            .destination_port = port(),
            .detail = one_in(4) ? static_cast<std::uint8_t>(random_()) : one_of<std::uint8_t>({0, 2, 3, 4, 8, 16, 128}),
            .dscp = dscp(),
            .piece = one_of({whole, whole, whole, first, later})};
  }

 private:
  bool one_in(unsigned n) { return random_() % n == 0; }
  template <typename T>
  T one_of(std::initializer_list<T> values) {
    return values.begin()[random_() % values.size()];
  }

  filter::Action action() { return static_cast<filter::Action>(random_() % 4 % 3); }
  std::uint8_t protocol() { return one_of<std::uint8_t>({0, 1, 6, 6, 6, 17, 17, 58, 132, 255}); }
  std::uint8_t dscp() { return one_of<std::uint8_t>({0, 0, 1, 31, 32, 63}); }
  std::uint16_t port() { return one_of<std::uint16_t>({0, 1, 21, 22, 23, 31, 32, 4352, 32768, 65534, 65535}); }
  net::IpPrefix prefix() {
    const net::IpAddress address = address_(one_of({net::Family::ipv4, net::Family::ipv6}));
    return {address, one_in(4) ? address.bits() : static_cast<unsigned>(random_() % address.bits())};
  }

  std::mt19937& random_;
  SomeAddress address_;
};

}  // namespace hopd::test
