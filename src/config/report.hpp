#pragma once

#include <fmt/core.h>

#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "hopd/config/problem.hpp"

namespace hopd::config {

/// Collects what is wrong in one file.
class Report {
 public:
  /// Reading stops here: a file with more errors is the wrong file.
  static constexpr std::size_t max_errors = 1000;

  explicit Report(std::string file) : file_(std::move(file)) {}

  template <typename... Args>
  void error(Position position, fmt::format_string<const Args&...> format, const Args&... args) {
    add_error(position, fmt::vformat(format, fmt::make_format_args(args...)));
  }
  void add_error(Position position, std::string message);
  void warn(Position position, std::string message);

  /// Also counts those that repeat, as an error inside an anchor does for each alias.
  std::size_t error_count() const { return error_count_; }
  bool full() const { return error_count_ >= max_errors; }

  /// Both in the order of the file.
  std::vector<Problem> errors() const;
  std::vector<Problem> warnings() const;

 private:
  using Findings = std::set<std::pair<Position, std::string>>;
  std::vector<Problem> problems(const Findings& findings) const;

  std::string file_;
  Findings errors_;
  Findings warnings_;
  std::size_t error_count_ = 0;
};

/// Text from a file, fit for a message: in quotes, cut short, and with unprintable bytes spelled out.
std::string quote(std::string_view text);

/// "a, b or c"
std::string one_of(std::span<const std::string_view> words);

/// "did you mean 'x'?" when one of `known` is near `word`, and otherwise "expected a, b or c".
std::string suggest(std::string_view word, std::span<const std::string_view> known);

}  // namespace hopd::config
