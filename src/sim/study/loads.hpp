#pragma once

#include "hopd/sim/forwarding.hpp"
#include "hopd/sim/simulation.hpp"

namespace hopd::sim {

/// Numbers the interfaces that can send, as each direction of a link has a load of its own.
class Outlets {
 public:
  struct Outlet {
    Description::End end;
    /// Bits a second: of its link, or else its own. 0 if nothing tells.
    std::uint64_t speed = 0;
  };

  /// The numbers hold for as long as no router restarts.
  explicit Outlets(const Simulation& simulation);

  const std::vector<Outlet>& all() const { return all_; }
  std::size_t number_of(std::size_t router, net::InterfaceId interface) const {
    return numbers_[router][net::index(interface)];
  }

 private:
  std::vector<Outlet> all_;
  std::vector<std::vector<std::size_t>> numbers_;
};

/// In bits a second.
struct Loads {
  /// By outlet.
  std::vector<std::uint64_t> sent;
  /// Of the demands, what does not arrive.
  std::uint64_t lost = 0;
};

/// Spreads the description's demands over their paths, as very many flows would. A full link drops nothing.
Loads carry_demands(const Simulation& simulation, const Outlets& outlets);

/// Those of `check`, and one for each outlet that has more to send than it can.
std::vector<Finding> check_with_loads(const Simulation& simulation, const Outlets& outlets, const Loads& loads);

/// The findings of `after` that `before` has not, wherever their files are.
std::vector<Finding> new_findings(const std::vector<Finding>& before, std::vector<Finding> after);

}  // namespace hopd::sim
