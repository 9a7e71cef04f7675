#include "fib/fork_pool.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "hopd/net/random.hpp"

namespace hopd::fib {
namespace {

/// A fork with what it keeps alive.
struct StoredFork {
  Fork fork;
  std::vector<Decision> targets;
};

std::vector<AdjacencyId> leaves_of(const Fork& fork) {
  std::vector<AdjacencyId> leaves;
  for (const Fork::Branch& branch : fork.branches) {
    if (branch.step.is_final()) {
      leaves.push_back(branch.step.adjacency());
    } else {
      leaves.insert(leaves.end(), branch.step.fork().leaves.begin(), branch.step.fork().leaves.end());
    }
  }
  std::sort(leaves.begin(), leaves.end());
  leaves.erase(std::unique(leaves.begin(), leaves.end()), leaves.end());
  return leaves;
}

std::optional<Fork::Few> few_of(const Fork& fork) {
  Fork::Few few;
  if (fork.kind != Fork::Kind::even || fork.branches.size() > few.steps.size()) return std::nullopt;
  for (std::size_t i = 0; i < few.steps.size(); ++i) {
    const Fork::Branch& branch = fork.branches[std::min(i, fork.branches.size() - 1)];
    few.keys[i] = branch.key;
    few.steps[i] = branch.step;
  }
  return few;
}

/// -ln(n / 256), but finite at 0.
const std::array<double, 257> logarithms = [] {
  std::array<double, 257> table{};
  for (std::size_t n = 0; n < table.size(); ++n) table[n] = std::log(256 / std::max(0.25, static_cast<double>(n)));
  return table;
}();

/// -ln(draw / 2^32), along straight lines between the table's points. It falls as the draw rises.
double negative_logarithm(std::uint32_t draw) {
  const double* points = &logarithms[draw >> 24];
  return points[0] + (points[1] - points[0]) * 0x1p-24 * (draw & 0xffffff);
}

}  // namespace

std::uint32_t Fork::key_of(std::uint64_t name) { return static_cast<std::uint32_t>(net::Random{name}.next()) | 1; }

Step Fork::take_even(std::uint32_t flow_hash) const noexcept {
  std::uint64_t best = 0;
  for (std::size_t i = 0; i < branches.size(); ++i) {
    best = higher(best, std::uint64_t{flow_hash * branches[i].key} << 32 | i);
  }
  return branches[static_cast<std::uint32_t>(best)].step;
}

/// Weighted rendezvous hashing. Between equal weights it agrees with the even split, so no flow moves when the loss
/// of a branch leaves only such.
Step Fork::take_weighted(std::uint32_t flow_hash) const noexcept {
  // The lowest cost wins. Positive doubles sort as their bits do, and the position rides in the last of those.
  constexpr std::uint64_t position_mask = 0xfffff;
  std::uint64_t best = 0;
  for (std::size_t i = 0; i < branches.size(); ++i) {
    const double cost = negative_logarithm(flow_hash * branches[i].key) / branches[i].weight;
    best = higher(best, (~std::bit_cast<std::uint64_t>(cost) & ~position_mask) | i);
  }
  return branches[best & position_mask].step;
}

std::size_t ForkPool::ContentHash::operator()(const Fork* fork) const {
  std::size_t hash = 0;
  for (const Fork::Branch& branch : fork->branches) {
    boost::hash_combine(hash, branch.step);
    boost::hash_combine(hash, std::uint64_t{branch.key} << 32 | branch.weight);
  }
  return hash;
}

Decision ForkPool::split(std::span<const Share> shares) {
  std::vector<Share> sorted(shares.begin(), shares.end());
  std::sort(sorted.begin(), sorted.end(), [](const Share& left, const Share& right) { return left.name < right.name; });

  Fork fork;
  std::vector<Decision> targets;
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    if (i > 0 && sorted[i].name == sorted[i - 1].name) {
      fork.branches.back().weight += sorted[i].weight;
    } else {
      fork.branches.push_back({sorted[i].decision.step(), Fork::key_of(sorted[i].name), sorted[i].weight});
      targets.push_back(sorted[i].decision);
    }
  }
  const auto differs = [&](const Fork::Branch& branch) { return branch.weight != fork.branches.front().weight; };
  if (std::any_of(fork.branches.begin(), fork.branches.end(), differs)) fork.kind = Fork::Kind::weighted;
  return intern(std::move(fork), std::move(targets));
}

Decision ForkPool::by_tos(std::span<const Decision, tos_classes> decisions) {
  Fork fork{.kind = Fork::Kind::by_tos};
  for (const Decision& decision : decisions) fork.branches.push_back({decision.step()});
  return intern(std::move(fork), {decisions.begin(), decisions.end()});
}

Decision ForkPool::intern(Fork fork, std::vector<Decision> targets) {
  if (std::equal(targets.begin() + 1, targets.end(), targets.begin())) return targets.front();
  if (const auto known = forks_.find(&fork); known != forks_.end()) return Decision{known->second.lock()};

  fork.leaves = leaves_of(fork);
  fork.few = few_of(fork);
  const auto* stored = new StoredFork{std::move(fork), std::move(targets)};
  std::shared_ptr<const Fork> shared{&stored->fork, [this, stored](const Fork* unused) {
                                       forks_.erase(unused);
                                       periods_.defer([stored] { delete stored; });
                                     }};
  forks_.emplace(shared.get(), shared);
  return Decision{std::move(shared)};
}

}  // namespace hopd::fib
