#include "sim/hopsim/folder.hpp"

#include <boost/algorithm/string/erase.hpp>
#include <boost/json/parse.hpp>

#include "hopd/sim/program.hpp"
#include "mgmt/grammar/grammar.hpp"
#include "mgmt/grammar/text.hpp"
#include "support/seeds.hpp"

namespace hopd::sim {

void FolderTest::line_of_three() {
  files["r1.yaml"] = R"(interfaces:
  lan: {port: {linux: eth0}, addresses: [10.1.0.1/24]}
  east: {port: {linux: eth1}, bandwidth: 1G, addresses: [10.0.12.1/24]}
)";
  files["r2.yaml"] = R"(interfaces:
  west: {port: {linux: eth0}, bandwidth: 1G, addresses: [10.0.12.2/24]}
  east: {port: {linux: eth1}, bandwidth: 1G, type: point-to-point, addresses: [10.0.23.1/30]}
)";
  files["r3.yaml"] = R"(interfaces:
  lan: {port: {linux: eth0}, addresses: [10.3.0.1/24]}
  west: {port: {linux: eth1}, bandwidth: 1G, type: point-to-point, addresses: [10.0.23.2/30]}
)";
}

void FolderTest::ospf_line() {
  line_of_three();
  const std::string start = "ospf:\n  areas:\n    0:\n      interfaces:\n";
  files["r1.yaml"] += start + "        lan: {passive: true}\n        east: {}\n";
  files["r2.yaml"] += start + "        west: {}\n        east: {}\n";
  files["r3.yaml"] += start + "        lan: {passive: true}\n        west: {}\n";
}

void FolderTest::static_line() {
  line_of_three();
  files["r1.yaml"] += "routes:\n  - {prefix: 10.3.0.0/24, via: 10.0.12.2}\n";
  files["r2.yaml"] += "routes:\n  - {prefix: 10.1.0.0/24, via: 10.0.12.1}\n  - {prefix: 10.3.0.0/24, via: 10.0.23.2}\n";
  files["r3.yaml"] += "routes:\n  - {prefix: default, via: 10.0.23.1}\n";
}

void FolderTest::edit(const std::string& file, std::string_view before, std::string_view after) {
  std::string& text = files.at(file);
  text.replace(text.find(before), before.size(), after);
}

Printed FolderTest::hopsim(std::string_view command, std::vector<std::string> failures, bool as_json) {
  const test::ScratchFolder folder;
  std::string seed = files.contains("network.yaml") ? files["network.yaml"] : "{}";
  for (const auto& [name, text] : files) {
    std::filesystem::create_directories(std::filesystem::path{folder.path(name)}.parent_path());
    folder.write(name, text);
    if (name.ends_with(".yaml") && name != "network.yaml") seed += "\n--\n" + text;
  }
  test::keep_seed("network", seed);

  Printed printed;
  const Streams streams{[&](std::string_view text) { printed.out += text; },
                        [&](std::string_view text) { printed.error += text; }};
  printed.status =
      static_cast<int>(run({folder.path(""), mgmt::split_words(command), std::move(failures), as_json}, streams));
  boost::erase_all(printed.out, folder.path(""));
  boost::erase_all(printed.error, folder.path(""));
  return printed;
}

boost::json::value FolderTest::json_of(std::string_view command, std::vector<std::string> failures) {
  const Printed printed = hopsim(command, std::move(failures), true);
  if (printed.status == 2) throw std::runtime_error{printed.error};
  return boost::json::parse(printed.out);
}

std::vector<std::string> FolderTest::findings(std::vector<std::string> failures) {
  using mgmt::cell;
  const Printed printed = hopsim("check", std::move(failures), true);
  if (printed.status == 2) return {printed.error};
  std::vector<std::string> lines;
  const boost::json::value result = boost::json::parse(printed.out);
  for (const boost::json::value& one : result.at("findings").as_array()) {
    EXPECT_TRUE(files.contains(cell(one, "router") + ".yaml"));
    lines.push_back(
        fmt::format("{}:{}: {}: {}", cell(one, "file"), cell(one, "line"), cell(one, "kind"), cell(one, "message")));
  }
  EXPECT_EQ(printed.status, lines.empty() ? 0 : 1);
  return lines;
}

}  // namespace hopd::sim
