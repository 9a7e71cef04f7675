#pragma once

#include "hopd/mgmt/daemon.hpp"
#include "mgmt/grammar/grammar.hpp"
#include "mgmt/server/conversation.hpp"

// Each of these is a file of this folder. What they are given outlives the grammar.
namespace hopd::mgmt {

/// Adds all of those below, the protocols' commands, and `help`.
void add_commands(Grammar& grammar, const Daemon& daemon, ClientCounters& clients);

void add_status_commands(Grammar& grammar, const Daemon& daemon);
void add_config_commands(Grammar& grammar, const Daemon& daemon);
void add_traffic_commands(Grammar& grammar, const Daemon& daemon, ClientCounters& clients);
void add_interface_commands(Grammar& grammar, router::Router& router);
void add_bond_commands(Grammar& grammar, const Daemon& daemon);
void add_tunnel_commands(Grammar& grammar, router::Router& router);
void add_route_commands(Grammar& grammar, router::Router& router);
void add_fib_commands(Grammar& grammar, router::Router& router);
void add_kernel_commands(Grammar& grammar, const Daemon& daemon);
void add_filter_commands(Grammar& grammar, const Daemon& daemon);
void add_probe_commands(Grammar& grammar, const Daemon& daemon);
void add_packet_commands(Grammar& grammar, const Daemon& daemon);
void add_monitor_commands(Grammar& grammar, const Daemon& daemon);
void add_reload_commands(Grammar& grammar, Reloader& reloader);

}  // namespace hopd::mgmt
