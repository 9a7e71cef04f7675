#pragma once

#include <fstream>
#include <stdexcept>

#include "hopd/net/wire.hpp"

namespace hopd::test {

/// The frames of a little-endian pcap file.
inline std::vector<net::Buffer> read_pcap(const std::string& path) {
  std::ifstream file{path, std::ios::binary};
  if (!file) throw std::runtime_error{"cannot read " + path};
  const net::Buffer bytes(std::istreambuf_iterator<char>{file}, {});
  net::WireReader reader{bytes};
  reader.skip(24);
  std::vector<net::Buffer> frames;
  while (reader.remaining() != 0) {
    const net::Bytes frame = reader.take(net::load_word<std::uint32_t>(&reader.take(16)[8]));
    frames.emplace_back(frame.begin(), frame.end());
  }
  return frames;
}

}  // namespace hopd::test
