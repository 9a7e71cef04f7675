// The daemon's own commands, on a simulated router.

#include <algorithm>

#include "hopd/dataplane/telemetry.hpp"
#include "hopd/mgmt/reloader.hpp"
#include "mgmt/commands/commands.hpp"
#include "sim/commands/commands.hpp"

namespace hopd::sim {
namespace {

class NoDataplane final : public dataplane::Telemetry {
  dataplane::Status status() const override { return {}; }
  net::Subscription trace(const dataplane::TraceFilter&, std::function<void(const dataplane::TracedPacket&)>) override {
    return nullptr;
  }
  net::Subscription capture(net::InterfaceId, const std::string&,
                            std::function<void(const dataplane::CapturedFrame&)>) override {
    return nullptr;
  }
};

void refuse_unless_simulated(const mgmt::Invocation& invocation) {
  const std::string& words = invocation.command->words;
  if (words == "ping" || words == "traceroute") {
    throw mgmt::UsageError{
        fmt::format("'{}' needs a running hopd; 'path ROUTER ADDRESS' follows a packet here", words)};
  }
  if (words == "show kernel") throw mgmt::UsageError{"'show kernel' needs a running hopd, as Linux is not simulated"};
  if (words == "show dataplane" || words == "show counters" || invocation.arguments.has("watch")) {
    throw mgmt::UsageError{fmt::format("'{}{}' needs a running hopd, as no worker and no traffic is simulated", words,
                                       invocation.arguments.has("watch") ? " --watch" : "")};
  }
  if (!words.starts_with("show ") && words != "lookup" && words != "help") {
    throw mgmt::UsageError{
        fmt::format("'{}' needs a running hopd; a simulated router answers 'show' and 'lookup'", words)};
  }
}

void run_on_router(Workspace& workspace, const mgmt::Arguments& arguments) {
  const std::size_t index = workspace.running_router(*arguments.text("router"));
  if (!arguments.has("command")) throw mgmt::UsageError{"the command is missing, as in 'on ROUTER show route'"};
  Simulation& simulation = workspace.simulation();
  const Description::Router& described = simulation.description().routers[index];
  net::Scheduler& scheduler = simulation.fabric().scheduler();

  NoDataplane dataplane;
  SilentLogger logger;
  mgmt::Reloader reloader{scheduler, logger, {}, described.file, described.config};
  const mgmt::Daemon daemon{.scheduler = scheduler,
                            .router = simulation.machine(index).router(),
                            .telemetry = dataplane,
                            .reloader = reloader,
                            .started_at = {},
                            .simulated = true};
  mgmt::ClientCounters counters;
  mgmt::Grammar grammar;
  mgmt::add_commands(grammar, daemon, counters);

  const mgmt::Invocation invocation = grammar.parse(mgmt::split_words(*arguments.text("command")));
  refuse_unless_simulated(invocation);
  try {
    workspace.found = !run_and_print(invocation, workspace, [&] { simulation.fabric().run_for(1ms); });
  } catch (const mgmt::UsageError&) {
    throw;
  } catch (const std::exception& failure) {
    workspace.streams().error(fmt::format("hopsim: {}\n", failure.what()));
    workspace.found = true;
  }
}

}  // namespace

void add_on_command(mgmt::Grammar& grammar, Workspace& workspace) {
  grammar.add({
      .words = "on",
      .help = "Ask a router, as hopctl would: any 'show', or 'lookup'",
      .parameters = {mgmt::required("router", "ROUTER", "The router to ask"),
                     mgmt::rest("command", "COMMAND", "As for hopctl")},
      .run = [&workspace](const mgmt::Arguments& arguments, mgmt::Reply&) { run_on_router(workspace, arguments); },
  });
}

}  // namespace hopd::sim
