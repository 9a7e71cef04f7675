#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "hopd/net/prefix.hpp"

namespace hopd::filter {

/// One for each direction of each interface.
inline constexpr std::size_t max_lists = 8192;
// Over all lists.
inline constexpr std::size_t max_rules = 10'000;
/// A file counts once for each rule that names it.
inline constexpr std::size_t max_prefixes = 1'000'000;
/// Of the compiled form.
inline constexpr std::size_t max_bytes = std::size_t{256} << 20;

inline constexpr std::uint32_t max_rate = 100'000'000;

enum class Action : std::uint8_t { accept, drop, reject };

/// Which fragments a rule is for. `none` is a whole packet.
enum class Fragments : std::uint8_t { none, any, first, later };

struct PortRange {
  std::uint16_t first = 0;
  std::uint16_t last = 0;

  bool operator==(const PortRange&) const = default;
};

/// A message's number in ICMP and in ICMPv6, where it has one.
using IcmpType = net::PerFamily<std::optional<std::uint8_t>>;

struct PrefixFile {
  std::string path;
  /// Sorted, each once. Null until the file is read.
  std::shared_ptr<const std::vector<net::IpPrefix>> prefixes;

  bool operator==(const PrefixFile& other) const {
    return path == other.path &&
           (prefixes && other.prefixes ? *prefixes == *other.prefixes : prefixes == other.prefixes);
  }
};

/// Without a prefix and without a file it holds every address. An empty file holds none.
struct Addresses {
  std::vector<net::IpPrefix> prefixes;
  std::vector<PrefixFile> files;

  bool is_any() const { return prefixes.empty() && files.empty(); }
  template <typename Visit>
  void for_each(Visit visit) const {
    for (const net::IpPrefix prefix : prefixes) visit(prefix);
    for (const PrefixFile& file : files) {
      for (const net::IpPrefix prefix : *file.prefixes) visit(prefix);
    }
  }

  bool operator==(const Addresses&) const = default;
};

/// A packet matches when each field that is set has a value that fits it. Ports, `established` and ICMP types fit no
/// packet of another protocol, and no fragment but the first.
struct Rule {
  Action action = Action::drop;
  std::string name;
  Addresses source;
  Addresses destination;
  std::vector<std::uint8_t> protocols;
  std::vector<PortRange> source_ports;
  std::vector<PortRange> destination_ports;
  /// TCP with ACK or RST, or with neither.
  std::optional<bool> established;
  std::vector<IcmpType> icmp_types;
  std::vector<std::uint8_t> dscps;
  std::vector<Fragments> fragments;
  /// Packets a second. The excess is dropped.
  std::optional<std::uint32_t> rate;
  bool log = false;

  bool has_ports() const { return !source_ports.empty() || !destination_ports.empty(); }
  bool operator==(const Rule&) const = default;
};

/// The first rule that matches decides. The default counts as the rule after the last.
struct List {
  std::string name;
  Action default_action = Action::drop;
  std::vector<Rule> rules;

  Action action_of(std::size_t rule) const { return rule < rules.size() ? rules[rule].action : default_action; }
  bool operator==(const List&) const = default;
};

class CompiledList;

struct Settings {
  std::vector<List> lists;
  /// One for each list. `compile` fills it in, which is too slow for the control thread.
  std::vector<std::shared_ptr<const CompiledList>> compiled;

  bool operator==(const Settings& other) const { return lists == other.lists; }
};

/// Gives the position of the list at which `byte_limit` ran out, and then leaves `compiled` incomplete.
std::optional<std::size_t> compile(Settings& settings, std::size_t byte_limit = max_bytes);

}  // namespace hopd::filter
