#pragma once

#include <map>
#include <memory>
#include <optional>

#include "hopd/net/log.hpp"
#include "hopd/net/time.hpp"
#include "hopd/net/token_bucket.hpp"

namespace spdlog {
class logger;
namespace details {
class thread_pool;
}
}  // namespace spdlog

namespace hopd::daemon {

/// Writes to a descriptor from a thread of its own, so a reader that blocks costs old lines and nothing else. Each kind
/// of line has its own rate limit, so a flood of one kind hides no other.
class Log final : public net::Logger {
 public:
  static constexpr std::uint32_t lines_per_second = 5;
  static constexpr std::uint32_t burst = 100;

  /// For the journal, a line begins with its priority instead of the time.
  Log(int descriptor, bool journal, const net::Clock& clock);
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;
  ~Log() override;

  void set_level(net::LogLevel level) { level_ = level; }
  /// Held back by a rate limit, or pushed out of the queue.
  std::uint64_t lost_lines() const;

 protected:
  void write(net::LogLevel level, fmt::string_view format, fmt::format_args args) override;

 private:
  struct Kind {
    net::TokenBucket bucket{lines_per_second, burst};
    std::uint64_t held_back = 0;
  };
  class Sink;

  const net::Clock& clock_;
  net::LogLevel level_ = net::LogLevel::info;
  /// By format string.
  std::map<const char*, Kind> kinds_;
  std::uint64_t held_back_ = 0;
  std::shared_ptr<Sink> sink_;
  std::shared_ptr<spdlog::details::thread_pool> writer_;
  std::shared_ptr<spdlog::logger> logger_;
};

/// Whether standard error is connected to the systemd journal.
bool logs_to_journal();

}  // namespace hopd::daemon
