#include "hopd/net/address.hpp"

#include <bit>
#include <charconv>

namespace hopd::net {
namespace {

/// Takes a decimal number without a leading zero from the front of `text`.
std::optional<unsigned> take_decimal(std::string_view& text, unsigned maximum) {
  unsigned value = 0;
  std::size_t digits = 0;
  for (; digits < text.size() && digits < 4 && text[digits] >= '0' && text[digits] <= '9'; ++digits) {
    value = value * 10 + (text[digits] - '0');
  }
  if (digits == 0 || value > maximum || (digits > 1 && text[0] == '0')) return std::nullopt;
  text.remove_prefix(digits);
  return value;
}

bool take_separator(std::string_view& text, char separator) {
  if (!text.starts_with(separator)) return false;
  text.remove_prefix(1);
  return true;
}

std::optional<Ipv4Address> take_address(std::string_view& text) {
  std::uint32_t value = 0;
  for (int position = 0; position < 4; ++position) {
    if (position > 0 && !take_separator(text, '.')) return std::nullopt;
    const auto octet = take_decimal(text, 255);
    if (!octet) return std::nullopt;
    value = value << 8 | *octet;
  }
  return Ipv4Address{value};
}

}  // namespace

std::optional<Ipv4Address> Ipv4Address::parse(std::string_view text) {
  const auto address = take_address(text);
  return text.empty() ? address : std::nullopt;
}

std::optional<std::uint8_t> length_of_mask(Ipv4Address mask) {
  const auto length = static_cast<std::uint8_t>(std::countl_one(mask.value()));
  if (mask.value() != mask_of_length(length)) return std::nullopt;
  return length;
}

std::optional<InterfaceAddress> InterfaceAddress::parse(std::string_view text) {
  const auto address = take_address(text);
  if (!address || !take_separator(text, '/')) return std::nullopt;
  const auto length = take_decimal(text, 32);
  if (!length || !text.empty()) return std::nullopt;
  return InterfaceAddress{*address, static_cast<std::uint8_t>(*length)};
}

std::optional<Prefix> Prefix::parse(std::string_view text) {
  const auto parsed = InterfaceAddress::parse(text);
  if (!parsed || parsed->network().address() != parsed->address) return std::nullopt;
  return parsed->network();
}

std::optional<MacAddress> MacAddress::parse(std::string_view text) {
  const bool dotted = text.size() == 14;
  if (!dotted && text.size() != 17) return std::nullopt;
  const char separator = dotted ? '.' : text[2] == '-' ? '-' : ':';
  const std::size_t bytes_per_group = dotted ? 2 : 1;
  MacAddress mac;
  for (std::size_t i = 0; i < mac.bytes.size(); ++i) {
    if (i > 0 && i % bytes_per_group == 0 && !take_separator(text, separator)) return std::nullopt;
    if (std::from_chars(text.data(), text.data() + 2, mac.bytes[i], 16).ptr != text.data() + 2) return std::nullopt;
    text.remove_prefix(2);
  }
  return mac;
}

MacAddress MacAddress::of_group(Ipv4Address group) {
  const std::uint32_t low = group.value() & 0x7fffff;
  return {{0x01, 0x00, 0x5e, static_cast<std::uint8_t>(low >> 16), static_cast<std::uint8_t>(low >> 8),
           static_cast<std::uint8_t>(low)}};
}

std::string to_string(Ipv4Address address) {
  const std::uint32_t value = address.value();
  return fmt::format("{}.{}.{}.{}", value >> 24, value >> 16 & 0xff, value >> 8 & 0xff, value & 0xff);
}

std::string to_string(Prefix prefix) { return fmt::format("{}/{}", prefix.address(), prefix.length()); }

std::string to_string(InterfaceAddress address) { return fmt::format("{}/{}", address.address, address.length); }

std::string to_string(MacAddress address) {
  const auto& b = address.bytes;
  return fmt::format("{:02x}:{:02x}:{:02x}:{:02x}:{:02x}:{:02x}", b[0], b[1], b[2], b[3], b[4], b[5]);
}

}  // namespace hopd::net
