#pragma once

#include <fmt/core.h>

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace hopd::net {

class Ipv4Address {
 public:
  constexpr Ipv4Address() = default;
  constexpr explicit Ipv4Address(std::uint32_t host_order) : value_(host_order) {}
  constexpr Ipv4Address(std::uint8_t a, std::uint8_t b, std::uint8_t c, std::uint8_t d)
      : value_(std::uint32_t{a} << 24 | std::uint32_t{b} << 16 | std::uint32_t{c} << 8 | d) {}

  /// Four decimal octets. A leading zero is refused: other programs read it as octal.
  static std::optional<Ipv4Address> parse(std::string_view text);

  /// In host byte order.
  constexpr std::uint32_t value() const { return value_; }
  constexpr bool is_unspecified() const { return value_ == 0; }
  constexpr bool is_multicast() const { return value_ >> 28 == 0xe; }
  constexpr bool is_limited_broadcast() const { return value_ == 0xffffffff; }
  /// Outside 0/8, 127/8 and classes D and E (RFC 1812 5.3.7).
  constexpr bool is_routable() const { return value_ >> 24 != 0 && value_ >> 24 != 127 && value_ >> 24 < 224; }

  constexpr auto operator<=>(const Ipv4Address&) const = default;

 private:
  std::uint32_t value_ = 0;
};

inline constexpr Ipv4Address limited_broadcast{0xffffffff};

constexpr std::uint32_t mask_of_length(unsigned length) {
  return static_cast<std::uint32_t>(0xffffffff00000000ULL >> length);
}

/// Nothing when the mask's ones are not contiguous.
std::optional<std::uint8_t> length_of_mask(Ipv4Address mask);

/// A network. It never has host bits. A prefix sorts before those that it covers.
class Prefix {
 public:
  constexpr Prefix() = default;
  /// Clears the host bits. `length` is at most 32.
  constexpr Prefix(Ipv4Address address, unsigned length)
      : address_(address.value() & mask_of_length(length)), length_(static_cast<std::uint8_t>(length)) {}

  /// "A.B.C.D/N" without host bits.
  static std::optional<Prefix> parse(std::string_view text);

  constexpr Ipv4Address address() const { return address_; }
  constexpr std::uint8_t length() const { return length_; }
  constexpr Ipv4Address mask() const { return Ipv4Address{mask_of_length(length_)}; }
  constexpr Ipv4Address last() const { return Ipv4Address{address_.value() | ~mask_of_length(length_)}; }
  constexpr bool is_default() const { return length_ == 0; }
  /// Every address of a /31 or /32 is a host (RFC 3021).
  constexpr bool has_broadcast() const { return length_ < 31; }
  constexpr bool contains(Ipv4Address other) const { return Prefix{other, length_}.address_ == address_; }
  constexpr bool contains(Prefix other) const { return other.length_ >= length_ && contains(other.address_); }

  constexpr auto operator<=>(const Prefix&) const = default;

 private:
  Ipv4Address address_;
  std::uint8_t length_ = 0;
};

/// A host's address together with the length of its subnet.
struct InterfaceAddress {
  Ipv4Address address;
  std::uint8_t length = 32;

  /// "A.B.C.D/N".
  static std::optional<InterfaceAddress> parse(std::string_view text);

  constexpr Prefix network() const { return {address, length}; }
  constexpr auto operator<=>(const InterfaceAddress&) const = default;
};

struct MacAddress {
  std::array<std::uint8_t, 6> bytes{};

  /// "02:00:00:00:00:01", "02-00-00-00-00-01" or "0200.0000.0001".
  static std::optional<MacAddress> parse(std::string_view text);
  /// RFC 1112 6.4.
  static MacAddress of_group(Ipv4Address group);

  /// Also true of the broadcast address.
  constexpr bool is_multicast() const { return (bytes[0] & 1) != 0; }
  constexpr auto operator<=>(const MacAddress&) const = default;
};

inline constexpr MacAddress broadcast_mac{{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

std::string to_string(Ipv4Address address);
std::string to_string(Prefix prefix);
std::string to_string(InterfaceAddress address);
std::string to_string(MacAddress address);

// For boost::hash, and so for Boost's flat hash maps.
constexpr std::size_t hash_value(Ipv4Address address) { return address.value(); }
constexpr std::size_t hash_value(Prefix prefix) { return std::size_t{prefix.address().value()} << 6 | prefix.length(); }

/// Lets fmt print a type through its to_string. It takes no width, which would need the far heavier fmt/format.h.
template <typename T>
struct TextFormatter {
  constexpr auto parse(fmt::format_parse_context& context) { return context.begin(); }
  auto format(const T& value, fmt::format_context& context) const {
    return fmt::format_to(context.out(), "{}", to_string(value));
  }
};

}  // namespace hopd::net

template <>
struct fmt::formatter<hopd::net::Ipv4Address> : hopd::net::TextFormatter<hopd::net::Ipv4Address> {};
template <>
struct fmt::formatter<hopd::net::Prefix> : hopd::net::TextFormatter<hopd::net::Prefix> {};
template <>
struct fmt::formatter<hopd::net::InterfaceAddress> : hopd::net::TextFormatter<hopd::net::InterfaceAddress> {};
template <>
struct fmt::formatter<hopd::net::MacAddress> : hopd::net::TextFormatter<hopd::net::MacAddress> {};
