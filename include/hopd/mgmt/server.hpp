#pragma once

#include <memory>

#include "hopd/mgmt/daemon.hpp"
#include "hopd/mgmt/socket_claim.hpp"

namespace boost::asio {
class io_context;
}

namespace hopd::mgmt {

/// The control socket and the metrics port. It works on the thread that runs `io`, in steps of about a millisecond.
class Server {
 public:
  /// Takes the metrics port, if the running configuration names one. Throws std::runtime_error with one line that says
  /// what to do. All arguments outlive the server.
  Server(boost::asio::io_context& io, const SocketClaim& claim, const Daemon& daemon);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  /// Hangs up on every client.
  ~Server();

  /// Begins to answer: call it once the routes are installed. Throws as the constructor does.
  void serve();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace hopd::mgmt
