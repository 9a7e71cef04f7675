#pragma once

#include "config/report.hpp"
#include "config/route_file/route_rules.hpp"
#include "config/text_file.hpp"
#include "hopd/rib/settings.hpp"

namespace hopd::config {

inline constexpr std::size_t max_route_line = 16384;
inline constexpr std::size_t max_route_lines = 100'000'000;
/// Routes that differ in more than their prefix.
inline constexpr std::size_t max_distinct_routes = 2'000'000;

/// Is told where each route begins.
using RouteObserver = std::function<void(net::IpPrefix, Position)>;

/// Adds the routes of a file in the format of `ip route` and `ip -6 route`. It holds one piece of the file at a time.
void read_route_file(TextFile& file, const InterfaceIndex& interfaces, rib::StaticRoutes::Builder& routes,
                     Report& report, const RouteObserver& observer = {});

}  // namespace hopd::config
