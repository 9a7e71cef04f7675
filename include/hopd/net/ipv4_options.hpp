#pragma once

#include <algorithm>
#include <array>

#include "hopd/net/ipv4.hpp"

namespace hopd::net {

/// Option types and their layout (RFC 791 3.1).
namespace ip_option {
inline constexpr std::uint8_t end = 0;
inline constexpr std::uint8_t no_operation = 1;
inline constexpr std::uint8_t record_route = 7;
inline constexpr std::uint8_t timestamp = 68;
inline constexpr std::uint8_t loose_route = 131;
inline constexpr std::uint8_t strict_route = 137;
/// The bit of the type that puts an option into every fragment.
inline constexpr std::uint8_t copied = 0x80;

inline constexpr std::size_t length_at = 1;
/// The pointer counts from 1, at the option's type.
inline constexpr std::size_t pointer_at = 2;
inline constexpr std::size_t first_address_at = 3;
inline constexpr std::size_t timestamp_flags_at = 3;
}  // namespace ip_option

/// Where the options that a router acts on begin, counted from the start of the header. 0 stands for none.
struct OptionIndex {
  std::uint8_t record_route = 0;
  std::uint8_t timestamp = 0;
  std::uint8_t source_route = 0;
  /// The first malformed byte, for "parameter problem". Nothing after it is indexed.
  std::uint8_t fault = 0;
};

OptionIndex index_options(Bytes header);

/// The whole option that begins at an offset from `index_options`.
template <typename Span>
Span option_at(Span header, std::size_t offset) {
  return header.subspan(offset, header[offset + ip_option::length_at]);
}

/// A header that can be changed, without allocating.
class HeaderCopy {
 public:
  explicit HeaderCopy(Bytes header) { append(header); }

  /// The header stays within `ipv4::max_header`.
  void append(Bytes more) {
    std::copy(more.begin(), more.end(), bytes_.begin() + size_);
    size_ += more.size();
  }
  /// Fills the last word with "end of options".
  void pad() { size_ = (size_ + 3) / 4 * 4; }

  Bytes bytes() const { return {bytes_.data(), size_}; }
  MutableBytes bytes() { return {bytes_.data(), size_}; }

 private:
  std::array<std::uint8_t, ipv4::max_header> bytes_{};
  std::size_t size_ = 0;
};

/// The header with only the options that later fragments carry. Its lengths and checksum are not brought up to date.
HeaderCopy with_copied_options(Bytes header);

/// Writes the address into the next slot of a record route or source route option, if one is left.
void record_address(MutableBytes option, Ipv4Address address);

/// The address that must fill in the next slot of a timestamp option, where the sender has named one.
std::optional<Ipv4Address> prespecified_address(Bytes option);

/// Fills in the next slot of a timestamp option, or counts the overflow. `time` is in milliseconds since midnight UT.
void record_time(MutableBytes option, Ipv4Address address, std::uint32_t time);

}  // namespace hopd::net
