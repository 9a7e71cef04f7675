#include <boost/json/parse.hpp>

#include "mgmt/server/wire_reply.hpp"
#include "sim/commands/commands.hpp"

namespace hopd::sim {
namespace {

void add_all_commands(mgmt::Grammar& grammar, Workspace& workspace) {
  add_check_command(grammar, workspace);
  add_on_command(grammar, workspace);
  add_path_command(grammar, workspace);
  add_survey_command(grammar, workspace);
  add_diff_command(grammar, workspace);
  add_report_command(grammar, workspace);
}

/// One line of the control socket's protocol. False for an error.
bool print_line(std::string_view line, const Streams& streams) {
  json::parse_options options;
  options.allow_invalid_utf8 = true;
  const json::object reply = json::parse(line, {}, options).as_object();
  if (const json::value* output = reply.if_contains("output")) streams.out(output->as_string());
  if (const json::value* notice = reply.if_contains("notice")) streams.error(mgmt::value_text(*notice) + '\n');
  const json::value* error = reply.if_contains("error");
  if (error != nullptr) streams.error(fmt::format("hopsim: {}\n", mgmt::cell(*error, "message")));
  return error == nullptr;
}

}  // namespace

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

bool run_and_print(const mgmt::Invocation& invocation, const Workspace& workspace, const std::function<void()>& wait) {
  const std::function<void()> wake = [] {};
  mgmt::ClientCounters counters;
  mgmt::WireReply reply{wake, counters};
  reply.present(*invocation.command, workspace.request().json ? mgmt::Output::json : mgmt::Output::text);
  invocation.command->run(invocation.arguments, reply);
  for (bool succeeded = true;;) {
    const std::string lines = reply.take();
    for (std::string_view rest = lines; !rest.empty(); rest.remove_prefix(rest.find('\n') + 1)) {
      succeeded &= print_line(rest.substr(0, rest.find('\n')), workspace.streams());
    }
    if (reply.listing()) continue;
    if (reply.ended() || !wait) return succeeded;
    wait();
  }
}

ExitStatus run(const Request& request, const Streams& streams) {
  try {
    Workspace workspace{request, streams};
    mgmt::Grammar grammar;
    add_all_commands(grammar, workspace);
    const mgmt::Invocation invocation = grammar.parse(request.words);
    if (!run_and_print(invocation, workspace)) return ExitStatus::wrong_usage;
    return workspace.found ? ExitStatus::findings : ExitStatus::nothing_found;
  } catch (const LoadError&) {
    return ExitStatus::wrong_usage;
  } catch (const std::exception& error) {
    streams.error(fmt::format("hopsim: {}\n", error.what()));
    return ExitStatus::wrong_usage;
  }
}

std::string command_overview() {
  const Streams none;
  Workspace unused{{}, none};
  mgmt::Grammar grammar;
  add_all_commands(grammar, unused);
  std::string text;
  for (const mgmt::Command* command : grammar.starting_with({}))
    text += fmt::format("  {}\n      {}\n", usage(*command), command->help);
  return text;
}

}  // namespace hopd::sim
