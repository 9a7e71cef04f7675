#pragma once

#include <ostream>

#include "hopd/net/address.hpp"

namespace hopd {

inline net::Ipv4Address operator""_ip(const char* text, std::size_t) { return net::Ipv4Address::parse(text).value(); }
inline net::Prefix operator""_net(const char* text, std::size_t) { return net::Prefix::parse(text).value(); }
inline net::MacAddress operator""_mac(const char* text, std::size_t) { return net::MacAddress::parse(text).value(); }
inline net::InterfaceAddress operator""_addr(const char* text, std::size_t) {
  return net::InterfaceAddress::parse(text).value();
}

namespace net {

// For the messages of failed assertions.
inline std::ostream& operator<<(std::ostream& out, Ipv4Address value) { return out << to_string(value); }
inline std::ostream& operator<<(std::ostream& out, Prefix value) { return out << to_string(value); }
inline std::ostream& operator<<(std::ostream& out, InterfaceAddress value) { return out << to_string(value); }
inline std::ostream& operator<<(std::ostream& out, MacAddress value) { return out << to_string(value); }

}  // namespace net
}  // namespace hopd
