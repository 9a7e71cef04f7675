#pragma once

#include <functional>
#include <string>
#include <vector>

namespace hopd::sim {

struct TrialOptions {
  /// How many run at once. 0: one for each CPU that the process may use.
  std::size_t jobs = 0;
  /// Told how many trials have ended, of how many.
  std::function<void(std::size_t, std::size_t)> progress;
};

/// Runs `trial(0)` to `trial(count - 1)`, each in a fork of this process, and returns what they return. So each starts
/// from the very same network, which could not be copied otherwise, and none sees what another did. The process must
/// have one thread. Throws std::runtime_error when a trial throws or dies.
std::vector<std::string> run_trials(std::size_t count, const std::function<std::string(std::size_t)>& trial,
                                    const TrialOptions& options);

}  // namespace hopd::sim
