#pragma once

#include <sys/types.h>

#include <string>

namespace hopd::mgmt {

/// The sole right to a control socket's path, held through a lock on PATH.lock that the kernel drops when the process
/// dies. Take it before anything slow or hard to undo; nothing answers until a Server listens.
class SocketClaim {
 public:
  /// Creates the folder and removes a stale socket. `group` is a name or a number; empty stands for the daemon's own.
  /// Throws std::runtime_error with one line that says what to do.
  explicit SocketClaim(std::string path, const std::string& group = {});
  SocketClaim(const SocketClaim&) = delete;
  SocketClaim& operator=(const SocketClaim&) = delete;
  /// Removes the socket and the lock file.
  ~SocketClaim();

  const std::string& path() const { return path_; }
  /// Makes the socket, with mode 0660, and returns its listening descriptor, which the caller owns.
  [[nodiscard]] int listen() const;

 private:
  std::string path_;
  gid_t group_;
  int lock_ = -1;
};

}  // namespace hopd::mgmt
