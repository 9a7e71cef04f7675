#pragma once

#include <fmt/core.h>

#include <string_view>

namespace hopd::net {

enum class LogLevel { debug, info, warning, error };

/// Where the control thread's log lines go. The daemon's logger limits the rate of each format string by itself.
class Logger {
 public:
  virtual ~Logger() = default;

  template <typename... Args>
  void debug(fmt::format_string<const Args&...> format, const Args&... args) {
    write(LogLevel::debug, format, fmt::make_format_args(args...));
  }
  template <typename... Args>
  void info(fmt::format_string<const Args&...> format, const Args&... args) {
    write(LogLevel::info, format, fmt::make_format_args(args...));
  }
  template <typename... Args>
  void warning(fmt::format_string<const Args&...> format, const Args&... args) {
    write(LogLevel::warning, format, fmt::make_format_args(args...));
  }
  template <typename... Args>
  void error(fmt::format_string<const Args&...> format, const Args&... args) {
    write(LogLevel::error, format, fmt::make_format_args(args...));
  }

 protected:
  /// Takes the line unformatted, so that one which is not shown costs little.
  virtual void write(LogLevel level, fmt::string_view format, fmt::format_args args) = 0;
};

}  // namespace hopd::net
