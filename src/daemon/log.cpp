#include "daemon/log.hpp"

#include <poll.h>
#include <spdlog/async.h>
#include <spdlog/sinks/base_sink.h>
#include <sys/stat.h>
#include <unistd.h>

#include <climits>

namespace hopd::daemon {
namespace {

constexpr std::size_t queued_lines = 2048;

spdlog::level::level_enum spdlog_level(net::LogLevel level) {
  constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn, spdlog::level::err};
  return levels[static_cast<std::size_t>(level)];
}

/// sd-daemon(3).
std::string_view journal_prefix(spdlog::level::level_enum level) {
  return level == spdlog::level::debug  ? "<7>"
         : level == spdlog::level::info ? "<6>"
         : level == spdlog::level::warn ? "<4>"
                                        : "<3>";
}

}  // namespace

/// Unlike spdlog's own sinks, it gives up on a blocked reader when the daemon stops.
class Log::Sink final : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
 public:
  Sink(int descriptor, bool journal) : descriptor_(descriptor), journal_(journal) {}

  void stop_waiting() { patient_ = false; }

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t line;
    if (journal_) line.append(journal_prefix(message.level));
    formatter_->format(message, line);
    for (std::string_view rest{line.data(), line.size()}; !rest.empty() && await_room();) {
      const ssize_t written = ::write(descriptor_, rest.data(), std::min<std::size_t>(rest.size(), PIPE_BUF));
      if (written < 0 && errno != EINTR && errno != EAGAIN) return;
      rest.remove_prefix(std::max<ssize_t>(written, 0));
    }
  }

  void flush_() override {}

  bool await_room() {
    pollfd room{descriptor_, POLLOUT};
    while (!abandoned_ && ::poll(&room, 1, 200) <= 0) abandoned_ = !patient_;
    return !abandoned_;
  }

  int descriptor_;
  bool journal_;
  std::atomic<bool> patient_ = true;
  bool abandoned_ = false;
};

Log::Log(int descriptor, bool journal, const net::Clock& clock)
    : clock_(clock),
      sink_(std::make_shared<Sink>(descriptor, journal)),
      writer_(std::make_shared<spdlog::details::thread_pool>(queued_lines, 1)),
      logger_(std::make_shared<spdlog::async_logger>("hopd", sink_, writer_,
                                                     spdlog::async_overflow_policy::overrun_oldest)) {
  logger_->set_level(spdlog::level::debug);
  logger_->set_pattern(journal ? "%v" : "%Y-%m-%d %H:%M:%S.%e %l: %v");
}

Log::~Log() { sink_->stop_waiting(); }

std::uint64_t Log::lost_lines() const { return held_back_ + writer_->overrun_counter(); }

void Log::write(net::LogLevel level, fmt::string_view format, fmt::format_args args) {
  if (level < level_) return;
  Kind& kind = kinds_[format.data()];
  if (!kind.bucket.take(clock_.now())) {
    ++kind.held_back;
    ++held_back_;
    return;
  }
  std::string line = fmt::vformat(format, args);
  // A name from a file or from the network must not be able to begin a line of its own.
  std::ranges::replace_if(
      line, [](unsigned char c) { return c < ' '; }, ' ');
  if (kind.held_back != 0) line += fmt::format(" ({} like this not shown)", std::exchange(kind.held_back, 0));
  logger_->log(spdlog_level(level), spdlog::string_view_t{line});
}

bool logs_to_journal() {
  const char* stream = std::getenv("JOURNAL_STREAM");
  struct stat file {};
  return stream != nullptr && ::fstat(STDERR_FILENO, &file) == 0 &&
         stream == fmt::format("{}:{}", file.st_dev, file.st_ino);
}

}  // namespace hopd::daemon
