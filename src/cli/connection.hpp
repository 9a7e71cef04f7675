#pragma once

#include <boost/json/object.hpp>
#include <csignal>
#include <optional>
#include <string>

namespace hopd::cli {

namespace json = boost::json;

/// One request to the daemon and its answer. While it lives, SIGINT and SIGTERM end the wait instead of the program.
class Connection {
 public:
  /// Throws std::runtime_error with one line that says what to do.
  Connection(const std::string& path, const json::object& request);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  /// The next line of the answer. Nothing when the user has interrupted, or standard output has lost its reader.
  /// Throws when the daemon has gone.
  std::optional<json::object> next();

 private:
  bool read_more();

  int socket_;
  int signals_ = -1;
  sigset_t mask_before_{};
  std::string input_;
  std::size_t taken_ = 0;
};

}  // namespace hopd::cli
