#include "fib/direct_table.hpp"

#include <algorithm>
#include <cstring>

namespace hopd::fib {

void DirectTable::widen() {
  // No reader sees the pairs yet and nothing writes the bytes, so plain loads and stores do, and can be vectors.
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(bytes_.data());
  auto* pairs = static_cast<std::uint16_t*>(pairs_.memory().data());
  using Block = std::array<std::uint8_t, 2048>;
  for (std::size_t first = 0; first < size; first += sizeof(Block)) {
    Block block;
    std::memcpy(block.data(), bytes + first, sizeof block);
    // An empty block stays without memory.
    if (block != Block{}) std::ranges::transform(block, pairs + first, from_byte);
  }
  widened_.store(true, std::memory_order_release);
  periods_.defer([this] { bytes_.memory().give_back(); });
}

}  // namespace hopd::fib
