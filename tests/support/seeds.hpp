#pragma once

#include <sys/stat.h>

#include <cstdio>
#include <cstdlib>
#include <string>

#include "hopd/net/wire.hpp"

namespace hopd::test {

/// When HOPD_FUZZ_SEEDS names a folder, keeps a test's input there as a seed for the fuzz target.
inline void keep_seed(std::string_view target, std::string_view input) {
  static const char* const root = std::getenv("HOPD_FUZZ_SEEDS");
  constexpr std::size_t largest_useful = 16384;
  if (root == nullptr || input.empty() || input.size() > largest_useful) return;
  const std::string folder = fmt::format("{}/{}", root, target);
  ::mkdir(folder.c_str(), 0777);
  if (std::FILE* file = std::fopen(fmt::format("{}/{:x}", folder, std::hash<std::string_view>{}(input)).c_str(), "w")) {
    std::fwrite(input.data(), 1, input.size(), file);
    std::fclose(file);
  }
}

inline void keep_seed(std::string_view target, net::Bytes input) {
  keep_seed(target, std::string_view{reinterpret_cast<const char*>(input.data()), input.size()});
}

}  // namespace hopd::test
