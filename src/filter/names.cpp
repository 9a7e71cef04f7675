#include "hopd/filter/names.hpp"

#include <algorithm>
#include <array>

namespace hopd::filter {
namespace {

template <typename T>
std::string name_or(std::span<const Named<T>> names, const T& value, unsigned number) {
  const auto found = std::ranges::find(names, value, &Named<T>::value);
  return found != names.end() ? std::string{found->name} : std::to_string(number);
}

/// Appends " KEY A,B" for a field that is set.
template <typename Values, typename Text>
void add_condition(std::string& text, std::string_view key, const Values& values, Text text_of) {
  if (values.empty()) return;
  text.append(text.empty() ? "" : " ").append(key);
  for (const auto& value : values) text.append(&value == values.data() ? " " : ",").append(text_of(value));
}

}  // namespace

std::span<const Named<std::uint8_t>> protocol_names() {
  static constexpr Named<std::uint8_t> names[] = {
      {"icmp", 1}, {"igmp", 2},    {"tcp", 6},   {"udp", 17},  {"dccp", 33},  {"gre", 47},   {"esp", 50},
      {"ah", 51},  {"icmpv6", 58}, {"ospf", 89}, {"pim", 103}, {"vrrp", 112}, {"sctp", 132}, {"udplite", 136}};
  return names;
}

std::span<const Named<IcmpType>> icmp_type_names() {
  static constexpr Named<IcmpType> names[] = {{"echo-request", {8, 128}},
                                              {"echo-reply", {0, 129}},
                                              {"destination-unreachable", {3, 1}},
                                              {"packet-too-big", {std::nullopt, 2}},
                                              {"time-exceeded", {11, 3}},
                                              {"parameter-problem", {12, 4}},
                                              {"redirect", {5, 137}},
                                              {"router-solicitation", {10, 133}},
                                              {"router-advertisement", {9, 134}},
                                              {"source-quench", {4, std::nullopt}},
                                              {"timestamp-request", {13, std::nullopt}},
                                              {"timestamp-reply", {14, std::nullopt}}};
  return names;
}

std::span<const Named<std::uint8_t>> dscp_names() {
  static constexpr Named<std::uint8_t> names[] = {
      {"cs0", 0},   {"cs1", 8},   {"cs2", 16},  {"cs3", 24},  {"cs4", 32},  {"cs5", 40},  {"cs6", 48},
      {"cs7", 56},  {"af11", 10}, {"af12", 12}, {"af13", 14}, {"af21", 18}, {"af22", 20}, {"af23", 22},
      {"af31", 26}, {"af32", 28}, {"af33", 30}, {"af41", 34}, {"af42", 36}, {"af43", 38}, {"ef", 46}};
  return names;
}

std::string_view name(Action action) {
  constexpr std::array<std::string_view, 3> names{"accept", "drop", "reject"};
  return names[static_cast<std::size_t>(action)];
}

std::string_view name(Fragments fragments) {
  constexpr std::array<std::string_view, 4> names{"false", "true", "first", "later"};
  return names[static_cast<std::size_t>(fragments)];
}

std::string protocol_text(std::uint8_t protocol) { return name_or(protocol_names(), protocol, protocol); }
std::string icmp_type_text(const IcmpType& type) { return name_or(icmp_type_names(), type, type.ipv4.value_or(0)); }
std::string dscp_text(std::uint8_t dscp) { return name_or(dscp_names(), dscp, dscp); }

std::string to_string(PortRange ports) {
  return ports.first == ports.last ? std::to_string(ports.first) : fmt::format("{}-{}", ports.first, ports.last);
}

std::string label_of(const List& list, std::size_t rule) {
  if (rule == list.rules.size()) return "default";
  return list.rules[rule].name.empty() ? std::to_string(rule + 1) : list.rules[rule].name;
}

std::string conditions_text(const Rule& rule) {
  const auto text_of = [](const auto& value) { return to_string(value); };
  const auto path_of = [](const PrefixFile& file) { return file.path; };
  std::string text;
  add_condition(text, "source", rule.source.prefixes, text_of);
  add_condition(text, "source_file", rule.source.files, path_of);
  add_condition(text, "destination", rule.destination.prefixes, text_of);
  add_condition(text, "destination_file", rule.destination.files, path_of);
  add_condition(text, "protocol", rule.protocols, protocol_text);
  add_condition(text, "source_port", rule.source_ports, text_of);
  add_condition(text, "destination_port", rule.destination_ports, text_of);
  if (rule.established) {
    add_condition(text, "established", std::array{*rule.established}, [](bool is) { return is ? "true" : "false"; });
  }
  add_condition(text, "icmp_type", rule.icmp_types, icmp_type_text);
  add_condition(text, "dscp", rule.dscps, dscp_text);
  add_condition(text, "fragment", rule.fragments, [](Fragments fragments) { return name(fragments); });
  return text;
}

std::string to_string(const Key& key) {
  const std::string protocol = protocol_text(key.protocol);
  if (key.piece == Piece::later)
    return fmt::format("{} {} > {}, later fragment", protocol, key.source, key.destination);
  if (is_icmp(key.protocol))
    return fmt::format("{} {} > {} type {}", protocol, key.source, key.destination, key.detail);
  if (!has_ports(key.protocol)) return fmt::format("{} {} > {}", protocol, key.source, key.destination);
  return fmt::format("{} {} port {} > {} port {}", protocol, key.source, key.source_port, key.destination,
                     key.destination_port);
}

}  // namespace hopd::filter
