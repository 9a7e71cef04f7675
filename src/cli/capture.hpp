#pragma once

#include <boost/json/object.hpp>
#include <cstdio>
#include <memory>
#include <string>

#include "hopd/net/wire.hpp"

namespace hopd::cli {

/// Writes the events of `capture` where its first one says. Failures throw std::runtime_error.
class Capture {
 public:
  /// With `as_json`, standard output gets the events as they are. A file always gets pcapng.
  Capture(const boost::json::object& first_event, bool as_json);

  void add(const boost::json::object& frame);
  /// Such as "12 frames captured".
  std::string summary() const;

 private:
  void write(net::Bytes bytes);

  std::string path_ = "standard output";
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
  bool as_json_;
  std::uint64_t frames_ = 0;
};

}  // namespace hopd::cli
