#include "hopd/net/ipv4_options.hpp"

namespace hopd::net {
namespace {

using ip_option::length_at;
using ip_option::pointer_at;
using ip_option::timestamp_flags_at;

enum class TimestampKind : std::uint8_t { time_only = 0, with_address = 1, prespecified = 3 };

constexpr std::uint8_t one_overflow = 0x10;
constexpr std::uint8_t max_overflow = 0xf0;

TimestampKind kind_of(Bytes option) { return static_cast<TimestampKind>(option[timestamp_flags_at] & 0xf); }
std::size_t next_slot(Bytes option) { return option[pointer_at] - std::size_t{1}; }
bool is_full(Bytes option) { return next_slot(option) >= option.size(); }

/// Calls `visit(offset, option)` while it returns true. Gives the offset of an option whose length is impossible, or 0.
template <typename Visit>
std::size_t for_each_option(Bytes header, Visit visit) {
  std::size_t offset = ipv4::min_header;
  while (offset < header.size() && header[offset] != ip_option::end) {
    if (header[offset] == ip_option::no_operation) {
      ++offset;
      continue;
    }
    const std::size_t room = header.size() - offset;
    if (room < 2 || header[offset + length_at] < 2 || header[offset + length_at] > room) return offset;
    const Bytes option = option_at(header, offset);
    if (!visit(offset, option)) break;
    offset += option.size();
  }
  return 0;
}

// These give the place of the malformed byte in the option, or 0.

std::size_t check_pointer(Bytes option, std::size_t first_slot, std::size_t slot_size) {
  if (option[pointer_at] <= first_slot) return pointer_at;
  return !is_full(option) && next_slot(option) + slot_size > option.size() ? pointer_at : 0;
}

std::size_t check_route(Bytes option) {
  if (option.size() < ip_option::first_address_at) return length_at;
  return check_pointer(option, ip_option::first_address_at, 4);
}

std::size_t check_timestamp(Bytes option) {
  if (option.size() <= timestamp_flags_at) return length_at;
  const TimestampKind kind = kind_of(option);
  if (kind != TimestampKind::time_only && kind != TimestampKind::with_address && kind != TimestampKind::prespecified) {
    return timestamp_flags_at;
  }
  if (const auto fault = check_pointer(option, timestamp_flags_at + 1, kind == TimestampKind::time_only ? 4 : 8)) {
    return fault;
  }
  // RFC 791: a datagram whose overflow count would overflow is in error.
  const bool overflows = is_full(option) && kind != TimestampKind::prespecified;
  return overflows && option[timestamp_flags_at] >= max_overflow ? timestamp_flags_at : 0;
}

void fill_slot(MutableBytes option, std::uint32_t value) {
  store_u32(option, next_slot(option), value);
  option[pointer_at] += 4;
}

}  // namespace

OptionIndex index_options(Bytes header) {
  OptionIndex index;
  const auto note = [&index](std::uint8_t& place, std::size_t offset, std::size_t fault) {
    const bool repeated = place != 0;
    if (repeated || fault != 0) {
      index.fault = static_cast<std::uint8_t>(repeated ? offset : offset + fault);
      return false;
    }
    place = static_cast<std::uint8_t>(offset);
    return true;
  };
  const std::size_t bad_length = for_each_option(header, [&](std::size_t offset, Bytes option) {
    switch (option[0]) {
      case ip_option::record_route:
        return note(index.record_route, offset, check_route(option));
      case ip_option::timestamp:
        return note(index.timestamp, offset, check_timestamp(option));
      case ip_option::loose_route:
      case ip_option::strict_route:
        return note(index.source_route, offset, check_route(option));
      default:
        return true;  // RFC 1812 5.3.13.1: unknown options pass unchanged.
    }
  });
  if (bad_length != 0) index.fault = static_cast<std::uint8_t>(bad_length);
  return index;
}

HeaderCopy with_copied_options(Bytes header) {
  HeaderCopy copy{header.first(ipv4::min_header)};
  for_each_option(header, [&copy](std::size_t, Bytes option) {
    if ((option[0] & ip_option::copied) != 0) copy.append(option);
    return true;
  });
  copy.pad();
  return copy;
}

void record_address(MutableBytes option, Ipv4Address address) {
  if (!is_full(option)) fill_slot(option, address.value());
}

std::optional<Ipv4Address> prespecified_address(Bytes option) {
  if (kind_of(option) != TimestampKind::prespecified || is_full(option)) return std::nullopt;
  return Ipv4Address{load_u32(option, next_slot(option))};
}

void record_time(MutableBytes option, Ipv4Address address, std::uint32_t time) {
  if (is_full(option)) {
    if (kind_of(option) != TimestampKind::prespecified) option[timestamp_flags_at] += one_overflow;
    return;
  }
  if (kind_of(option) != TimestampKind::time_only) fill_slot(option, address.value());
  fill_slot(option, time);
}

}  // namespace hopd::net
