#pragma once

#include <functional>
#include <string>
#include <vector>

namespace hopd::sim {

enum class ExitStatus { nothing_found, findings, wrong_usage };

/// hopsim's command line.
struct Request {
  std::string folder;
  /// The command and its parameters.
  std::vector<std::string> words;
  /// Each is "ROUTER" or "ROUTER:INTERFACE".
  std::vector<std::string> failures;
  bool json = false;
};

struct Streams {
  std::function<void(std::string_view)> out;
  std::function<void(std::string_view)> error;
  /// `error` leads to a terminal, which may show progress.
  bool interactive = false;
};

/// All of hopsim but the reading of its options.
ExitStatus run(const Request& request, const Streams& streams);

/// A line for each command, for the usage text.
std::string command_overview();

}  // namespace hopd::sim
