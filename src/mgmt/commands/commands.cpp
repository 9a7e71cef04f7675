#include "mgmt/commands/commands.hpp"

#include "mgmt/grammar/text.hpp"
#include "mgmt/protocols/protocol.hpp"

namespace hopd::mgmt {
namespace {

void add_help_command(Grammar& grammar) {
  grammar.add({
      .words = "help",
      .help = "List the commands, or explain some",
      .parameters = {rest("command", "COMMAND", "The first words of a command")},
      .run =
          [&grammar](const Arguments& arguments, Reply& reply) {
            json::array entries;
            for (const auto* command : grammar.starting_with(split_words(arguments.text("command").value_or("")))) {
              json::array parameters;
              for (const auto& parameter : command->parameters) {
                parameters.push_back(json::object{{"usage", usage(parameter)}, {"help", parameter.help}});
              }
              entries.push_back(json::object{{"command", command->words},
                                             {"usage", usage(*command)},
                                             {"help", command->help},
                                             {"parameters", std::move(parameters)}});
            }
            reply.result(entries);
          },
      .text =
          [](const json::value& result) {
            constexpr std::size_t most_explained = 4;
            const auto& entries = result.as_array();
            if (entries.size() > most_explained) return describe(result, {{"Command", "command"}, {"Purpose", "help"}});
            std::string text;
            for (const auto& entry : entries) {
              text += fmt::format("{}{}\n  {}\n", text.empty() ? "" : "\n", cell(entry, "usage"), cell(entry, "help"));
              const auto& parameters = entry.at("parameters").as_array();
              std::size_t width = 0;
              for (const auto& parameter : parameters) width = std::max(width, cell(parameter, "usage").size());
              for (const auto& parameter : parameters) {
                text += fmt::format("    {:{}}  {}\n", cell(parameter, "usage"), width, cell(parameter, "help"));
              }
            }
            return text;
          },
  });
}

}  // namespace

void add_commands(Grammar& grammar, const Daemon& daemon, ClientCounters& clients) {
  grammar.add_group("show", "Show the router's state");
  grammar.add_group("clear", "Reset counters, or forget what was learned");
  add_help_command(grammar);
  add_status_commands(grammar, daemon);
  add_config_commands(grammar, daemon);
  add_traffic_commands(grammar, daemon, clients);
  add_interface_commands(grammar, daemon.router);
  add_bond_commands(grammar, daemon);
  add_tunnel_commands(grammar, daemon.router);
  add_route_commands(grammar, daemon.router);
  add_fib_commands(grammar, daemon.router);
  add_kernel_commands(grammar, daemon);
  add_filter_commands(grammar, daemon);
  add_probe_commands(grammar, daemon);
  add_packet_commands(grammar, daemon);
  add_monitor_commands(grammar, daemon);
  add_reload_commands(grammar, daemon.reloader);
  for (const ProtocolView* protocol : protocols) protocol->add_commands(grammar, daemon.router, protocol->family);
}

}  // namespace hopd::mgmt
