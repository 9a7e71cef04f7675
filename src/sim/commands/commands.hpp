#pragma once

#include "hopd/sim/program.hpp"
#include "hopd/sim/simulation.hpp"
#include "mgmt/grammar/grammar.hpp"

// hopsim's commands have the grammar of the daemon's: a command replies with JSON, and its `text` makes that readable.
// Each topic is a file of this folder.
namespace hopd::sim {

namespace json = boost::json;

/// The files of a folder do not load. The errors have been printed.
struct LoadError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// What a command works on. Nothing is loaded or run until it is asked for.
class Workspace {
 public:
  Workspace(Request request, const Streams& streams) : request_(std::move(request)), streams_(streams) {}

  const Request& request() const { return request_; }
  const Streams& streams() const { return streams_; }

  /// Prints the folder's warnings. Throws LoadError.
  const Description& description();
  /// Those of `--fail`. Throws UsageError.
  std::vector<Failure> failures();
  /// It has settled, then suffered the failures, and settled again.
  Simulation& simulation();

  /// The index of the router with this name. Throws UsageError.
  std::size_t router(std::string_view name);
  /// The same for one that `--fail` has left running.
  std::size_t running_router(std::string_view name);

  /// A command sets it for the exit status 1.
  bool found = false;

 private:
  Request request_;
  const Streams& streams_;
  std::shared_ptr<const Description> description_;
  std::optional<Simulation> simulation_;
};

void add_on_command(mgmt::Grammar& grammar, Workspace& workspace);
void add_path_command(mgmt::Grammar& grammar, Workspace& workspace);
void add_check_command(mgmt::Grammar& grammar, Workspace& workspace);
void add_survey_command(mgmt::Grammar& grammar, Workspace& workspace);
void add_diff_command(mgmt::Grammar& grammar, Workspace& workspace);
void add_report_command(mgmt::Grammar& grammar, Workspace& workspace);

json::array findings_json(const std::vector<Finding>& findings);
/// Of one item of those: "FILE:LINE: kind: message", and a line for what else to look at.
std::string finding_text(const json::value& finding);
/// "1 router" or "2 routers".
std::string counted(std::size_t count, std::string_view noun);

/// Runs a command, and prints its reply as hopctl would. `wait` lets time pass for one that answers later. False if the
/// command fails.
bool run_and_print(const mgmt::Invocation& invocation, const Workspace& workspace,
                   const std::function<void()>& wait = {});

}  // namespace hopd::sim
