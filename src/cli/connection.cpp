#include "cli/connection.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <cstring>

namespace hopd::cli {
namespace {

std::string_view advice_for(const std::string& path, int error) {
  if (error == EACCES || error == EPERM) return "run hopctl as root, or join the socket's group";
  if (error == ENOENT && ::access((path + ".lock").c_str(), F_OK) == 0) return "hopd may still be starting";
  return "start hopd, or name its control_socket with -s";
}

int connect_to(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  int error = ENAMETOOLONG;
  if (path.size() < sizeof address.sun_path) {
    path.copy(address.sun_path, path.size());
    const int socket = ::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (socket >= 0 && ::connect(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0)
      return socket;
    error = errno;
    if (socket >= 0) ::close(socket);
  }
  throw std::runtime_error(
      fmt::format("cannot reach hopd at {}: {}; {}", path, std::strerror(error), advice_for(path, error)));
}

/// A failure is not reported here: a daemon that has hung up may have said why, and that is still to be read.
void send_all(int socket, std::string_view bytes) {
  while (!bytes.empty()) {
    const auto sent = ::send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0) return;
    bytes.remove_prefix(static_cast<std::size_t>(sent));
  }
}

}  // namespace

Connection::Connection(const std::string& path, const json::object& request) : socket_(connect_to(path)) {
  sigset_t ending;
  ::sigemptyset(&ending);
  ::sigaddset(&ending, SIGINT);
  ::sigaddset(&ending, SIGTERM);
  ::sigprocmask(SIG_BLOCK, &ending, &mask_before_);
  signals_ = ::signalfd(-1, &ending, SFD_CLOEXEC);
  send_all(socket_, json::serialize(request) + '\n');
}

Connection::~Connection() {
  ::close(socket_);
  ::close(signals_);
  ::sigprocmask(SIG_SETMASK, &mask_before_, nullptr);
}

std::optional<json::object> Connection::next() {
  auto end = input_.find('\n', taken_);
  while (end == std::string::npos) {
    input_.erase(0, std::exchange(taken_, 0));
    const auto searched = input_.size();
    if (!read_more()) return std::nullopt;
    end = input_.find('\n', searched);
  }
  json::error_code error;
  auto line =
      json::parse(std::string_view{input_}.substr(taken_, end - taken_), error, {}, {.allow_invalid_utf8 = true});
  taken_ = end + 1;
  if (error || !line.is_object()) throw std::runtime_error("the answer is not hopd's; check the socket's path");
  return std::move(line.get_object());
}

bool Connection::read_more() {
  pollfd sources[] = {{signals_, POLLIN}, {STDOUT_FILENO, 0}, {socket_, POLLIN}};
  while (::poll(sources, std::size(sources), -1) < 0) {
    if (errno != EINTR) throw std::runtime_error(std::strerror(errno));
  }
  if (sources[0].revents != 0) {
    signalfd_siginfo taken{};
    if (::read(signals_, &taken, sizeof taken) > 0) return false;
  }
  if (sources[1].revents != 0) return false;
  char bytes[65536];
  const auto length = ::read(socket_, bytes, sizeof bytes);
  if (length <= 0) throw std::runtime_error("hopd closed the connection before its answer was complete");
  input_.append(bytes, static_cast<std::size_t>(length));
  return true;
}

}  // namespace hopd::cli
