#pragma once

#include <string>
#include <vector>

#include "hopd/net/log.hpp"

namespace hopd::test {

/// Keeps the lines at `threshold` or above.
class RecordingLogger final : public net::Logger {
 public:
  net::LogLevel threshold = net::LogLevel::info;
  std::vector<std::string> lines;

  std::size_t count(std::string_view text) const {
    std::size_t found = 0;
    for (const auto& line : lines) found += line.find(text) != std::string::npos;
    return found;
  }

 private:
  void write(net::LogLevel level, fmt::string_view format, fmt::format_args args) override {
    if (level >= threshold) lines.push_back(fmt::vformat(format, args));
  }
};

}  // namespace hopd::test
