#include "config/report.hpp"

#include <algorithm>
#include <cctype>

#include "config/text_file.hpp"

namespace hopd::config {
namespace {

/// Insertions, deletions, replacements and swaps of neighbours, in any case.
std::size_t edit_distance(std::string_view left, std::string_view right) {
  const auto same = [&](std::size_t i, std::size_t j) {
    return std::tolower(static_cast<unsigned char>(left[i])) == std::tolower(static_cast<unsigned char>(right[j]));
  };
  const std::size_t width = right.size() + 1;
  std::vector<std::size_t> table((left.size() + 1) * width);
  const auto at = [&](std::size_t i, std::size_t j) -> std::size_t& { return table[i * width + j]; };
  for (std::size_t i = 0; i <= left.size(); ++i) {
    for (std::size_t j = 0; j <= right.size(); ++j) {
      if (i == 0 || j == 0) {
        at(i, j) = i + j;
        continue;
      }
      at(i, j) = std::min({at(i - 1, j) + 1, at(i, j - 1) + 1, at(i - 1, j - 1) + (same(i - 1, j - 1) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i - 1, j - 2) && same(i - 2, j - 1)) {
        at(i, j) = std::min(at(i, j), at(i - 2, j - 2) + 1);
      }
    }
  }
  return table.back();
}

std::string_view nearest(std::string_view word, std::span<const std::string_view> known) {
  constexpr std::size_t longest_word = 64;
  std::string_view best;
  if (word.size() > longest_word) return best;
  std::size_t best_distance = (word.size() + 2) / 3 + 1;
  for (const std::string_view candidate : known) {
    // "hello_interval" for "hello", or "addr" for "addresses".
    const bool part = std::min(word.size(), candidate.size()) >= 3 && (word.find(candidate) != std::string_view::npos ||
                                                                       candidate.find(word) != std::string_view::npos);
    const std::size_t distance = std::min(edit_distance(word, candidate), part ? 2 : SIZE_MAX);
    if (distance < best_distance) {
      best = candidate;
      best_distance = distance;
    }
  }
  return best;
}

/// A message may repeat a name that was refused for its encoding, and must still fit into JSON.
std::string as_valid_text(const std::string& message) {
  if (is_utf8(message)) return message;
  std::string text;
  for (const char c : message) {
    const auto byte = static_cast<unsigned char>(c);
    text += byte < 0x80 ? std::string(1, c) : fmt::format("\\x{:02x}", byte);
  }
  return text;
}

}  // namespace

std::string to_string(const Problem& problem) {
  if (problem.position.line == 0) return fmt::format("{}: {}", problem.file, problem.message);
  return fmt::format("{}:{}:{}: {}", problem.file, problem.position.line, problem.position.column, problem.message);
}

void Report::add_error(Position position, std::string message) {
  if (!full()) errors_.emplace(position, std::move(message));
  ++error_count_;
}

void Report::warn(Position position, std::string message) {
  if (warnings_.size() < max_errors) warnings_.emplace(position, std::move(message));
}

std::vector<Problem> Report::errors() const {
  std::vector<Problem> all = problems(errors_);
  if (full()) all.push_back({file_, {}, fmt::format("stopped after {} errors; mend these first", max_errors)});
  return all;
}

std::vector<Problem> Report::warnings() const { return problems(warnings_); }

std::vector<Problem> Report::problems(const Findings& findings) const {
  std::vector<Problem> all;
  for (const auto& [position, message] : findings) all.push_back({file_, position, as_valid_text(message)});
  return all;
}

std::string quote(std::string_view text) {
  constexpr std::size_t longest = 100;
  std::string quoted = "'";
  for (const char c : text.substr(0, longest)) {
    const auto byte = static_cast<unsigned char>(c);
    quoted += byte >= ' ' && byte <= '~' ? std::string(1, c) : fmt::format("\\x{:02x}", byte);
  }
  return quoted + (text.size() > longest ? "...'" : "'");
}

std::string one_of(std::span<const std::string_view> words) {
  constexpr std::size_t most = 24;
  std::string list;
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (i == most) return fmt::format("{} or {} others", list, words.size() - most);
    if (i > 0) list += i + 1 == words.size() ? " or " : ", ";
    list += words[i];
  }
  return list;
}

std::string suggest(std::string_view word, std::span<const std::string_view> known) {
  if (known.empty()) return "there is none to choose from";
  const std::string_view near = nearest(word, known);
  return near.empty() ? "expected " + one_of(known) : fmt::format("did you mean '{}'?", near);
}

}  // namespace hopd::config
