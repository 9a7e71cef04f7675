#pragma once

#include "config/format/values.hpp"
#include "sim/description/draft.hpp"

// Routers, interfaces and destinations as network.yaml and the command line name them.
namespace hopd::sim {

config::Parsed<std::size_t> parse_router(const Description& description, std::string_view text);
/// "ROUTER:INTERFACE"
config::Parsed<InterfaceKey> parse_interface(const Description& description, std::string_view text);
/// An address, or the first one of a host or a router. A router's loopbacks come first.
config::Parsed<net::IpAddress> parse_destination(const Description& description, std::string_view text);

/// "a, b and c", or "a, b, c and 4 more".
std::string some_of(const std::vector<std::string>& names);

}  // namespace hopd::sim
