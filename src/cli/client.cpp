#include "cli/client.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstring>

#include "cli/capture.hpp"
#include "cli/connection.hpp"

namespace hopd::cli {
namespace {

void print_output(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw std::runtime_error(fmt::format("cannot write standard output: {}", std::strerror(errno)));
  }
}

json::array array_of(const Words& words) {
  json::array array(words.begin(), words.end());
  return array;
}

/// Acts on the lines of one answer. docs/socket.md describes them.
class Answer {
 public:
  explicit Answer(bool as_json) : as_json_(as_json) {}

  ExitStatus follow(Connection& connection) {
    std::optional<ExitStatus> status;
    while (!status) {
      const auto line = connection.next();
      status = line ? take(*line) : live_ ? success : failure;
    }
    if (capture_) complain(capture_->summary());
    if (missed_ > 0) complain(fmt::format("{} missed in all; a narrower filter misses fewer", missed_));
    return *status;
  }

 private:
  /// Nothing unless it is the last line.
  std::optional<ExitStatus> take(const json::object& line) {
    if (const auto* error = line.if_contains("error")) {
      complain(error->at("message").as_string());
      return error->at("kind") == "failure" ? failure : wrong_usage;
    }
    if (line.contains("result")) return success;

    if (const auto* output = line.if_contains("output")) {
      constexpr std::string_view clear_screen = "\x1b[H\x1b[J";
      if (redraw_) print_output(clear_screen);
      print_output(output->as_string());
    } else if (const auto* notice = line.if_contains("notice")) {
      // Under a flood there is such a notice with every few events, so only the first is shown, and the sum.
      const auto* missed = line.if_contains("missed");
      if (!missed || missed_ == 0) complain(notice->as_string());
      if (missed) missed_ += missed->to_number<std::uint64_t>();
    } else if (const auto* live = line.if_contains("live")) {
      live_ = true;
      redraw_ = live->at("redraw").as_bool() && !as_json_ && ::isatty(STDOUT_FILENO) != 0;
      complain(live->at("message").as_string());
    } else if (const auto* event = line.if_contains("event")) {
      if (capture_) {
        capture_->add(event->as_object());
      } else {
        capture_.emplace(event->as_object(), as_json_);
      }
    }
    return std::nullopt;
  }

  bool as_json_;
  /// Interrupting a live command is the usual way to end it.
  bool live_ = false;
  bool redraw_ = false;
  std::uint64_t missed_ = 0;
  std::optional<Capture> capture_;
};

}  // namespace

ExitStatus Client::run(Words words) const {
  const bool as_json = std::erase(words, "--json") > 0 || json;
  if (std::erase(words, "--help") > 0) words.insert(words.begin(), "help");
  try {
    Connection connection{socket, {{"command", array_of(words)}, {"output", as_json ? "json" : "text"}}};
    return Answer{as_json}.follow(connection);
  } catch (const std::exception& error) {
    complain(error.what());
    return failure;
  }
}

std::vector<Completion> Client::complete(const Words& words) const {
  const auto line = Connection{socket, {{"complete", array_of(words)}}}.next();
  if (!line) return {};
  if (const auto* error = line->if_contains("error"))
    throw std::runtime_error(error->at("message").as_string().c_str());
  std::vector<Completion> completions;
  for (const auto& offer : line->at("result").as_array()) {
    completions.push_back({offer.at("word").as_string().c_str(), offer.at("help").as_string().c_str(),
                           offer.at("placeholder").as_bool()});
  }
  return completions;
}

void complain(std::string_view message) { std::fputs(fmt::format("hopctl: {}\n", message).c_str(), stderr); }

}  // namespace hopd::cli
