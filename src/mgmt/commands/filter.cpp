#include "mgmt/commands/filter.hpp"

#include "hopd/filter/filters.hpp"
#include "hopd/filter/names.hpp"
#include "hopd/link/interfaces.hpp"
#include "mgmt/commands/commands.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {
namespace {

using FilterPointer = std::shared_ptr<const filter::Filter>;

constexpr std::size_t rules_per_slice = 256;

json::object rule_counts_json(const filter::RuleState& state) {
  const filter::RuleCounts totals = state.totals();
  return {{"packets", totals.packets - state.cleared.packets},
          {"bytes", totals.bytes - state.cleared.bytes},
          {"over_rate", state.rate ? json::value(totals.over_rate - state.cleared.over_rate) : json::value{}}};
}

json::object rule_json(const filter::Filter& filter, std::size_t position) {
  const filter::Rule& rule = filter.list().rules[position];
  json::object object{{"number", position + 1},
                      {"name", string_or_null(rule.name)},
                      {"action", name(rule.action)},
                      {"match", string_or_null(filter.compiled->conditions(position))},
                      {"rate", number_or_null(rule.rate)},
                      {"log", rule.log}};
  for (const auto& [key, count] : rule_counts_json(*filter.states[position])) object[key] = count;
  return object;
}

std::string rule_action_cell(const json::object& rule) {
  std::string text = cell(rule, "action");
  if (rule.contains("rate") && !rule.at("rate").is_null()) text += fmt::format(" {}/s", cell(rule, "rate"));
  return rule.contains("log") && rule.at("log").as_bool() ? text + ", log" : text;
}

/// Writes the reply to `show filters`, some rules at a time, as one list may be too long for the control thread.
class FilterPrinter {
 public:
  FilterPrinter(const Daemon& daemon, std::vector<FilterPointer> filters, Reply& reply)
      : interfaces_(daemon.router.interfaces()),
        filters_(std::move(filters)),
        reply_(reply),
        timer_(daemon.scheduler, [this] { print_slice(); }) {
    print_slice();
  }

 private:
  void print_slice() {
    if (current_ == filters_.size()) {
      if (filters_.empty()) text_ = "no filter is configured\n";
      return reply_.document(std::make_shared<std::string>(std::move(json_) + "]\n"),
                             std::make_shared<std::string>(std::move(text_)));
    }
    const filter::Filter& filter = *filters_[current_];
    if (rule_ == 0) begin_filter(filter);
    const std::size_t rules = filter.list().rules.size();
    for (const std::size_t end = std::min(rules, rule_ + rules_per_slice); rule_ < end; ++rule_) {
      const json::object rule = rule_json(filter, rule_);
      json_ += rule_ == 0 ? "\n  " : ",\n  ";
      append_json(json_, rule);
      table_->add(rule);
    }
    if (rule_ == rules) end_filter(filter);
    text_ += table_->take();
    timer_.start(100us);
  }

  json::array users_of(const filter::Filter& filter, std::string link::InterfaceSettings::*attachment) const {
    json::array names;
    for (const link::Interface* interface : interfaces_.all()) {
      if (interface->settings.*attachment == filter.list().name) names.emplace_back(interface->name());
    }
    return names;
  }

  void begin_filter(const filter::Filter& filter) {
    const json::object counts = rule_counts_json(*filter.states.back());
    const json::object head{{"name", filter.list().name},
                            {"in", users_of(filter, &link::InterfaceSettings::filter_in)},
                            {"out", users_of(filter, &link::InterfaceSettings::filter_out)},
                            {"default", name(filter.list().default_action)},
                            {"default_packets", counts.at("packets")},
                            {"default_bytes", counts.at("bytes")}};
    if (current_ != 0) json_ += ",\n ";
    append_json(json_, head);
    // The object stays open for its rules.
    json_.back() = ',';
    json_ += R"("rules":[)";
    text_ += fmt::format("{}filter {}; in: {}; out: {}\n", current_ == 0 ? "" : "\n", cell(head, "name"),
                         cell(head, "in"), cell(head, "out"));
    table_.emplace(std::vector<Column>{{"Rule", "number"},
                                       {"Name", "name"},
                                       {"Action", rule_action_cell},
                                       {"Packets", "packets"},
                                       {"Bytes", "bytes"},
                                       {"Over rate", "over_rate"},
                                       {"Match", "match"}});
  }

  void end_filter(const filter::Filter& filter) {
    json::object row = rule_counts_json(*filter.states.back());
    row.insert({{"number", nullptr}, {"name", "default"}, {"match", nullptr}});
    row["action"] = name(filter.list().default_action);
    table_->add(row);
    json_ += "]}";
    ++current_;
    rule_ = 0;
  }

  const link::Interfaces& interfaces_;
  std::vector<FilterPointer> filters_;
  Reply& reply_;
  std::size_t current_ = 0;
  std::size_t rule_ = 0;
  std::optional<Table> table_;
  std::string json_ = "[";
  std::string text_;
  net::Timer timer_;
};

std::vector<FilterPointer> filters_named(const router::Router& router, const std::optional<std::string>& only) {
  std::vector<FilterPointer> filters;
  for (const auto& [name, filter] : router.filters().all()) {
    if (!only || name == only) filters.push_back(filter);
  }
  if (only && filters.empty()) throw std::runtime_error(fmt::format("there is no filter '{}'", *only));
  return filters;
}

}  // namespace

void add_filter_commands(Grammar& grammar, const Daemon& daemon) {
  const auto names = [&daemon] {
    std::vector<std::string> all;
    for (const auto& [name, filter] : daemon.router.filters().all()) all.push_back(name);
    return all;
  };
  grammar.add({
      .words = "show filters",
      .help = "Show the packet filters, and what each rule has matched",
      .parameters = {optional("name", "NAME", "Only this one", names)},
      .run =
          [&daemon](const Arguments& arguments, Reply& reply) {
            reply.keep(
                std::make_shared<FilterPrinter>(daemon, filters_named(daemon.router, arguments.text("name")), reply));
          },
  });
}

void add_filter_sections(std::vector<MetricSection>& sections, const router::Router& router) {
  const auto add = [&](const char* family, const char* help, std::uint64_t filter::RuleCounts::*count) {
    sections.emplace_back([=](Exposition& out) { out.counter(family, help); });
    for (const FilterPointer& filter : filters_named(router, {})) {
      for (std::size_t first = 0; first < filter->states.size(); first += rules_per_slice) {
        sections.emplace_back([=](Exposition& out) {
          const filter::List& list = filter->list();
          for (std::size_t rule = first; rule < std::min(first + rules_per_slice, filter->states.size()); ++rule) {
            const filter::RuleState& state = *filter->states[rule];
            if (count == &filter::RuleCounts::over_rate && !state.rate) continue;
            out.sample(state.totals().*count,
                       {{"filter", list.name}, {"rule", label_of(list, rule)}, {"action", name(state.action)}});
          }
        });
      }
    }
  };
  add("filter_packets", "Packets that a rule of a filter matched.", &filter::RuleCounts::packets);
  add("filter_bytes", "Their bytes, from the IP header on.", &filter::RuleCounts::bytes);
  add("filter_over_rate_packets", "Those of them that exceeded the rule's rate.", &filter::RuleCounts::over_rate);
}

}  // namespace hopd::mgmt
