#pragma once

#include <gmock/gmock.h>

#include <boost/json/value.hpp>
#include <map>

#include "support/scratch_folder.hpp"

namespace hopd::sim {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

struct Printed {
  int status = 0;
  /// Both without the folder's path.
  std::string out;
  std::string error;
};

/// A folder of files, on which hopsim runs as from the command line.
class FolderTest : public testing::Test {
 protected:
  /// r1, r2 and r3 in a line, with the LANs 10.1.0.0/24 and 10.3.0.0/24 at its ends. They have no routes.
  void line_of_three();
  /// The same, routed by OSPF.
  void ospf_line();
  void static_line();
  /// Replaces the text, which is there.
  void edit(const std::string& file, std::string_view before, std::string_view after);

  Printed hopsim(std::string_view command, std::vector<std::string> failures = {}, bool as_json = false);
  boost::json::value json_of(std::string_view command, std::vector<std::string> failures = {});
  /// "FILE:LINE: kind: message" of each finding. It also holds the exit status to them.
  std::vector<std::string> findings(std::vector<std::string> failures = {});

  std::map<std::string, std::string> files;
};

}  // namespace hopd::sim
