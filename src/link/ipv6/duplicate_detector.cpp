#include "link/ipv6/duplicate_detector.hpp"

#include <utility>

#include "link/ipv6/addresses.hpp"

namespace hopd::link {

void DuplicateDetector::on_interface(const Interface& interface, const Interface& before) {
  const bool runs = interface.usable() && interface.has_link() && interface.settings.dad_transmits != 0;
  const bool starts_over = !before.usable() || interface.is_other_link_than(before);
  for (const NeighborKey& key : keys_on(interface.id, tests_)) {
    const auto is_tested = [&](const AddressStatus& status) { return status.own.address == key.address; };
    if (!runs || starts_over || std::ranges::none_of(interface.ipv6_addresses, is_tested)) tests_.erase(key);
  }
  if (!runs) return;
  for (const auto& [own, state] : interface.ipv6_addresses) {
    if (state == AddressState::preferred && !starts_over) continue;
    const auto [test, is_new] = tests_.try_emplace({interface.id, own.address}, Test{state});
    if (is_new) probe(test->first, test->second);
  }
}

/// RFC 4862 5.4.3 and 5.4.4.
bool DuplicateDetector::receive(const Interface& interface, net::MacAddress from, const NeighborMessage& message) {
  const auto found = tests_.find({interface.id, message.target});
  if (found == tests_.end() || found->second.probes == 0) return false;
  Test& test = found->second;
  if (message.is_probe() && message.nonce == test.nonce) {
    context_.discovery_counters.add(DiscoveryEvent::looped_probes);
    return true;
  }
  const net::MacAddress station = message.mac.value_or(from);
  // One that is in use is defended, and the link may bring back its announcement.
  if (test.state == AddressState::preferred && (message.is_solicitation || station == interface.link_address()))
    return false;
  if (message.is_probe() || !message.is_solicitation) fail({interface.id, message.target}, test, station);
  return message.is_solicitation;
}

void DuplicateDetector::retry(const std::function<bool(const NeighborKey&)>& chosen) {
  for (auto& [key, test] : tests_) {
    if (test.probes == 0 && chosen(key)) probe(key, test);
  }
}

void DuplicateDetector::probe(const NeighborKey& key, Test& test) {
  const Interface& interface = context_.interfaces[key.interface];
  if (test.probes++ == 0) {
    // With the MAC address in it, routers that were given the same seed still differ.
    test.nonce = interface.mac.bytes;
    for (std::uint8_t& byte : test.nonce) byte ^= static_cast<std::uint8_t>(context_.random.next());
  }
  test.due = context_.scheduler.now() + probe_interval;
  timer_.start_within(probe_interval);
  const net::Ipv6Address target = key.address.ipv6();
  const NeighborMessage message{.destination = solicited_node(target), .target = target, .nonce = test.nonce};
  context_.discovery_counters.add(DiscoveryEvent::duplicate_probes_sent);
  context_.transmitter.send_to_all(interface, message.destination, message.encode());
}

void DuplicateDetector::fail(const NeighborKey& key, Test& test, net::MacAddress station) {
  test.probes = 0;
  test.due = context_.scheduler.now() + context_.random.between(shortest_pause, longest_pause);
  if (std::exchange(test.state, AddressState::duplicate) == AddressState::duplicate) return;
  context_.discovery_counters.add(DiscoveryEvent::duplicate_addresses);
  const Interface& interface = context_.interfaces[key.interface];
  context_.log.warning("{} on {} is a duplicate: {} has it too; {} until it is free", key.address, interface.name(),
                       name_of_station(interface, station),
                       key.address.is_link_local() ? "the interface carries no IPv6" : "it is not used");
  context_.interfaces.set_address_states({{{key.interface, key.address, AddressState::duplicate}}});
}

void DuplicateDetector::run_due() {
  const net::TimePoint now = context_.scheduler.now();
  std::vector<AddressVerdict> passed;
  for (auto at = tests_.begin(); at != tests_.end();) {
    auto& [key, test] = *at;
    const Interface& interface = context_.interfaces[key.interface];
    if (test.due <= now && test.probes >= interface.settings.dad_transmits) {
      if (test.state == AddressState::duplicate) {
        context_.log.info("{} on {} is no longer a duplicate", key.address, interface.name());
      }
      if (test.state != AddressState::preferred)
        passed.push_back({key.interface, key.address, AddressState::preferred});
      at = tests_.erase(at);
      continue;
    }
    if (test.due <= now) probe(key, test);
    timer_.start_within(test.due - now);
    ++at;
  }
  if (!passed.empty()) context_.interfaces.set_address_states(passed);
}

}  // namespace hopd::link
