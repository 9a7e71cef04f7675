#include "mgmt/grammar/grammar.hpp"

#include <algorithm>

namespace hopd::mgmt {
namespace {

using Kind = Parameter::Kind;

Words split(std::string_view text, std::string_view separators) {
  Words words;
  for (auto start = text.find_first_not_of(separators); start != text.npos;) {
    const auto end = text.find_first_of(separators, start);
    words.emplace_back(text.substr(start, end - start));
    start = text.find_first_not_of(separators, end);
  }
  return words;
}

std::string lower(std::string_view word) {
  std::string text{word};
  for (char& letter : text) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return text;
}

/// So "--count" and "-c" both name the keyword "count".
std::string_view without_dashes(std::string_view word) {
  if (word.starts_with("--")) return word.substr(2);
  return word.size() == 2 && word.front() == '-' ? word.substr(1) : word;
}

std::string extend(std::string_view path, std::string_view word) {
  return fmt::format("{}{}{}", path, path.empty() ? "" : " ", word);
}

std::string alternatives(const Words& words) {
  std::string text;
  for (const auto& word : words) text += (text.empty() ? "" : &word == &words.back() ? " or " : ", ") + word;
  return text;
}

/// These came after a release in which their first letters meant another word, as they still do.
bool gives_way(const std::string& keyword) { return keyword == "bonds" || keyword == "filters"; }

/// The keyword that `word` is or abbreviates.
std::optional<std::string> match(std::string_view word, const Words& keywords) {
  const auto typed = lower(word);
  if (typed.empty()) return std::nullopt;
  Words found;
  for (const auto& keyword : keywords) {
    if (keyword == typed) return keyword;
    if (keyword.starts_with(typed)) found.push_back(keyword);
  }
  if (!std::ranges::all_of(found, gives_way)) std::erase_if(found, gives_way);
  // "os" is "ospf", which "ospf3" merely extends.
  std::ranges::sort(found);
  if (found.size() > 1 && found.back().starts_with(found.front())) return found.front();
  if (found.size() > 1) throw UsageError(fmt::format("'{}' is ambiguous: {}", word, alternatives(found)));
  if (found.empty()) return std::nullopt;
  return found.front();
}

/// What other routers' "show running-config" and "show version" are called here.
std::optional<std::string> foreign_topic(std::string_view word) {
  const auto topic = match(word, {"running-config", "version"});
  if (!topic) return std::nullopt;
  return topic == "version" ? "status" : "config";
}

std::optional<net::Family> family_named(std::string_view word) {
  const std::string typed = lower(word);
  if (typed == "ip" || typed == "ipv4") return net::Family::ipv4;
  return typed == "ipv6" ? std::optional{net::Family::ipv6} : std::nullopt;
}

Words choices(const Parameter& parameter) {
  return parameter.value.find('|') == std::string::npos ? Words{} : split(parameter.value, "|");
}

bool has_keyword(const Parameter& parameter) { return parameter.kind == Kind::option || parameter.kind == Kind::flag; }
std::string_view key(const Parameter& parameter) { return without_dashes(parameter.name); }

/// Takes the words after a command's own, one by one.
class ArgumentReader {
 public:
  ArgumentReader(const Command& command, std::span<const std::string> words) : command_(command) {
    for (const auto& word : words) take(word);
  }

  Arguments finish() {
    if (const auto* parameter = awaited()) {
      refuse(parameter->kind == Kind::option ? fmt::format("{} needs {}", parameter->name, parameter->value)
                                             : fmt::format("{} is missing", parameter->value));
    }
    return std::move(arguments_);
  }

  std::vector<Completion> offers() const {
    std::vector<Completion> offered;
    if (const auto* parameter = in_rest_ ? in_rest_ : awaited()) {
      offer_values(*parameter, offered);
      return offered;
    }
    for (const auto& parameter : command_.parameters) {
      if (arguments_.has(key(parameter))) continue;
      if (has_keyword(parameter)) {
        offered.push_back({parameter.name, parameter.help});
      } else {
        offer_values(parameter, offered);
      }
    }
    return offered;
  }

 private:
  static void offer_values(const Parameter& parameter, std::vector<Completion>& offered) {
    const auto fixed = choices(parameter);
    for (const auto& word : fixed) offered.push_back({word, parameter.help});
    if (fixed.empty()) offered.push_back({parameter.value, parameter.help, true});
    if (!parameter.suggestions) return;
    for (const auto& word : parameter.suggestions()) offered.push_back({word, {}});
  }

  [[noreturn]] void refuse(std::string_view problem) const {
    throw UsageError(fmt::format("{}; usage: {}", problem, usage(command_)));
  }

  const Parameter* first_unset(Kind kind) const {
    for (const auto& parameter : command_.parameters) {
      if (parameter.kind == kind && !arguments_.has(key(parameter))) return &parameter;
    }
    return nullptr;
  }

  const Parameter* awaited() const { return open_option_ ? open_option_ : first_unset(Kind::required); }

  void store(const Parameter& parameter, const std::string& word) {
    const auto fixed = choices(parameter);
    const auto value = fixed.empty() ? word : match(word, fixed);
    if (!value) refuse(fmt::format("expected {}, not '{}'", alternatives(fixed), word));
    arguments_.set(key(parameter), *value);
  }

  const Parameter* find_keyword(const std::string& word) const {
    // The name of an interface stays a name, even where it is or abbreviates a keyword.
    if (const auto* bare = first_unset(Kind::optional); bare && bare->suggestions) {
      const auto names = bare->suggestions();
      if (std::find(names.begin(), names.end(), word) != names.end()) return nullptr;
    }
    Words keywords;
    for (const auto& parameter : command_.parameters) {
      // A family is spelled out, so that "-i" stays short for "interface".
      const bool is_family = parameter.name.starts_with("ipv");
      if (has_keyword(parameter) && (!is_family || lower(without_dashes(word)) == parameter.name))
        keywords.emplace_back(key(parameter));
    }
    const auto keyword = match(without_dashes(word), keywords);
    for (const auto& parameter : command_.parameters) {
      if (has_keyword(parameter) && key(parameter) == keyword) return &parameter;
    }
    return nullptr;
  }

  void take(const std::string& word) {
    if (in_rest_) return arguments_.set(key(*in_rest_), extend(*arguments_.text(key(*in_rest_)), word));
    if (const auto* parameter = awaited()) {
      open_option_ = nullptr;
      return store(*parameter, word);
    }
    const bool dashed = without_dashes(word) != word;
    if (const auto equals = word.find('='); dashed && equals != word.npos) {
      take(word.substr(0, equals));
      if (!open_option_) refuse(fmt::format("'{}' takes no value", word.substr(0, equals)));
      return take(word.substr(equals + 1));
    }
    if (const auto* parameter = find_keyword(word)) {
      if (arguments_.has(key(*parameter))) refuse(fmt::format("{} is given twice", parameter->name));
      if (parameter->kind == Kind::flag) return arguments_.set(key(*parameter), {});
      open_option_ = parameter;
    } else if (const auto* bare = first_unset(Kind::optional); bare && !dashed) {
      store(*bare, word);
    } else if (const auto* remainder = first_unset(Kind::rest); remainder && !dashed) {
      in_rest_ = remainder;
      arguments_.set(key(*remainder), word);
    } else {
      refuse(fmt::format("unexpected '{}'", word));
    }
  }

  const Command& command_;
  Arguments arguments_;
  const Parameter* open_option_ = nullptr;
  const Parameter* in_rest_ = nullptr;
};

}  // namespace

Words split_words(std::string_view line) { return split(line, " \t\r\n"); }

std::string usage(const Parameter& parameter) {
  switch (parameter.kind) {
    case Kind::option:
      return fmt::format("{} {}", parameter.name, parameter.value);
    case Kind::flag:
      return parameter.name;
    case Kind::rest:
      return parameter.value + "...";
    default:
      return parameter.value;
  }
}

std::string usage(const Command& command) {
  std::string text = command.words;
  for (const auto& parameter : command.parameters) {
    text += parameter.kind == Kind::required ? " " + usage(parameter) : " [" + usage(parameter) + "]";
  }
  return text;
}

const Command* Grammar::find(std::string_view path) const {
  const auto found =
      std::find_if(commands_.begin(), commands_.end(), [&](const Command& command) { return command.words == path; });
  return found == commands_.end() ? nullptr : &*found;
}

Words Grammar::children(std::string_view path) const {
  const auto stem = extend(path, "");
  Words words;
  for (const auto& command : commands_) {
    if (command.words.starts_with(stem)) words.push_back(split_words(command.words.substr(stem.size())).front());
  }
  std::sort(words.begin(), words.end());
  words.erase(std::unique(words.begin(), words.end()), words.end());
  return words;
}

Grammar::Position Grammar::walk(std::span<const std::string> words) const {
  std::string path;
  std::optional<net::Family> family;
  for (; !words.empty(); words = words.subspan(1)) {
    // Other routers spell these "show ip route" and "clear ipv6 neighbors".
    const bool takes_family = path == "show" || path == "clear";
    if (const auto named = takes_family ? family_named(words.front()) : std::nullopt) {
      family = named;
      continue;
    }
    auto child = match(words.front(), children(path));
    if (takes_family && family == net::Family::ipv6 && child == "ospf") child = "ospf3";
    if (takes_family && family == net::Family::ipv6 && child == "rip") child = "ripng";
    if (!child && path == "show") child = foreign_topic(words.front());
    if (!child) break;
    path = extend(path, *child);
  }
  return {path, find(path), words, family};
}

void Grammar::refuse(const Position& position) const {
  const auto expected = alternatives(children(position.path));
  if (position.remaining.empty()) {
    if (position.path.empty()) throw UsageError(fmt::format("no command; expected {}", expected));
    throw UsageError(fmt::format("'{}' needs one more word: {}", position.path, expected));
  }
  throw UsageError(
      fmt::format("unknown command '{}'; expected {}", extend(position.path, position.remaining.front()), expected));
}

Invocation Grammar::parse(const Words& words) const {
  const auto position = walk(words);
  if (!position.command) refuse(position);
  if (position.command->parameters.empty() && !position.remaining.empty() && !children(position.path).empty()) {
    refuse(position);
  }
  Arguments arguments = ArgumentReader{*position.command, position.remaining}.finish();
  if (position.family) arguments.set(name(*position.family), {});
  return {position.command, std::move(arguments)};
}

std::vector<Completion> Grammar::complete(const Words& words) const {
  const std::string partial = words.empty() ? "" : words.back();
  const auto position = walk(std::span{words}.first(words.empty() ? 0 : words.size() - 1));
  if (!position.command && !position.remaining.empty()) refuse(position);

  std::vector<Completion> offered;
  if (position.remaining.empty()) {
    for (const auto& word : children(position.path)) {
      const auto path = extend(position.path, word);
      const auto* command = find(path);
      const auto group = groups_.find(path);
      offered.push_back({word, command ? command->help : group != groups_.end() ? group->second : ""});
    }
  }
  if (position.command) {
    const auto values = ArgumentReader{*position.command, position.remaining}.offers();
    offered.insert(offered.end(), values.begin(), values.end());
  }
  std::erase_if(offered,
                [&](const Completion& offer) { return !offer.placeholder && !offer.word.starts_with(partial); });
  return offered;
}

std::vector<const Command*> Grammar::starting_with(const Words& words) const {
  const auto position = walk(words);
  if (!position.command && !position.remaining.empty()) refuse(position);
  std::vector<const Command*> found;
  for (const auto& command : commands_) {
    if (&command == position.command || command.words.starts_with(extend(position.path, ""))) found.push_back(&command);
  }
  std::sort(found.begin(), found.end(), [](auto* left, auto* right) { return left->words < right->words; });
  return found;
}

}  // namespace hopd::mgmt
