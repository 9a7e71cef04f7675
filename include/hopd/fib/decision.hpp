#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "hopd/fib/adjacency.hpp"

namespace hopd::fib {

/// The TOS byte has three bits that choose a route, so ECN marks never change a path.
inline constexpr std::uint8_t tos_mask = 0x1c;
inline constexpr std::size_t tos_classes = 8;
constexpr std::size_t tos_class(std::uint8_t tos) { return (tos & tos_mask) >> 2; }

struct Fork;

/// One step of a path group as readers see it: an adjacency or a fork, in one word.
class Step {
 public:
  constexpr Step() = default;
  constexpr explicit Step(AdjacencyId id) : word_(std::uintptr_t{static_cast<std::uint32_t>(id)} << 1) {}
  explicit Step(const Fork* fork) : word_(reinterpret_cast<std::uintptr_t>(fork) | 1) {}

  /// False when the packet's TOS or flow hash is needed to go on.
  constexpr bool is_final() const { return (word_ & 1) == 0; }
  constexpr std::size_t adjacency_index() const { return word_ >> 1; }
  constexpr AdjacencyId adjacency() const { return AdjacencyId{static_cast<std::uint32_t>(word_ >> 1)}; }
  const Fork& fork() const { return *reinterpret_cast<const Fork*>(word_ - 1); }

  constexpr bool operator==(const Step&) const = default;
  friend constexpr std::size_t hash_value(Step step) { return step.word_; }

 private:
  std::uintptr_t word_ = 0;
};

/// Chooses among steps by TOS or by flow. It never changes once readers can see it.
///
/// Flows are split by rendezvous hashing: each branch draws a number from the flow's hash and its own key, and the
/// highest wins. Taking a branch away therefore moves only that branch's flows, with no memory of earlier states.
struct Fork {
  enum class Kind : std::uint8_t { even, weighted, by_tos };
  struct Branch {
    Step step;
    /// Odd, so that multiplying by it loses nothing of the hash.
    std::uint32_t key = 1;
    std::uint32_t weight = 1;

    bool operator==(const Branch&) const = default;
  };

  using Lanes [[gnu::vector_size(16)]] = std::uint32_t;
  /// The branches of an even split of up to four, with the last one repeated, so that no loop is needed.
  struct Few {
    Lanes keys;
    std::array<Step, 4> steps;
  };

  Kind kind = Kind::even;
  std::optional<Few> few;
  std::vector<Branch> branches;
  /// Every adjacency that the fork can lead to, once.
  std::vector<AdjacencyId> leaves;

  /// For the branch that has this name.
  static std::uint32_t key_of(std::uint64_t name);

  Step take(std::uint8_t tos, std::uint32_t flow_hash) const noexcept {
    if (few) [[likely]] {
      // The position rides in the low bits, so that the maximum needs no jump that a random hash would mispredict.
      Lanes draws = ((flow_hash * few->keys) & ~3U) | Lanes{0, 1, 2, 3};
      draws = higher(draws, __builtin_shufflevector(draws, draws, 2, 3, 0, 1));
      draws = higher(draws, __builtin_shufflevector(draws, draws, 1, 0, 3, 2));
      return few->steps[draws[0] % 4];
    }
    if (kind == Kind::by_tos) return branches[tos_class(tos)].step;
    return kind == Kind::even ? take_even(flow_hash) : take_weighted(flow_hash);
  }

 private:
  /// GCC makes a jump of `std::max` here.
  static std::uint64_t higher(std::uint64_t left, std::uint64_t right) {
    return __builtin_expect_with_probability(left > right, 1, 0.5) ? left : right;
  }
  static Lanes higher(Lanes left, Lanes right) { return left > right ? left : right; }
  Step take_even(std::uint32_t flow_hash) const noexcept;
  Step take_weighted(std::uint32_t flow_hash) const noexcept;
};

/// What a path group does with a packet, as the writer holds it. `Fib::split` and `Fib::by_tos` make those that fork.
/// Two that do the same compare equal. It must not outlive its FIB.
class Decision {
 public:
  Decision() : Decision(Disposition::no_route) {}
  Decision(AdjacencyId adjacency) : step_(adjacency) {}
  Decision(Disposition disposition) : step_(fixed_adjacency(disposition)) {}
  explicit Decision(std::shared_ptr<const Fork> fork) : step_(fork.get()), fork_(std::move(fork)) {}

  Step step() const { return step_; }
  bool operator==(const Decision& other) const { return step_ == other.step_; }

 private:
  Step step_;
  std::shared_ptr<const Fork> fork_;
};

/// One path of a split.
struct Share {
  Decision decision;
  /// Names the path. A flow stays on it for as long as the name is in the split.
  std::uint64_t name = 0;
  std::uint32_t weight = 1;
};

}  // namespace hopd::fib
