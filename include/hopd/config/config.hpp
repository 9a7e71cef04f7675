#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "hopd/config/problem.hpp"
#include "hopd/dataplane/settings.hpp"
#include "hopd/kernel/settings.hpp"
#include "hopd/net/log.hpp"
#include "hopd/router/settings.hpp"

namespace hopd::config {

struct Endpoint {
  net::IpAddress address;
  std::uint16_t port = 0;

  bool operator==(const Endpoint&) const = default;
};

/// "127.0.0.1:9742" or "[::1]:9742".
std::string to_string(const Endpoint& endpoint);

/// One item of `routes`.
struct Route {
  net::IpPrefix prefix;
  rib::StaticRoute route;

  bool operator==(const Route&) const = default;
};

/// A whole configuration. Its paths are absolute.
struct Config {
  router::Settings router;
  dataplane::Settings dataplane;
  kernel::Settings kernel;
  std::string control_socket = "/run/hopd/hopd.sock";
  /// A name or a number. Empty: the daemon's own group.
  std::string control_socket_group;
  net::LogLevel log_level = net::LogLevel::info;
  std::optional<Endpoint> metrics_listen;

  // Where the router's static routes and secrets came from, for printing.
  std::vector<Route> routes;
  std::vector<std::string> route_files;
  /// By secret.
  std::map<std::string, std::string> secret_files;

  bool operator==(const Config&) const = default;
};

struct Node;

/// For reading a router's file on another machine than the router.
struct Elsewhere {
  /// Where the files that it names are looked for first, by their last names. Each ends with a slash.
  std::vector<std::string> folders;
};

/// Elsewhere, it stands for the secret of a file that cannot be read. Every kind of authentication takes its length.
inline constexpr std::string_view missing_secret = "\tmissing";

struct Loaded {
  /// Null exactly when there are errors.
  std::shared_ptr<const Config> config;
  std::vector<Problem> errors;
  std::vector<Problem> warnings;
  /// The file's keys and their positions. It is kept only for a file that is read `Elsewhere`.
  std::shared_ptr<const Node> document;
};

/// Reads and validates a file, with the route files, prefix files and secrets that it names. It needs no privilege and
/// no device, and any thread may call it.
Loaded load(const std::string& path, const std::optional<Elsewhere>& elsewhere = {});
/// As if the file `path` held `bytes`.
Loaded load_bytes(std::string_view bytes, const std::string& path, const std::optional<Elsewhere>& elsewhere = {});

/// These load again to the same settings, except that each secret is replaced by "(hidden)". Defaults are left out,
/// and route files are named, not copied.
std::string to_yaml(const Config& config);
std::string to_json(const Config& config);

/// The JSON Schema of the file, for editors.
std::string json_schema();

}  // namespace hopd::config
