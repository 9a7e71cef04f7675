#include <algorithm>

#include "hopd/link/interfaces.hpp"
#include "mgmt/commands/filter.hpp"
#include "mgmt/commands/interface_names.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"
#include "sim/commands/commands.hpp"
#include "sim/description/names.hpp"
#include "sim/forwarding/explain.hpp"

namespace hopd::sim {
namespace {

/// Equal paths multiply at each hop.
constexpr std::size_t most_paths = 256;

/// Lists the paths of the packet that a `Forwarding` has followed. Those that fail come first.
class PathLister {
 public:
  PathLister(const Simulation& simulation, const Forwarding& forwarding)
      : simulation_(simulation), forwarding_(forwarding) {}

  json::object from(std::size_t router) {
    extend(router);
    return result(outcome_of(forwarding_.fates(router)));
  }

  /// For a packet that does not get into its first router.
  json::object stopped(const Hop& arrival) {
    add_step(arrival.next, nullptr);
    end_path(outcome_of(arrival.fate), arrival, cause_of(simulation_, arrival.next, arrival, packet()));
    return result(outcome_of(arrival.fate));
  }

 private:
  enum class Outcome { loop, dropped, delivered };

  static std::string_view text_of(Outcome outcome) {
    return outcome == Outcome::loop ? "loop" : outcome == Outcome::dropped ? "dropped" : "delivered";
  }

  const Packet& packet() const { return forwarding_.packet(); }

  /// To leave the network is all that it can do for a destination outside.
  Outcome outcome_of(Fates fates) const {
    if (fates.has(Fate::looped)) return Outcome::loop;
    const bool strays = fates.has(Fate::left) && !forwarding_.servers().empty();
    return strays || fates.has(Fate::dropped) || fates.has(Fate::filtered) || fates.has(Fate::lost)
               ? Outcome::dropped
               : Outcome::delivered;
  }

  json::object result(Outcome outcome) {
    return {{"outcome", text_of(outcome)}, {"address", mgmt::string_of(packet().destination)},
            {"paths", std::move(paths_)},  {"endings", std::move(endings_)},
            {"more_paths", more_},         {"undecided_filters", json::array(undecided_.begin(), undecided_.end())}};
  }

  void add_step(std::size_t router, const Hop* hop) {
    const Machine& machine = simulation_.machine(router);
    const link::Interface* out = nullptr;
    std::optional<ChosenRoute> route;
    if (hop != nullptr) {
      out = hop->fate == Fate::delivered ? delivering_interface(machine, *hop, packet().destination)
                                         : machine.router().interfaces().find(hop->out);
      route = route_for(simulation_, router, packet());
    }
    steps_.push_back(json::object{{"router", machine.name()},
                                  {"interface", mgmt::string_or_null(out != nullptr ? out->name() : "")},
                                  {"next_hop", hop != nullptr ? mgmt::address_or_null(hop->next_hop) : nullptr},
                                  {"prefix", route ? mgmt::string_of(route->prefix) : nullptr},
                                  {"source", mgmt::string_or_null(route ? name(route->source) : "")}});
    if (hop == nullptr || hop->underlay == nullptr) return;
    json::array crossed;
    for (const auto& [carrier, outer] : hop->underlay->hops) {
      if (outer.out == net::no_interface) continue;
      const json::value name(name_of(simulation_, carrier, outer.out));
      if (std::ranges::count(crossed, name) == 0) crossed.push_back(name);
    }
    steps_.back().as_object()["underlay"] = std::move(crossed);
  }

  void end_path(Outcome outcome, std::string_view reason, const Cause& cause) {
    paths_.push_back(steps_);
    endings_.push_back(json::object{{"outcome", text_of(outcome)},
                                    {"reason", mgmt::string_or_null(reason)},
                                    {"message", cause.text},
                                    {"file", cause.location.file},
                                    {"line", cause.location.line}});
  }

  void end_path(Outcome outcome, const Hop& hop, Cause cause) {
    constexpr std::array<std::string_view, 5> losses{"link_failed", "no_answer", "no_map_entry", "wrong_link_address",
                                                     "lost_in_tunnel"};
    if (hop.fate == Fate::left && outcome == Outcome::dropped) {
      cause.text +=
          fmt::format(", though {} serves the address", simulation_.machine(forwarding_.servers().front()).name());
    }
    end_path(outcome,
             hop.fate == Fate::delivered ? ""
             : hop.fate == Fate::left    ? "leaves_network"
             : hop.fate == Fate::lost    ? losses.at(static_cast<std::size_t>(hop.loss))
                                         : name(hop.reason),
             cause);
  }

  void note_filter(std::size_t router, net::InterfaceId id, filter::Direction direction) {
    if (packet().key || id == net::no_interface) return;
    const router::Router& owner = simulation_.machine(router).router();
    if (owner.fib().interfaces()[id].filters[direction]) undecided_.insert(name_of(simulation_, router, id));
  }

  void take(std::size_t router, const Hop& hop) {
    if (hop.fate != Fate::filtered) {
      note_filter(router, hop.out, filter::Direction::out);
      note_filter(hop.next, hop.in, filter::Direction::in);
    }
    const bool returns = hop.fate == Fate::forwarded && std::ranges::count(trail_, hop.next) != 0;
    if (hop.fate == Fate::forwarded && !returns) return extend(hop.next);

    if (hop.next != no_router) add_step(hop.next, nullptr);
    if (returns) {
      const auto route = route_for(simulation_, router, packet());
      end_path(Outcome::loop, "loop",
               {fmt::format("{} sends it back to {}", simulation_.machine(router).name(),
                            simulation_.machine(hop.next).name()),
                route ? route->location : Location{simulation_.description().routers[router].file}});
    } else {
      end_path(outcome_of(hop.fate), hop, cause_of(simulation_, router, hop, packet()));
    }
    if (hop.next != no_router) steps_.pop_back();
  }

  void extend(std::size_t router) {
    std::vector<Hop> hops{forwarding_.hops(router).begin(), forwarding_.hops(router).end()};
    std::ranges::stable_sort(hops, {}, [&](const Hop& hop) {
      return std::tuple{outcome_of(hop.fate == Fate::forwarded ? forwarding_.fates(hop.next) : hop.fate), hop.next,
                        hop.out};
    });
    trail_.push_back(router);
    for (const Hop& hop : hops) {
      more_ = paths_.size() == most_paths;
      if (more_) break;
      add_step(router, &hop);
      take(router, hop);
      steps_.pop_back();
    }
    trail_.pop_back();
  }

  const Simulation& simulation_;
  const Forwarding& forwarding_;
  std::vector<std::size_t> trail_;
  json::array steps_;
  json::array paths_;
  json::array endings_;
  bool more_ = false;
  std::set<std::string> undecided_;
};

json::object follow_packet(Workspace& workspace, const mgmt::Arguments& arguments) {
  const std::size_t first = workspace.running_router(*arguments.text("router"));
  const auto destination = parse_destination(workspace.description(), *arguments.text("address"));
  if (!destination.value) throw mgmt::UsageError{destination.reason};
  Packet packet{*destination.value, static_cast<std::uint8_t>(arguments.number("tos", 0, UINT8_MAX).value_or(0)),
                mgmt::described_packet(arguments, *destination.value)};

  const Simulation& simulation = workspace.simulation();
  const router::Router& router = simulation.machine(first).router();
  Forwarding forwarding{simulation.fabric()};
  Hop arrival{.fate = Fate::forwarded, .next = first};
  if (packet.key) {
    const auto named = mgmt::chosen_interface(arguments, router.interfaces());
    arrival.in = named.value_or(router.fib().lookup(packet.key->source, 0, 0).interface);
    if (!named && router.interfaces().is_local(packet.key->source)) {
      packet.sender = first;
    } else if (arrival.in == net::no_interface) {
      throw mgmt::UsageError{
          fmt::format("no route tells where {} would come in; add 'interface NAME'", packet.key->source)};
    } else {
      forwarding.arrive(arrival, packet);
    }
  }
  forwarding.follow(packet);
  PathLister lister{simulation, forwarding};
  return arrival.fate == Fate::forwarded ? lister.from(first) : lister.stopped(arrival);
}

std::string path_text(const json::value& result) {
  using mgmt::cell;
  const json::array& paths = result.at("paths").as_array();
  const json::array& endings = result.at("endings").as_array();
  std::string text = fmt::format("{}: {}", cell(result, "address"), cell(result, "outcome"));
  if (paths.size() > 1)
    text += fmt::format(", {}{} paths", result.at("more_paths").as_bool() ? "the first " : "", paths.size());
  text += '\n';
  for (std::size_t i = 0; i < paths.size(); ++i) {
    std::string line;
    for (const json::value& step : paths[i].as_array()) {
      line += (line.empty() ? "  " : " > ") + cell(step, "router");
      if (!step.at("interface").is_null()) line += ':' + cell(step, "interface");
      if (step.as_object().contains("underlay")) line += fmt::format(" (over {})", cell(step, "underlay"));
    }
    text += line + '\n';
    // Paths that end alike share the line that says how.
    const json::value& ending = endings[i];
    if (ending.at("reason").is_null() || (i + 1 < paths.size() && endings[i + 1] == ending)) continue;
    text += fmt::format("    {} ({}:{})\n", cell(ending, "message"), cell(ending, "file"), cell(ending, "line"));
  }
  std::vector<std::string> filters;
  for (const json::value& interface : result.at("undecided_filters").as_array())
    filters.push_back(mgmt::value_text(interface));
  if (filters.empty()) return text;
  return text +
         fmt::format("Filters on {} may stop some packets; add 'from ADDRESS' to apply them.\n", some_of(filters));
}

}  // namespace

void add_path_command(mgmt::Grammar& grammar, Workspace& workspace) {
  const auto run = [&workspace](const mgmt::Arguments& arguments, mgmt::Reply& reply) {
    const json::object result = follow_packet(workspace, arguments);
    workspace.found = result.at("outcome") != "delivered";
    reply.result(result);
  };
  grammar.add({
      .words = "path",
      .help = "Follow a packet over every equal path, and tell why it is dropped or loops",
      .parameters =
          mgmt::with_packet_options({mgmt::required("router", "ROUTER", "Where it starts"),
                                     mgmt::required("address", "ADDRESS", "The destination, a host or a router"),
                                     mgmt::option("tos", "N", "The TOS byte, or traffic class (0)")},
                                    {}),
      .run = run,
      .text = path_text,
  });
}

}  // namespace hopd::sim
