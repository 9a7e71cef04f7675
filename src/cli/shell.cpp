#include "cli/shell.hpp"

#include <fmt/core.h>
#include <histedit.h>
#include <unistd.h>

#include <algorithm>
#include <clocale>
#include <csignal>
#include <cstdlib>
#include <iostream>
#include <memory>
#include <optional>

namespace hopd::cli {
namespace {

constexpr int history_length = 1000;

/// Splits as a Unix shell does. Nothing while a quote is open.
std::optional<Words> tokenize(const std::string& line) {
  const std::unique_ptr<Tokenizer, void (*)(Tokenizer*)> tokenizer{tok_init(" \t\r\n"), tok_end};
  int count = 0;
  const char** words = nullptr;
  if (tok_str(tokenizer.get(), line.c_str(), &count, &words) != 0) return std::nullopt;
  return Words(words, words + count);
}

/// Nothing for a line that asks to leave.
std::optional<ExitStatus> run_line(const Client& client, const std::string& line) {
  const auto start = line.find_first_not_of(" \t\r\n");
  if (start == std::string::npos || line[start] == '#') return success;
  const auto words = tokenize(line);
  if (!words) {
    complain("a quote is not closed");
    return wrong_usage;
  }
  if (*words == Words{"exit"} || *words == Words{"quit"}) return std::nullopt;
  return client.run(*words);
}

ExitStatus run_script(const Client& client) {
  for (std::string line; std::getline(std::cin, line);) {
    const auto status = run_line(client, line);
    if (status != success) return status.value_or(success);
  }
  return success;
}

class Terminal {
 public:
  explicit Terminal(const Client& client) : client_(client) {
    if (const char* home = std::getenv("HOME")) history_file_ = std::string{home} + "/.hopctl_history";
    history(history_.get(), &event_, H_SETSIZE, history_length);
    history(history_.get(), &event_, H_SETUNIQUE, 1);
    history(history_.get(), &event_, H_LOAD, history_file_.c_str());

    EditLine* editor = editor_.get();
    el_set(editor, EL_CLIENTDATA, this);
    el_set(editor, EL_EDITOR, "emacs");
    el_set(editor, EL_SIGNAL, 1);
    el_set(
        editor, EL_PROMPT, +[](EditLine*) { return "hopd> "; });
    el_set(editor, EL_HIST, history, history_.get());
    el_set(editor, EL_ADDFN, "complete", "Complete the word", on_key<&Terminal::complete>);
    el_set(editor, EL_ADDFN, "explain", "List what may come next", on_key<&Terminal::explain>);
    el_set(editor, EL_BIND, "^I", "complete", nullptr);
    el_set(editor, EL_BIND, "?", "explain", nullptr);
    el_set(editor, EL_BIND, "^R", "em-inc-search-prev", nullptr);
    el_set(editor, EL_BIND, "^W", "ed-delete-prev-word", nullptr);
    el_source(editor, nullptr);
  }

  void run() {
    // Ctrl-C gives up the line, not the shell.
    struct sigaction interrupt {};
    interrupt.sa_handler = [](int) {};
    ::sigaction(SIGINT, &interrupt, nullptr);
    for (;;) {
      int length = 0;
      errno = 0;
      const char* typed = el_gets(editor_.get(), &length);
      if (!typed) {
        const bool interrupted = errno == EINTR;
        std::puts("");
        if (interrupted) continue;
        return;
      }
      const std::string line = typed;
      remember(line.substr(0, line.find_last_not_of(" \t\r\n") + 1));
      if (!run_line(client_, line)) return;
    }
  }

 private:
  /// The words up to the cursor. The last is the one being typed, and may be empty.
  Words words_so_far() const {
    const LineInfo* line = el_line(editor_.get());
    const std::string text{line->buffer, line->cursor};
    auto words = tokenize(text).value_or(Words{});
    if (words.empty() || text.back() == ' ') words.emplace_back();
    return words;
  }

  std::vector<Completion> offers(const Words& words) const {
    auto found = client_.complete(words);
    if (words.size() == 1 && std::string_view{"exit"}.starts_with(words[0]))
      found.push_back({"exit", "Leave the shell"});
    return found;
  }

  unsigned char complete() {
    const auto words = words_so_far();
    auto found = offers(words);
    std::erase_if(found, [](const Completion& offer) { return offer.placeholder; });
    if (found.empty()) return CC_ERROR;
    std::string common = found.front().word;
    for (const auto& offer : found) {
      common.erase(std::mismatch(common.begin(), common.end(), offer.word.begin(), offer.word.end()).first,
                   common.end());
    }
    const auto addition = common.substr(words.back().size()) + (found.size() == 1 ? " " : "");
    if (addition.empty()) return explain();
    el_insertstr(editor_.get(), addition.c_str());
    return CC_REFRESH;
  }

  unsigned char explain() {
    const auto found = offers(words_so_far());
    std::size_t width = 0;
    for (const auto& offer : found) width = std::max(width, offer.word.size());
    fmt::print("\n{}", found.empty() ? "  Nothing more can follow.\n" : "");
    for (const auto& offer : found) fmt::print("  {:{}}  {}\n", offer.word, width, offer.help);
    return CC_REDISPLAY;
  }

  template <unsigned char (Terminal::*Action)()>
  static unsigned char on_key(EditLine* editor, int) {
    void* self = nullptr;
    el_get(editor, EL_CLIENTDATA, &self);
    try {
      return (static_cast<Terminal*>(self)->*Action)();
    } catch (const std::exception& error) {
      std::puts("");
      complain(error.what());
      return CC_REDISPLAY;
    }
  }

  void remember(const std::string& line) {
    if (line.empty()) return;
    history(history_.get(), &event_, H_ENTER, line.c_str());
    history(history_.get(), &event_, H_SAVE, history_file_.c_str());
  }

  const Client& client_;
  /// Empty without a home; libedit then fails to open it, and history lasts for the session.
  std::string history_file_;
  HistEvent event_{};
  std::unique_ptr<History, void (*)(History*)> history_{history_init(), history_end};
  std::unique_ptr<EditLine, void (*)(EditLine*)> editor_{el_init("hopctl", stdin, stdout, stderr), el_end};
};

}  // namespace

ExitStatus run_shell(const Client& client) {
  if (::isatty(STDIN_FILENO) == 0 || ::isatty(STDOUT_FILENO) == 0) return run_script(client);
  try {
    client.complete({""});
  } catch (const std::exception& error) {
    complain(error.what());
    return failure;
  }
  std::setlocale(LC_CTYPE, "");
  std::puts("? lists what may come next, Tab completes, and words may be cut short. Ctrl-D leaves.");
  Terminal{client}.run();
  return success;
}

}  // namespace hopd::cli
