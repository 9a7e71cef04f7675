#include "sim/study/trials.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <array>
#include <csignal>
#include <list>
#include <system_error>

#include "hopd/net/descriptor.hpp"

namespace hopd::sim {
namespace {

[[noreturn]] void throw_errno(const char* what) { throw std::system_error{errno, std::generic_category(), what}; }

std::size_t usable_cpus() {
  cpu_set_t cpus;
  return sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? CPU_COUNT(&cpus) : 1;
}

/// Writes the answer or the error. It ends without destructors, which would only take the network apart.
[[noreturn]] void be_child(int pipe, const std::function<std::string()>& work) {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  int status = EXIT_SUCCESS;
  std::string text;
  try {
    text = work();
  } catch (const std::exception& error) {
    text = error.what();
    status = EXIT_FAILURE;
  }
  for (std::string_view left = text; !left.empty();) {
    const ssize_t written = ::write(pipe, left.data(), left.size());
    if (written < 0 && errno != EINTR) ::_exit(EXIT_FAILURE);
    left.remove_prefix(std::max<ssize_t>(written, 0));
  }
  ::_exit(status);
}

/// A fork that works out one text. It does not outlive this object.
class Child {
 public:
  Child(std::string& answer, const std::function<std::string()>& work) : answer_(answer) {
    std::array<int, 2> ends{};
    if (::pipe(ends.data()) != 0) throw_errno("cannot make a pipe");
    pipe_ = net::Descriptor{ends[0]};
    const net::Descriptor childs_end{ends[1]};
    pid_ = ::fork();
    if (pid_ < 0) throw_errno("cannot start a process");
    if (pid_ == 0) be_child(childs_end.get(), work);
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (pid_ == 0) return;
    ::kill(pid_, SIGKILL);
    reap();
  }

  int pipe() const { return pipe_.get(); }

  /// Takes what the pipe has. False once the answer is whole.
  bool read() {
    std::array<char, 65536> bytes;
    const ssize_t size = ::read(pipe(), bytes.data(), bytes.size());
    if (size < 0 && errno != EINTR) throw_errno("cannot read from a pipe");
    if (size > 0) answer_.append(bytes.data(), size);
    if (size != 0) return true;
    const int status = reap();
    if (WIFSIGNALED(status)) {
      const char* hint = WTERMSIG(status) == SIGKILL ? "; if memory ran out, try fewer --jobs" : "";
      throw std::runtime_error{fmt::format("a simulation was ended by signal {}{}", WTERMSIG(status), hint)};
    }
    if (WEXITSTATUS(status) != EXIT_SUCCESS) throw std::runtime_error{answer_};
    return false;
  }

 private:
  int reap() {
    int status = 0;
    while (::waitpid(pid_, &status, 0) < 0 && errno == EINTR) continue;
    pid_ = 0;
    return status;
  }

  std::string& answer_;
  net::Descriptor pipe_;
  pid_t pid_ = 0;
};

}  // namespace

std::vector<std::string> run_trials(std::size_t count, const std::function<std::string(std::size_t)>& trial,
                                    const TrialOptions& options) {
  const std::size_t jobs = options.jobs > 0 ? options.jobs : usable_cpus();
  std::vector<std::string> answers(count);
  std::list<Child> running;
  for (std::size_t started = 0, ended = 0; ended < count;) {
    for (; started < count && running.size() < jobs; ++started) {
      running.emplace_back(answers[started], [&] { return trial(started); });
    }
    std::vector<pollfd> pipes;
    for (const Child& child : running) pipes.push_back({.fd = child.pipe(), .events = POLLIN});
    if (::poll(pipes.data(), pipes.size(), -1) < 0 && errno != EINTR) throw_errno("cannot wait for a simulation");
    auto child = running.begin();
    for (const pollfd& pipe : pipes) {
      if (pipe.revents == 0 || child->read()) {
        ++child;
        continue;
      }
      child = running.erase(child);
      ++ended;
      if (options.progress) options.progress(ended, count);
    }
  }
  return answers;
}

}  // namespace hopd::sim
