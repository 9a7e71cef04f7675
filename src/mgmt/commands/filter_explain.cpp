#include "hopd/fib/fib.hpp"
#include "hopd/filter/filters.hpp"
#include "hopd/filter/names.hpp"
#include "hopd/forward/rehearsal.hpp"
#include "mgmt/commands/filter.hpp"
#include "mgmt/commands/interface_names.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {
namespace {

template <typename T>
Suggestions suggestions_of(std::span<const filter::Named<T>> names) {
  return [names] {
    std::vector<std::string> words;
    for (const auto& known : names) words.emplace_back(known.name);
    return words;
  };
}

json::object decision_json(const filter::List& list, std::size_t rule, filter::Direction direction,
                           json::value interface) {
  return {{"direction", direction == filter::Direction::in ? "in" : "out"},
          {"interface", std::move(interface)},
          {"filter", list.name},
          {"rule", label_of(list, rule)},
          {"action", name(list.action_of(rule))}};
}

std::uint8_t chosen_icmp_type(const Arguments& arguments, net::Family family) {
  const auto names = filter::icmp_type_names();
  const std::string word = arguments.text("icmp-type").value_or("echo-request");
  const auto found = std::ranges::find(names, word, &filter::Named<filter::IcmpType>::name);
  if (found == names.end()) return static_cast<std::uint8_t>(*arguments.number("icmp-type", 0, UINT8_MAX));
  if (!found->value[family]) throw UsageError(fmt::format("{} has no {}", title(family), word));
  return *found->value[family];
}

filter::Piece chosen_piece(const Arguments& arguments) {
  const auto word = arguments.text("fragment");
  if (!word) return filter::Piece::whole;
  if (word != "first" && word != "later")
    throw UsageError(fmt::format("fragment must be first or later, not '{}'", *word));
  return word == "first" ? filter::Piece::first : filter::Piece::later;
}

/// The reasons for which a packet is dropped as it comes in, whatever the routes say.
bool stops_on_arrival(const forward::Verdict& verdict) {
  using enum forward::DropReason;
  constexpr std::array reasons{interface_down,      not_ip,    martian_source,     filter_drop,  filter_reject,
                               martian_destination, multicast, directed_broadcast, beyond_scope, reverse_path};
  return verdict.action == forward::Verdict::Action::drop && verdict.out == net::no_interface &&
         std::ranges::find(reasons, verdict.reason) != reasons.end();
}

/// Enters in a lookup's result what becomes of one packet. The way in is left to the workers' own rules.
class PacketChecks {
 public:
  PacketChecks(const router::Router& router, const filter::Key& key, const link::Interface& in, json::object& lookup)
      : router_(router),
        key_(key),
        in_(in),
        verdict_(forward::rehearse(router.fib(), in.id, filter::packet_with(key))),
        lookup_(lookup) {}

  void enter() {
    if (const auto position = router_.filters().find(verdict_.rules.in)) {
      enter_rule(*position, in_, filter::Direction::in);
    } else if (!in_.settings.filter_in.empty() && is_for_router()) {
      add_step("filter_in", "neighbour discovery meets no filter");
    }
    enter_reverse_path();
    if (is_for_router()) {
      // The routes know nothing of groups and broadcasts.
      if (lookup_.at("action") != "local") conclude("local", nullptr, "for the router");
    } else if (const auto reason = stops_on_arrival(verdict_) ? verdict_.reason : apply_filters_of_exits()) {
      conclude_drop(*reason);
    } else if (is_stopped_once_wrapped()) {
      const auto [filter, rule] = router_.filters().find(verdict_.rules.out).value();
      add_step("filter_out", fmt::format("its outer packet meets filter {} rule {}: {}", filter->list().name,
                                         label_of(filter->list(), rule), name(filter->list().action_of(rule))));
      lookup_["filters"].as_array().push_back(decision_json(filter->list(), rule, filter::Direction::out, nullptr));
      conclude_drop(verdict_.reason);
    }
  }

 private:
  bool is_stopped_once_wrapped() const {
    using enum forward::DropReason;
    return verdict_.action == forward::Verdict::Action::drop && !verdict_.endpoint.is_unspecified() &&
           (verdict_.reason == filter_drop || verdict_.reason == filter_reject);
  }

  void conclude_drop(forward::DropReason reason) {
    conclude("drop", string_or_null(name(reason)), fmt::format("dropped: {}", name(reason)));
  }

  bool is_for_router() const {
    return verdict_.action == forward::Verdict::Action::local || verdict_.action == forward::Verdict::Action::kernel;
  }

  void enter_rule(filter::Filters::Position position, const link::Interface& interface, filter::Direction direction) {
    const auto [filter, rule] = position;
    const filter::List& list = filter->list();
    lookup_["filters"].as_array().push_back(decision_json(list, rule, direction, string_or_null(interface.name())));
    std::string text = fmt::format("on {}, filter {} rule {}: {}", interface.name(), list.name, label_of(list, rule),
                                   name(list.action_of(rule)));
    if (rule < list.rules.size()) {
      if (const auto rate = list.rules[rule].rate) text += fmt::format(" up to {} a second", *rate);
      if (const auto match = filter->compiled->conditions(rule); !match.empty()) text += fmt::format(" ({})", match);
    }
    add_step(direction == filter::Direction::in ? "filter_in" : "filter_out", text);
  }

  void enter_reverse_path() {
    const fib::ReversePathCheck check = in_.settings.reverse_path;
    const bool fails = stops_on_arrival(verdict_);
    if (check == fib::ReversePathCheck::none || (fails && verdict_.reason != forward::DropReason::reverse_path)) return;
    lookup_["reverse_path"] = fails ? "fail" : "pass";
    const bool exempt = !fails && !router_.fib().passes_reverse_path(check, key_.source, in_.id);
    const std::string way = check == fib::ReversePathCheck::strict ? "through " + in_.name() : "through an interface";
    add_step("reverse_path", exempt
                                 ? "the router hears this without a route back"
                                 : fmt::format("{} route leads back to {} {}", fails ? "no" : "a", key_.source, way));
  }

  std::optional<forward::DropReason> apply_filter_out(const link::Interface& out) {
    const auto& filter = router_.fib().interfaces()[out.id].filters.out;
    if (!filter) return std::nullopt;
    const std::size_t rule = filter->compiled->classifier.first_match(key_);
    enter_rule({filter.get(), rule}, out, filter::Direction::out);
    const filter::Action action = filter->list().action_of(rule);
    if (action == filter::Action::accept) return std::nullopt;
    return action == filter::Action::drop ? forward::DropReason::filter_drop : forward::DropReason::filter_reject;
  }

  /// It is dropped only if each way out stops it.
  std::optional<forward::DropReason> apply_filters_of_exits() {
    std::map<std::string, std::optional<forward::DropReason>> by_exit;
    // A copy, as the loop adds to the lookup.
    const json::array exits = lookup_.at("exits").as_array();
    for (const json::value& exit : exits) {
      const std::string name = cell(exit, "interface");
      if (!by_exit.contains(name)) by_exit[name] = apply_filter_out(*router_.interfaces().find(name));
    }
    const bool all = std::ranges::all_of(by_exit, [](const auto& exit) { return exit.second.has_value(); });
    return all && !by_exit.empty() ? by_exit.begin()->second : std::nullopt;
  }

  /// In place of the routes' result.
  void conclude(std::string_view action, json::value reason, std::string_view text) {
    if (cell(lookup_, "action") == action && lookup_.at("reason") == reason) return;
    lookup_["action"] = action;
    lookup_["reason"] = std::move(reason);
    lookup_["resolved"] = false;
    for (const char* field : {"interface", "next_hop", "mac"}) lookup_[field] = nullptr;
    for (const char* field : {"exits", "backups"}) lookup_[field] = json::array{};
    json::array& steps = lookup_["steps"].as_array();
    const auto is_result = [](const json::value& step) { return step.at("rule") == "result"; };
    steps.erase(std::remove_if(steps.begin(), steps.end(), is_result), steps.end());
    add_step("result", text);
  }

  void add_step(std::string_view rule, std::string_view text) {
    json::array& steps = lookup_["steps"].as_array();
    const auto place = rule == "filter_out" || rule == "result" ? steps.end() : steps.begin() + steps_before_route_++;
    steps.insert(place,
                 json::object{{"rule", rule}, {"depth", 0}, {"address", string_of(key_.destination)}, {"text", text}});
  }

  const router::Router& router_;
  filter::Key key_;
  const link::Interface& in_;
  forward::Verdict verdict_;
  json::object& lookup_;
  std::size_t steps_before_route_ = 0;
};

}  // namespace

Parameter protocol_option(std::string help) {
  return option("protocol", "PROTOCOL", std::move(help), suggestions_of(filter::protocol_names()));
}

std::optional<std::uint8_t> chosen_protocol(const Arguments& arguments) {
  const auto word = arguments.text("protocol");
  if (!word) return std::nullopt;
  for (const auto& [known, number] : filter::protocol_names()) {
    if (word == known) return number;
  }
  try {
    return static_cast<std::uint8_t>(*arguments.number("protocol", 0, 255));
  } catch (const UsageError&) {
    throw UsageError(
        fmt::format("protocol must be a name such as tcp, udp or icmp, or a number up to 255, not '{}'", *word));
  }
}

json::array traced_rules_json(const router::Router& router, const forward::Verdict& verdict) {
  json::array rules;
  for (const auto direction : {filter::Direction::in, filter::Direction::out}) {
    const auto position = router.filters().find(verdict.rules[direction]);
    if (!position) continue;
    const net::InterfaceId interface = direction == filter::Direction::in ? verdict.in : verdict.out;
    rules.push_back(decision_json(position->filter->list(), position->rule, direction,
                                  name_or_null(router.interfaces(), interface)));
  }
  return rules;
}

std::string traced_rules_text(const json::value& rules) {
  std::string text;
  for (const json::value& rule : rules.as_array()) {
    text += fmt::format("filter_{} {} rule {} ({}), ", cell(rule, "direction"), cell(rule, "filter"),
                        cell(rule, "rule"), cell(rule, "action"));
  }
  return text;
}

std::vector<Parameter> with_packet_options(std::vector<Parameter> parameters, Suggestions interfaces) {
  parameters.insert(
      parameters.end(),
      {option("from", "ADDRESS", "The source. With it, filters and the reverse-path check are applied"),
       option("interface", "INTERFACE", "The way in (that of the route to the source)", std::move(interfaces)),
       protocol_option("By name or number (tcp with a port, else ICMP)"),
       option("port", "N", "The destination port (49152)"), option("source-port", "N", "The source port (49152)"),
       flag("established", "TCP with ACK, in place of SYN"),
       option("icmp-type", "TYPE", "By name or number (echo-request)", suggestions_of(filter::icmp_type_names())),
       option("fragment", "first|later", "A piece of a datagram")});
  return parameters;
}

std::optional<filter::Key> described_packet(const Arguments& arguments, net::IpAddress destination) {
  constexpr std::uint16_t first_dynamic_port = 49152;
  const auto source = arguments.address("from");
  if (!source) {
    for (const char* keyword :
         {"interface", "protocol", "port", "source-port", "established", "icmp-type", "fragment"}) {
      if (arguments.has(keyword))
        throw UsageError(fmt::format("{} needs the packet's source; add 'from ADDRESS'", keyword));
    }
    return std::nullopt;
  }
  if (source->family() != destination.family()) {
    throw UsageError(fmt::format("no packet goes from {} to {}; give two of one family", *source, destination));
  }
  const bool ports = arguments.has("port") || arguments.has("source-port");
  const bool tcp = ports || arguments.has("established");
  filter::Key key{
      .source = *source,
      .destination = destination,
      .protocol =
          chosen_protocol(arguments).value_or(tcp ? net::ip_protocol::tcp : filter::icmp_protocols[source->family()]),
      .source_port =
          static_cast<std::uint16_t>(arguments.number("source-port", 0, UINT16_MAX).value_or(first_dynamic_port)),
      .destination_port =
          static_cast<std::uint16_t>(arguments.number("port", 0, UINT16_MAX).value_or(first_dynamic_port)),
      .detail = arguments.has("established") ? filter::tcp::ack : filter::tcp::syn,
      .dscp = static_cast<std::uint8_t>(arguments.number("tos", 0, UINT8_MAX).value_or(0) >> 2),
      .piece = chosen_piece(arguments)};
  if (destination.is_ipv6() && net::ipv6::is_extension(key.protocol)) {
    throw UsageError(fmt::format("protocol {} is an extension header; give the protocol behind it", key.protocol));
  }
  if ((ports && !filter::has_ports(key.protocol)) || (arguments.has("icmp-type") && !filter::is_icmp(key.protocol)) ||
      (arguments.has("established") && key.protocol != net::ip_protocol::tcp)) {
    throw UsageError(
        fmt::format("protocol {} has no such field: ports are for tcp and udp, established for tcp, and "
                    "icmp-type for icmp and icmpv6",
                    filter::protocol_text(key.protocol)));
  }
  if (filter::is_icmp(key.protocol)) key.detail = chosen_icmp_type(arguments, source->family());
  return key;
}

void add_packet_checks(const router::Router& router, const Arguments& arguments, json::object& lookup) {
  lookup["filters"] = json::array{};
  lookup["reverse_path"] = nullptr;
  const auto described = described_packet(arguments, *net::IpAddress::parse(cell(lookup, "address")));
  if (!described) return;
  const filter::Key& key = *described;
  const link::Interface* in = router.interfaces().find(
      chosen_interface(arguments, router.interfaces()).value_or(router.fib().lookup(key.source, 0, 0).interface));
  if (in == nullptr) {
    throw std::runtime_error(fmt::format("no route tells where {} would come in; add 'interface NAME'", key.source));
  }
  if (in->type() == link::InterfaceType::loopback) {
    throw std::runtime_error(
        fmt::format("no packet comes in on the loopback {}; add another 'interface NAME'", in->name()));
  }
  PacketChecks{router, key, *in, lookup}.enter();
}

}  // namespace hopd::mgmt
