#include "sim/report/report.hpp"

#include <filesystem>
#include <fstream>
#include <system_error>

#include "mgmt/grammar/text.hpp"
#include "sim/commands/studies.hpp"

namespace hopd::sim {
namespace {

void write_report_file(const std::string& path, std::string_view text, std::ios::openmode mode) {
  std::ofstream file{path, std::ios::binary | mode};
  file << text;
  file.close();
  if (!file) throw std::system_error{errno, std::generic_category(), "cannot write " + path};
}

}  // namespace

void add_report_command(mgmt::Grammar& grammar, Workspace& workspace) {
  const auto run = [&workspace](const mgmt::Arguments& arguments, mgmt::Reply& reply) {
    const std::string file = *arguments.text("file");
    const SurveyOptions options = survey_options(workspace, arguments);
    Simulation& simulation = workspace.simulation();
    // A wrong path shows before the long part, and an earlier report lasts until the new one is ready.
    write_report_file(file, "", std::ios::app);

    std::string title = std::filesystem::canonical(workspace.request().folder).filename();
    for (const std::string& failure : workspace.request().failures) title += ", without " + failure;
    const Report report = make_report(simulation, title + (options.silent ? ", with silent failures" : ""), options);
    write_report_file(file, report.html, std::ios::trunc);
    workspace.found = report.findings != 0;
    reply.result(json::object{{"file", file}, {"failures", report.failures}, {"findings", report.findings}});
  };
  const auto text = [](const json::value& result) {
    return fmt::format("Wrote {}: {} in the network as it is, and {} to try.\n", mgmt::cell(result, "file"),
                       counted(result.at("findings").to_number<std::size_t>(), "finding"),
                       counted(result.at("failures").to_number<std::size_t>(), "failure"));
  };
  grammar.add({.words = "report",
               .help = "Write the topology, paths, loads and survey as one page that works offline",
               .parameters = with_survey_options({mgmt::required("file", "FILE.html", "Where it goes")}),
               .run = run,
               .text = text});
}

}  // namespace hopd::sim
