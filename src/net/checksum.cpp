#include "hopd/net/checksum.hpp"

#include <endian.h>

#include <cstring>

namespace hopd::net {
namespace {

std::uint16_t fold(std::uint64_t sum) {
  while (sum >> 16 != 0) sum = (sum & 0xffff) + (sum >> 16);
  return static_cast<std::uint16_t>(sum);
}

}  // namespace

std::uint16_t ones_complement_sum(Bytes bytes, std::uint16_t start) {
  // The sum may be taken in either byte order and in wider words (RFC 1071 2).
  std::uint64_t sum = 0;
  std::uint64_t word = 0;
  for (; bytes.size() >= sizeof word; bytes = bytes.subspan(sizeof word)) {
    std::memcpy(&word, bytes.data(), sizeof word);
    sum += (word & 0xffffffff) + (word >> 32);
  }
  word = 0;
  if (!bytes.empty()) std::memcpy(&word, bytes.data(), bytes.size());
  sum += (word & 0xffffffff) + (word >> 32);
  return fold(std::uint64_t{be16toh(fold(sum))} + start);
}

std::uint16_t pseudo_header_sum(Ipv4Address source, Ipv4Address destination, std::uint8_t protocol,
                                std::size_t length) {
  return fold(std::uint64_t{source.value()} + destination.value() + protocol + length);
}

}  // namespace hopd::net
