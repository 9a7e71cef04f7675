#include <unistd.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <cstdio>

#include "hopd/sim/program.hpp"

int main(int count, char** arguments) {
  using namespace hopd::sim;
  Request request;

  CLI::App app{"Runs a folder of hopd's configuration files as one network, in virtual time.", "hopsim"};
  app.add_option("NETWORK", request.folder, "A folder with NAME.yaml for each router, and perhaps network.yaml")
      ->required()
      ->type_name("");
  app.add_flag("--json", request.json, "Print JSON");
  app.add_option("--fail", request.failures, "Fail a router or a link first. It may be repeated")
      ->type_name("ROUTER[:INTERFACE]")
      ->allow_extra_args(false);
  app.set_version_flag("--version", "hopsim " HOPD_VERSION);
  app.footer("Commands, after NETWORK:\n" + command_overview() +
             "\nExit status: 0 nothing found, 1 findings, 2 wrong usage or files that do not load.");
  app.allow_extras();
  try {
    app.parse(count, arguments);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : static_cast<int>(ExitStatus::wrong_usage);
  }
  request.words = app.remaining();

  const auto printer = [](std::FILE* file) {
    return [file](std::string_view text) { std::fwrite(text.data(), 1, text.size(), file); };
  };
  const ExitStatus status = run(request, {printer(stdout), printer(stderr), ::isatty(STDERR_FILENO) == 1});
  if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return static_cast<int>(status);
  std::perror("hopsim: cannot write the output");
  return static_cast<int>(ExitStatus::wrong_usage);
}
