#pragma once

#include <span>

#include "hopd/filter/key.hpp"

// How rules and packets are spelled, in the configuration, in commands and in the log.

namespace hopd::filter {

template <typename T>
struct Named {
  std::string_view name;
  T value;
};

std::span<const Named<std::uint8_t>> protocol_names();
std::span<const Named<IcmpType>> icmp_type_names();
std::span<const Named<std::uint8_t>> dscp_names();

std::string_view name(Action action);
std::string_view name(Fragments fragments);

// Each gives the name, or else the number.
std::string protocol_text(std::uint8_t protocol);
std::string icmp_type_text(const IcmpType& type);
std::string dscp_text(std::uint8_t dscp);
/// "22" or "2200-2299".
std::string to_string(PortRange ports);

/// The rule's name, else its number from 1, or "default".
std::string label_of(const List& list, std::size_t rule);
/// Such as "source 10.0.0.0/8 protocol tcp destination_port 22,80". Empty for a rule that matches all.
std::string conditions_text(const Rule& rule);
/// Such as "tcp 192.0.2.1 port 1024 > 198.51.100.1 port 22".
std::string to_string(const Key& key);

}  // namespace hopd::filter
