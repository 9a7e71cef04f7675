#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>
#include <span>

#include "fib/grace_periods.hpp"

namespace hopd::fib {

/// Makes forks, each only once, and frees one when no decision holds it and no reader can be in it.
class ForkPool {
 public:
  explicit ForkPool(GracePeriods& periods) : periods_(periods) {}

  Decision split(std::span<const Share> shares);
  Decision by_tos(std::span<const Decision, tos_classes> decisions);
  std::size_t size() const { return forks_.size(); }

 private:
  struct ContentHash {
    std::size_t operator()(const Fork* fork) const;
  };
  struct SameContent {
    bool operator()(const Fork* left, const Fork* right) const {
      return left->kind == right->kind && left->branches == right->branches;
    }
  };

  /// `targets` are the decisions that the branches lead to.
  Decision intern(Fork fork, std::vector<Decision> targets);

  GracePeriods& periods_;
  boost::unordered_flat_map<const Fork*, std::weak_ptr<const Fork>, ContentHash, SameContent> forks_;
};

}  // namespace hopd::fib
