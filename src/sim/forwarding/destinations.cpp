#include "hopd/sim/destinations.hpp"

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>

#include "hopd/fib/fib.hpp"
#include "hopd/sim/machine.hpp"

namespace hopd::sim {
namespace {

using PrefixSet = boost::unordered_flat_set<net::IpPrefix>;

/// No route applies to these, whatever covers them.
constexpr std::array unroutable{"0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/3", "::/64", "fe80::/10", "ff00::/8"};

/// Also those that are down, so that a failure does not change the classes of what it takes away.
void add_configured(const router::Settings& settings, PrefixSet& prefixes) {
  const auto add_host = [&](net::IpAddress address) { prefixes.insert(net::IpPrefix::host(address)); };
  for (const link::InterfaceSettings& interface : settings.interfaces) {
    for (const net::InterfaceAddress& own : interface.addresses) {
      prefixes.insert(own.network());
      add_host(own.address);
    }
    for (const auto& [address, mac] : interface.neighbors) add_host(address);
    for (const auto& [address, entry] : interface.map) add_host(address);
  }
  for (const filter::List& list : settings.filters.lists) {
    for (const filter::Rule& rule : list.rules) {
      rule.destination.for_each([&](net::IpPrefix prefix) { prefixes.insert(prefix); });
    }
  }
}

/// An address of `sorted[at]` that none of the prefixes after it covers.
std::optional<net::IpAddress> uncovered_address(const std::vector<net::IpPrefix>& sorted, std::size_t at) {
  const net::IpPrefix prefix = sorted[at];
  const auto after = [](net::IpAddress address) { return address.with_value(address.value() + 1); };
  std::optional<net::IpAddress> lone;
  net::IpAddress free = prefix.address();
  for (auto next = sorted.begin() + static_cast<std::ptrdiff_t>(at) + 1;;) {
    const bool inside = next != sorted.end() && prefix.contains(*next);
    // A network's own address is a poor example of its hosts.
    if (!inside || next->address() > free) {
      if (free != prefix.address() || prefix.is_host()) return free;
      lone = free;
      free = after(free);
      continue;
    }
    if (next->last() == prefix.last()) return lone;
    free = after(next->last());
    next =
        std::lower_bound(next, sorted.end(), free, [](net::IpPrefix one, auto first) { return one.address() < first; });
  }
}

}  // namespace

std::vector<DestinationClass> classes_of(std::vector<net::IpPrefix> prefixes) {
  for (const net::Family family : net::families) prefixes.push_back(net::default_prefix(family));
  for (const char* text : unroutable) prefixes.push_back(*net::IpPrefix::parse(text));
  std::ranges::sort(prefixes);
  prefixes.erase(std::unique(prefixes.begin(), prefixes.end()), prefixes.end());

  std::vector<DestinationClass> classes;
  for (std::size_t i = 0; i < prefixes.size(); ++i) {
    const auto address = uncovered_address(prefixes, i);
    if (address && address->is_routable()) classes.push_back({prefixes[i], *address});
  }
  return classes;
}

std::vector<DestinationClass> destination_classes(const Fabric& fabric, const std::vector<net::IpPrefix>& more) {
  PrefixSet prefixes{more.begin(), more.end()};
  for (const Machine* machine : fabric.machines()) {
    add_configured(machine->settings, prefixes);
    if (machine->running()) machine->router().fib().for_each_prefix([&](net::IpPrefix one) { prefixes.insert(one); });
  }
  return classes_of({prefixes.begin(), prefixes.end()});
}

}  // namespace hopd::sim
