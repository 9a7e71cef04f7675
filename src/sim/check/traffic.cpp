// Follows each class of destinations from every router, and judges how its packets end.

#include <algorithm>
#include <boost/dynamic_bitset.hpp>

#include "hopd/link/interfaces.hpp"
#include "hopd/sim/destinations.hpp"
#include "sim/check/checks.hpp"
#include "sim/check/tally.hpp"
#include "sim/description/names.hpp"
#include "sim/description/partition.hpp"
#include "sim/forwarding/explain.hpp"

namespace hopd::sim {
namespace {

using Kind = Finding::Kind;
using RouterSet = boost::dynamic_bitset<>;

bool is_without_route(const Hop& hop) {
  return hop.fate == Fate::dropped &&
         (hop.reason == forward::DropReason::no_route || hop.reason == forward::DropReason::no_route_for_tos);
}

class TrafficCheck {
 public:
  explicit TrafficCheck(const Simulation& simulation)
      : simulation_(simulation),
        description_(simulation.description()),
        forwarding_(simulation.fabric()),
        sources_(description_.routers.size()),
        islands_(description_.routers.size()) {
    for (const Description::Link& link : description_.links) {
      for (const Description::End& end : link.ends) islands_.join(link.ends.front().router, end.router);
    }
    for (std::size_t router = 0; router < sources_.size(); ++router) {
      if (simulation.machine(router).running()) survey_interfaces(router);
    }
  }

  void run(std::vector<Finding>& findings) {
    for (const DestinationClass& destination : destination_classes(simulation_.fabric(), description_.isolated)) {
      prefix_ = destination.prefix;
      forwarding_.follow({destination.address});
      const std::size_t tos_classes = forwarding_.depends_on_tos() ? fib::tos_classes : 1;
      judge();
      for (std::size_t tos = 1; tos < tos_classes; ++tos) {
        forwarding_.follow({destination.address, static_cast<std::uint8_t>(tos << 2)});
        judge();
      }
    }
    tally_.move_to(findings);
  }

 private:
  const Packet& packet() const { return forwarding_.packet(); }
  const std::string& name(std::size_t router) const { return description_.routers[router].name; }
  const Locator& locate(std::size_t router) const { return *description_.routers[router].locate; }
  const Description::Interface& described(std::size_t router, net::InterfaceId id) const {
    return description_.routers[router].interfaces.at(simulation_.machine(router).router().interfaces()[id].name());
  }
  void report(Finding finding, std::string ending) {
    tally_.add(std::move(finding), std::move(ending), prefix_, packet().tos);
  }

  void survey_interfaces(std::size_t router) {
    for (const link::Interface* interface : simulation_.machine(router).router().interfaces().all()) {
      checks_sources_ |= interface->settings.reverse_path != fib::ReversePathCheck::none;
      if (!interface->usable() || !described(router, interface->id).edge) continue;
      for (const net::InterfaceAddress& own : interface->addresses()) {
        if (!is_within(description_.isolated, own.address)) sources_[router][own.family()].push_back(own);
      }
    }
  }

  void judge() {
    for (const std::vector<std::size_t>& loop : forwarding_.loops()) judge_loop(loop);
    if (is_within(description_.isolated, packet().destination)) return;
    find_server();
    std::vector<std::size_t> without_route;
    for (const std::size_t router : forwarding_.order()) {
      for (const Hop& hop : forwarding_.hops(router)) {
        if (is_without_route(hop)) {
          without_route.push_back(router);
        } else if (hop.fate == Fate::left) {
          judge_exit(router, hop);
        } else if (hop.fate == Fate::lost || hop.fate == Fate::dropped) {
          judge_loss(router, hop);
        }
      }
    }
    // Linux may have what they lack.
    std::erase_if(without_route,
                  [&](std::size_t router) { return description_.routers[router].config->kernel.imports.has_value(); });
    if (!without_route.empty()) {
      judge_dead_ends(without_route);
      judge_reach(without_route);
    }
    if (checks_sources_ && is_edge_ && forwarding_.loops().empty()) judge_reverse_paths();
  }

  void find_server() {
    server_ = no_router;
    is_edge_ = false;
    longest_exit_.reset();
    for (const std::size_t router : forwarding_.servers()) {
      const Hop& hop = *std::ranges::find(forwarding_.hops(router), Fate::delivered, &Hop::fate);
      const link::Interface* interface = delivering_interface(simulation_.machine(router), hop, packet().destination);
      if (interface == nullptr || is_edge_) continue;
      server_ = router;
      served_at_ = interface->id;
      is_edge_ = described(router, interface->id).edge;
    }
    if (server_ != no_router) return;
    for (const std::size_t router : forwarding_.order()) {
      if (std::ranges::count(forwarding_.hops(router), Fate::left, &Hop::fate) == 0) continue;
      if (const auto route = route_for(simulation_, router, packet())) {
        longest_exit_ = std::max<std::optional<unsigned>>(longest_exit_, route->prefix.length());
      }
    }
  }

  /// Whether the packets that this route attracts ought to arrive. A link between routers need not be reached by a
  /// default route, and what lies outside need not be by a route that is more specific than the way out.
  bool promises_arrival(const std::optional<ChosenRoute>& route) const {
    if (!route) return false;
    if (server_ != no_router) return is_edge_ || !route->prefix.is_default();
    return longest_exit_ >= route->prefix.length();
  }
  bool is_served() const { return server_ != no_router || longest_exit_; }

  void judge_loop(std::vector<std::size_t> loop) {
    if (is_on_own_link(simulation_.fabric(), loop, packet().destination)) return;
    std::rotate(loop.begin(), std::ranges::min_element(loop), loop.end());
    std::vector<ChosenRoute> routes;
    std::string names;
    for (const std::size_t router : loop) {
      if (auto route = route_for(simulation_, router, packet())) routes.push_back(std::move(*route));
      names += name(router) + " > ";
    }
    if (routes.empty()) return;
    std::stable_partition(routes.begin(), routes.end(),
                          [](const ChosenRoute& route) { return route.source == rib::Source::static_route; });
    Finding finding{Kind::loop, routes.front().location, name(loop.front()), "packets for "};
    for (const ChosenRoute& route : routes) finding.related.push_back(route.location);
    report(std::move(finding), " go round " + names + name(loop.front()));
  }

  void judge_loss(std::size_t router, const Hop& hop) {
    // What an area's range drops is unused, unless a router serves it.
    const bool by_own_route = hop.fate == Fate::dropped && hop.next == no_router;
    if (by_own_route ? server_ == no_router : !is_served()) return;
    const auto route = route_for(simulation_, router, packet());
    if (!promises_arrival(route)) return;
    // The addresses of a link between routers go with the link.
    if (hop.fate == Fate::lost && !is_edge_ && route->source == rib::Source::connected) return;
    Cause cause = cause_of(simulation_, router, hop, packet());
    if (!cause.on_purpose)
      report({Kind::black_hole, std::move(cause.location), name(router), "traffic for "}, " is lost: " + cause.text);
  }

  /// Of a packet that leaves the network, though a router of it serves the destination.
  void judge_exit(std::size_t router, const Hop& hop) {
    if (server_ == no_router) return;
    const auto route = route_for(simulation_, router, packet());
    if (!route) return;
    const std::string out = name_of(simulation_, router, hop.out);
    if (route->prefix.is_default()) {
      if (!is_edge_ || islands_.find(router) != islands_.find(server_)) return;
      report(
          {Kind::unreachable, server_location(), name(router), name(router) + " has no route to ", {route->location}},
          fmt::format(" but the default, which leaves the network by {}", out));
    } else if (!described(router, hop.out).links.empty() && !description_.has_host(hop.next_hop)) {
      report({Kind::black_hole, route->location, name(router), "traffic for "},
             fmt::format(" is lost: no router on {} has the gateway's address, {}", out, hop.next_hop));
    }
  }

  /// Routers without a route, to which others send the packets.
  void judge_dead_ends(const std::vector<std::size_t>& without_route) {
    if (!is_served()) return;
    RouterSet open{sources_.size()};
    for (const std::size_t router : without_route) open.set(router);
    for (const std::size_t router : forwarding_.order()) {
      for (const Hop& hop : forwarding_.hops(router)) {
        if (hop.fate != Fate::forwarded || !open[hop.next]) continue;
        const auto route = route_for(simulation_, router, packet());
        if (!promises_arrival(route)) continue;
        open.reset(hop.next);
        const Location lacking = locate(hop.next).routing(packet().destination.family());
        report({Kind::black_hole, route->location, name(hop.next), "traffic for ", {lacking}},
               fmt::format(" is lost: {} sends it to {}, which has no route", name(router), name(hop.next)));
      }
    }
  }

  Location server_location() const {
    return locate(server_).key({"interfaces", simulation_.machine(server_).router().interfaces()[served_at_].name()});
  }

  void judge_reach(std::vector<std::size_t> cut_off) {
    if (!is_edge_) return;
    const net::Family family = packet().destination.family();
    const bool nobody_else_knows = cut_off.size() + forwarding_.servers().size() == forwarding_.order().size();
    std::erase_if(cut_off, [&](std::size_t router) { return sources_[router][family].empty(); });
    if (cut_off.empty()) return;
    std::ranges::sort(cut_off);
    std::vector<std::string> names;
    names.reserve(cut_off.size());
    for (const std::size_t router : cut_off) names.push_back(name(router));
    const Location lacking = locate(cut_off.front()).routing(family);
    report({Kind::unreachable,
            nobody_else_knows ? server_location() : lacking,
            names.front(),
            fmt::format("{} {} no route to ", some_of(names), names.size() == 1 ? "has" : "have"),
            {lacking, server_location()}},
           nobody_else_knows ? fmt::format(", which only {} knows", name(server_)) : "");
  }

  /// The routers with an edge network whose packets fail the reverse-path check of an interface.
  const RouterSet& refused_sources(std::size_t router, net::InterfaceId in, net::Family family) {
    const auto [entry, is_new] = refused_.try_emplace({router, in, family}, sources_.size());
    for (std::size_t source = 0; is_new && source < sources_.size(); ++source) {
      entry->second[source] = refused_network(router, in, source, family).has_value();
    }
    return entry->second;
  }

  std::optional<net::IpPrefix> refused_network(std::size_t router, net::InterfaceId in, std::size_t source,
                                               net::Family family) const {
    const fib::Fib& fib = simulation_.machine(router).router().fib();
    for (const net::InterfaceAddress& own : sources_[source][family]) {
      // Without any way back, it is a finding already, or meant.
      if (fib.lookup(own.address, 0, 0).interface == net::no_interface) continue;
      if (!fib.passes_reverse_path(fib.interfaces()[in].reverse_path, own.address, in)) return own.network();
    }
    return std::nullopt;
  }

  void judge_reverse_paths() {
    const net::Family family = packet().destination.family();
    // Whose packets pass each router.
    std::vector<RouterSet> passing(sources_.size(), RouterSet{sources_.size()});
    for (auto router = forwarding_.order().rbegin(); router != forwarding_.order().rend(); ++router) {
      passing[*router].set(*router);
      for (const Hop& hop : forwarding_.hops(*router)) {
        if (hop.fate != Fate::forwarded) continue;
        const RouterSet refused = passing[*router] & refused_sources(hop.next, hop.in, family);
        passing[hop.next] |= passing[*router] - refused;
        if (refused.none()) continue;
        const std::string& interface = simulation_.machine(hop.next).router().interfaces()[hop.in].name();
        report({Kind::unreachable, locate(hop.next).key({"interfaces", interface, "reverse_path"}), name(hop.next),
                fmt::format("{} cannot reach ", *refused_network(hop.next, hop.in, refused.find_first(), family))},
               fmt::format(": the reverse-path check of {} drops its packets, as the way back is another",
                           name_of(simulation_, hop.next, hop.in)));
      }
    }
  }

  const Simulation& simulation_;
  const Description& description_;
  Forwarding forwarding_;
  /// By router: its addresses on edge networks.
  std::vector<net::PerFamily<std::vector<net::InterfaceAddress>>> sources_;
  /// The routers that the folder's links join, whether those work or not.
  Partition islands_;
  bool checks_sources_ = false;
  std::map<std::tuple<std::size_t, net::InterfaceId, net::Family>, RouterSet> refused_;
  Tally tally_;

  // Of the destination in hand.
  net::IpPrefix prefix_;
  std::size_t server_ = no_router;
  net::InterfaceId served_at_ = net::no_interface;
  bool is_edge_ = false;
  /// If no router serves it: the length of the longest route by which it leaves the network.
  std::optional<unsigned> longest_exit_;
};

}  // namespace

void find_traffic_faults(const Simulation& simulation, std::vector<Finding>& findings) {
  TrafficCheck{simulation}.run(findings);
}

}  // namespace hopd::sim
