#include "config/format/values.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "config/report.hpp"
#include "config/yaml/node.hpp"

namespace hopd::config {
namespace {

constexpr auto npos = std::string_view::npos;
constexpr std::string_view digits = "0123456789";

bool is_any(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::any_of(words.begin(), words.end(), [&](std::string_view word) { return same_word(text, word); });
}

std::string_view take(std::string_view& text, std::size_t count) {
  const std::string_view taken = text.substr(0, count);
  text.remove_prefix(taken.size());
  return taken;
}

/// Takes digits with an optional fraction from the front of `text`.
std::optional<double> take_decimal(std::string_view& text) {
  const std::string_view number = take(text, text.find_first_not_of(".0123456789"));
  double value = 0;
  const auto [end, failure] = std::from_chars(number.data(), number.data() + number.size(), value);
  if (failure != std::errc{} || end != number.data() + number.size()) return std::nullopt;
  return value;
}

std::optional<net::Duration> duration_unit(std::string_view unit) {
  if (is_any(unit, {"ns"})) return 1ns;
  if (is_any(unit, {"us", "\u00b5s", "usec"})) return 1us;
  if (is_any(unit, {"ms", "msec", "millisecond", "milliseconds"})) return 1ms;
  if (is_any(unit, {"s", "sec", "secs", "second", "seconds"})) return 1s;
  if (is_any(unit, {"m", "min", "mins", "minute", "minutes"})) return 1min;
  if (is_any(unit, {"h", "hr", "hour", "hours"})) return 1h;
  if (is_any(unit, {"d", "day", "days"})) return 24h;
  if (is_any(unit, {"d", "day", "days"})) return 24h;
  return std::nullopt;
}

std::optional<double> nanoseconds_in(std::string_view text) {
  double total = 0;
  for (bool first = true; first || !text.empty(); first = false) {
    const auto amount = take_decimal(text);
    const std::string_view unit_name = trim(take(text, text.find_first_of(digits)));
    const auto unit = first && text.empty() && unit_name.empty() ? 1s : duration_unit(unit_name);
    if (!amount || !unit) return std::nullopt;
    total += *amount * static_cast<double>(unit->count());
  }
  return total;
}

bool has_leading_zero(std::string_view address) {
  for (std::size_t i = 0; i + 1 < address.size(); ++i) {
    if ((i == 0 || address[i - 1] == '.') && address[i] == '0' && digits.find(address[i + 1]) != npos) return true;
  }
  return false;
}

Parsed<std::uint8_t> parse_length(std::string_view text, net::Family family) {
  if (family == net::Family::ipv6 || text.find('.') == npos) {
    const unsigned bits = net::address_bits(family);
    const auto length = parse_number(text, 0, bits);
    if (!length.value) return Invalid{fmt::format("{} is not a prefix length; expected 0 to {}", quote(text), bits)};
    return static_cast<std::uint8_t>(*length.value);
  }
  const auto mask = parse_ipv4_address(text);
  if (!mask.value) return Invalid{mask.reason};
  if (const auto length = net::length_of_mask(*mask.value)) return *length;
  const net::Ipv4Address inverse{~mask.value->value()};
  if (net::length_of_mask(inverse))
    return Invalid{fmt::format("{} is a wildcard; write the netmask {}", text, inverse)};
  return Invalid{fmt::format("{} is not a netmask; expected contiguous ones, such as 255.255.255.0", text)};
}

}  // namespace

std::string_view trim(std::string_view text) {
  constexpr std::string_view blanks = " \t\n";
  take(text, text.find_first_not_of(blanks));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

Parsed<bool> parse_bool(std::string_view text) {
  if (is_any(text, {"true", "yes", "on"})) return true;
  if (is_any(text, {"false", "no", "off"})) return false;
  return Invalid{fmt::format("{} is not a boolean; expected true or false", quote(text))};
}

Parsed<std::uint64_t> parse_number(std::string_view text, std::uint64_t low, std::uint64_t high) {
  const bool hex = same_word(text.substr(0, 2), "0x");
  const char* const end = text.data() + text.size();
  std::uint64_t value = 0;
  const auto [stop, failure] = std::from_chars(text.data() + (hex ? 2 : 0), end, value, hex ? 16 : 10);
  if (failure == std::errc::invalid_argument || stop != end) {
    return Invalid{fmt::format("{} is not allowed; expected a whole number from {} to {}", quote(text), low, high)};
  }
  if (failure != std::errc{} || value < low || value > high) {
    return Invalid{fmt::format("{} is out of range; expected {} to {}", quote(text), low, high)};
  }
  if (!hex && text[0] == '0' && value > 7) {
    return Invalid{fmt::format("{} has a leading zero, which can mean octal; write {}", quote(text), value)};
  }
  return value;
}

Parsed<net::Duration> parse_duration(std::string_view text, net::Duration low, net::Duration high) {
  const auto nanoseconds = nanoseconds_in(text);
  if (!nanoseconds) {
    return Invalid{fmt::format("{} is not a duration; expected one such as 50ms, 30s or 2m", quote(text))};
  }
  const double rounded = std::round(*nanoseconds);
  if (rounded < static_cast<double>(low.count()) || rounded > static_cast<double>(high.count())) {
    const bool bare = text.find_first_not_of(digits) == npos;
    return Invalid{fmt::format("{}{} is out of range; expected {} to {}", quote(text),
                               bare ? " (a bare number is seconds)" : "", duration_text(low), duration_text(high))};
  }
  return net::Duration{static_cast<net::Duration::rep>(rounded)};
}

Parsed<std::uint64_t> parse_bandwidth(std::string_view text) {
  std::string_view unit = text;
  const auto amount = take_decimal(unit);
  unit = trim(unit);
  double scale = 1;
  if (const std::size_t power = unit.empty() ? npos : std::string_view{"kKmMgGtT"}.find(unit[0]); power != npos) {
    for (std::size_t i = 0; i <= power / 2; ++i) scale *= 1000;
    unit.remove_prefix(1);
  }
  const bool bytes = unit == "B" || unit == "B/s" || unit == "Bps";
  const double rate = std::round(amount.value_or(0) * scale);
  if (bytes || !is_any(unit, {"", "b", "b/s", "bps", "bit", "bits", "bit/s", "bits/s"}) || rate < 1e3 || rate > 1e14) {
    return Invalid{fmt::format("{} is not a bandwidth; expected 1k to 100T bits a second, such as 10G", quote(text))};
  }
  return static_cast<std::uint64_t>(rate);
}

Parsed<net::IpAddress> parse_address(std::string_view text, OnlyFamily only) {
  constexpr net::PerFamily<std::string_view> examples{"192.0.2.1", "2001:db8::1"};
  const auto invalid = [&](std::string_view what) { return Invalid{fmt::format("{} {}", quote(text), what)}; };
  if (const auto address = net::IpAddress::parse(text)) {
    if (!only || address->family() == only) return *address;
    return invalid(
        fmt::format("is {}; expected {} here, such as {}", title(address->family()), title(*only), examples[*only]));
  }
  if (net::InterfaceAddress::parse(text)) return invalid("has a prefix length; write the address alone");
  if (const auto [address, zone] = net::split_zone(text); !zone.empty() && net::Ipv6Address::parse(address)) {
    return invalid(fmt::format("names an interface, which it cannot here; write {}", address));
  }
  const bool looks_like_ipv6 = text.find(':') != npos && !net::MacAddress::parse(text);
  if (only == net::Family::ipv6 || (!only && looks_like_ipv6)) {
    return invalid(
        "is not an IPv6 address; expected eight groups of hexadecimal digits, or fewer and one '::', such as "
        "2001:db8::1");
  }
  if (has_leading_zero(text)) return invalid("has an octet with a leading zero, which can mean octal; remove the zero");
  return invalid("is not an address; expected four numbers up to 255, such as 192.0.2.1");
}

Parsed<net::Ipv4Address> parse_ipv4_address(std::string_view text) {
  const auto parsed = parse_address(text, net::Family::ipv4);
  if (!parsed.value) return Invalid{parsed.reason};
  return parsed.value->ipv4();
}

Parsed<net::InterfaceAddress> parse_interface_address(std::string_view text, OnlyFamily only) {
  if (const auto plain = net::InterfaceAddress::parse(text); plain && (!only || plain->family() == only)) return *plain;
  const auto address = parse_address(take(text, text.find_first_of("/ \t")), only);
  if (!address.value) return Invalid{address.reason};
  if (text.empty()) return net::InterfaceAddress{*address.value};
  text = trim(text);
  if (text.starts_with('/')) text = trim(text.substr(1));
  const auto length = parse_length(text, address.value->family());
  if (!length.value) return Invalid{length.reason};
  return net::InterfaceAddress{*address.value, *length.value};
}

Parsed<net::IpPrefix> parse_prefix(std::string_view text, OnlyFamily only) {
  if (same_word(text, "default")) return net::default_prefix(only.value_or(net::Family::ipv4));
  if (text == "0.0.0.0") return Invalid{"0.0.0.0 has no length; write 0.0.0.0/0 or 'default' for the default route"};
  if (text == "::") return Invalid{":: has no length; write ::/0 for the default route"};
  const auto parsed = parse_interface_address(text, only);
  if (!parsed.value) return Invalid{parsed.reason};
  const net::IpPrefix network = parsed.value->network();
  if (network.address() == parsed.value->address) return network;
  return Invalid{fmt::format("{} has host bits set; write {} for the network or {} for the host", quote(text), network,
                             net::IpPrefix::host(parsed.value->address))};
}

Parsed<net::MacAddress> parse_mac(std::string_view text) {
  const auto mac = net::MacAddress::parse(text);
  if (!mac) return Invalid{fmt::format("{} is not a MAC address; expected one such as 02:00:00:00:00:01", quote(text))};
  // A group address is taken: a cluster may share one, and as ARP must not believe it, it can only be configured.
  if (*mac == net::MacAddress{})
    return Invalid{fmt::format("{} is an empty MAC address; expected one such as 02:00:00:00:00:01", *mac)};
  return *mac;
}

Parsed<std::uint8_t> parse_tos(std::string_view text) {
  constexpr std::uint64_t routed_bits = 0x1c;
  if (same_word(text, "lowdelay")) return 0x10;
  if (same_word(text, "throughput")) return 0x08;
  if (same_word(text, "reliability")) return 0x04;
  const auto number = parse_number(text, 0, routed_bits);
  if (number.value && (*number.value & ~routed_bits) == 0) return static_cast<std::uint8_t>(*number.value);
  return Invalid{fmt::format("{} is not a TOS that routes match; expected a multiple of 4 up to 0x1c", quote(text))};
}

std::string duration_text(net::Duration duration) {
  // Routing timers are known by their seconds, such as RIP's 180s.
  if (duration >= 1h && duration % 1h == 0s) return fmt::format("{}h", duration / 1h);
  if (duration >= 5min && duration % 1min == 0s) return fmt::format("{}m", duration / 1min);
  if (duration % 1s == 0s) return fmt::format("{}s", duration / 1s);
  if (duration % 1ms == 0s) return fmt::format("{}ms", duration / 1ms);
  if (duration % 1us == 0s) return fmt::format("{}us", duration / 1us);
  return fmt::format("{}ns", duration.count());
}

std::string bandwidth_text(std::uint64_t bits_per_second) {
  std::string_view unit;
  for (const std::string_view larger : {"k", "M", "G", "T"}) {
    if (bits_per_second % 1000 != 0) break;
    bits_per_second /= 1000;
    unit = larger;
  }
  return fmt::format("{}{}", bits_per_second, unit);
}

}  // namespace hopd::config
