#pragma once

#include <boost/json/array.hpp>

#include "sim/study/survey.hpp"

namespace hopd::sim {

/// The network as the page draws it: routers and switches, and lines that each join two of those.
class Drawing {
 public:
  explicit Drawing(const Description& description);

  /// The lines that a router's hop crosses, with those under a tunnel.
  std::vector<std::size_t> lines_of(const Simulation& simulation, std::size_t router, const Hop& hop) const;

  // A "scenario" is 1 more than the index of the survey's case in which the thing has failed, or null.
  /// [{"name", "scenario"}] in the description's order, then [{"is_switch"}].
  boost::json::array routers_json(const Survey& survey) const;
  /// [{"name", "scenario", "tunnel", "joins": two routers, "ends": the outlets that send into it}]
  boost::json::array lines_json(const Survey& survey) const;

 private:
  struct Line {
    /// One, where it leads to a switch.
    std::vector<Description::End> ends;
    /// The router or switch at the far side of the first end.
    std::size_t to = 0;
    bool tunnel = false;
  };

  std::vector<std::size_t> own_lines(const Simulation& simulation, std::size_t router, const Hop& hop) const;

  const Description& description_;
  std::vector<Line> lines_;
  /// By link, the line of its first end. Those of its other ends follow, unless it is one line.
  std::vector<std::size_t> first_lines_;
  /// The lines to the world outside.
  std::map<std::pair<std::size_t, std::string>, std::size_t> uplinks_;
  std::size_t switches_ = 0;
};

}  // namespace hopd::sim
