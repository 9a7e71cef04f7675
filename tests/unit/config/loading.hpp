#pragma once

#include <gmock/gmock.h>

#include "hopd/config/config.hpp"
#include "support/literals.hpp"
#include "support/scratch_folder.hpp"
#include "support/seeds.hpp"

namespace hopd::config {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;
using testing::StartsWith;

/// Three lines, for tests of the other sections.
inline const std::string two_interfaces =
    "interfaces:\n"
    "  lan: {port: {linux: eth1}, addresses: [192.0.2.1/24]}\n"
    "  wan: {port: {linux: eth2}, addresses: [198.51.100.1/24]}\n";

inline std::vector<std::string> lines_of(const std::vector<Problem>& problems) {
  std::vector<std::string> lines;
  lines.reserve(problems.size());
  for (const Problem& problem : problems) lines.push_back(to_string(problem));
  return lines;
}

/// Throws, and so fails the test, if there is an error.
inline Config accepted(const Loaded& loaded) {
  if (!loaded.config) throw std::runtime_error{testing::PrintToString(lines_of(loaded.errors))};
  return *loaded.config;
}

inline Config parsed(std::string_view text) {
  test::keep_seed("config", text);
  return accepted(load_bytes(text, "/etc/hopd/hopd.yaml"));
}

inline std::vector<std::string> errors_in(std::string_view text) {
  test::keep_seed("config", text);
  const Loaded loaded = load_bytes(text, "f");
  EXPECT_EQ(loaded.config == nullptr, !loaded.errors.empty());
  return lines_of(loaded.errors);
}

inline std::string replaced(std::string text, std::string_view from, std::string_view to) {
  if (text.find(from) == std::string::npos) throw std::logic_error{"the text has no " + std::string{from}};
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

/// ASCII in UTF-16 or UTF-32.
inline std::string widened(std::string_view text, std::size_t unit_size, bool big_endian) {
  std::string wide(text.size() * unit_size, '\0');
  for (std::size_t i = 0; i < text.size(); ++i) wide[i * unit_size + (big_endian ? unit_size - 1 : 0)] = text[i];
  return wide;
}

inline std::string source_file(const std::string& name) {
  std::ifstream file{HOPD_SOURCE_DIR "/" + name};
  if (!file) throw std::runtime_error{"cannot read " + name};
  return {std::istreambuf_iterator<char>{file}, {}};
}

inline std::ostream& operator<<(std::ostream& out, const Config& config) { return out << '\n' << to_yaml(config); }

}  // namespace hopd::config
