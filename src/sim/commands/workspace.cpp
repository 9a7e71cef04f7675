#include "sim/commands/commands.hpp"
#include "sim/description/names.hpp"

namespace hopd::sim {

const Description& Workspace::description() {
  if (description_) return *description_;
  LoadedDescription loaded = load_description(request_.folder);
  for (const config::Problem& error : loaded.errors) streams_.error(to_string(error) + '\n');
  if (!loaded.description) throw LoadError{request_.folder + " does not load"};
  for (const config::Problem& warning : loaded.warnings) {
    const std::string place =
        warning.position.line == 0 ? warning.file : to_string(Location{warning.file, warning.position.line});
    streams_.error(fmt::format("{}: warning: {}\n", place, warning.message));
  }
  description_ = std::move(loaded.description);
  return *description_;
}

std::size_t Workspace::router(std::string_view name) {
  const auto parsed = parse_router(description(), name);
  if (!parsed.value) throw mgmt::UsageError{parsed.reason};
  return *parsed.value;
}

std::size_t Workspace::running_router(std::string_view name) {
  const std::size_t index = router(name);
  if (std::ranges::count(failures(), Failure{index}) == 0) return index;
  throw mgmt::UsageError{fmt::format("{} has failed; ask another router", name)};
}

std::vector<Failure> Workspace::failures() {
  std::vector<Failure> all;
  for (const std::string& name : request_.failures) {
    const std::size_t colon = name.find(':');
    const Failure failure{router(name.substr(0, colon)), colon == std::string::npos ? "" : name.substr(colon + 1)};
    if (colon != std::string::npos && !description().routers[failure.router].find_member(failure.interface)) {
      const auto parsed = parse_interface(description(), name);
      if (!parsed.value) throw mgmt::UsageError{parsed.reason};
    }
    all.push_back(failure);
  }
  return all;
}

Simulation& Workspace::simulation() {
  if (simulation_) return *simulation_;
  const std::vector<Failure> planned = failures();
  simulation_.emplace(description()).settle();
  for (const Failure& failure : planned) simulation_->fail(failure);
  if (!planned.empty()) simulation_->settle();
  if (!simulation_->settling().settled)
    streams_.error("warning: the network never settles, so this is how it is at one moment\n");
  return *simulation_;
}

}  // namespace hopd::sim
