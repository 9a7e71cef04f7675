#include "hopd/fib/bond_entry.hpp"

#include "hopd/fib/decision.hpp"
#include "hopd/net/random.hpp"

namespace hopd::fib {

void BondEntry::deal(std::span<const std::uint64_t> names) {
  if (names.empty()) return;
  Fork fork;
  for (std::size_t i = 0; i < names.size(); ++i) {
    fork.branches.push_back({Step{static_cast<AdjacencyId>(i)}, Fork::key_of(names[i])});
  }
  net::Random hashes{0};
  for (std::uint8_t& bucket : buckets) {
    const Step step = fork.take(0, static_cast<std::uint32_t>(hashes.next()));
    bucket = static_cast<std::uint8_t>(distributing[step.adjacency_index()]);
  }
}

}  // namespace hopd::fib
