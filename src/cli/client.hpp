#pragma once

#include <string>
#include <vector>

namespace hopd::cli {

using Words = std::vector<std::string>;

enum ExitStatus { success = 0, failure = 1, wrong_usage = 2 };

/// Something that may come next on a command line.
struct Completion {
  std::string word;
  std::string help;
  /// It stands for a value, and is not to be typed.
  bool placeholder = false;
};

/// Asks the daemon, which knows the commands and how to print their answers.
struct Client {
  std::string socket;
  bool json = false;

  /// Prints the answer, or what went wrong. "--json" and "--help" may stand anywhere among the words.
  ExitStatus run(Words words) const;
  /// What the last word, which may be empty, can become. Throws std::runtime_error.
  std::vector<Completion> complete(const Words& words) const;
};

/// Prints "hopctl: MESSAGE" to standard error.
void complain(std::string_view message);

}  // namespace hopd::cli
