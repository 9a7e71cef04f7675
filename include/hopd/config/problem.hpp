#pragma once

#include <cstdint>
#include <string>

namespace hopd::config {

/// Both count from 1. Line 0 stands for the file as a whole.
struct Position {
  std::uint32_t line = 0;
  std::uint32_t column = 0;

  auto operator<=>(const Position&) const = default;
};

struct Problem {
  std::string file;
  Position position;
  /// What is wrong, and what would be right. It never quotes a secret.
  std::string message;

  bool operator==(const Problem&) const = default;
};

/// "FILE:LINE:COLUMN: message"
std::string to_string(const Problem& problem);

}  // namespace hopd::config
