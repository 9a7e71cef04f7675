#pragma once

#include "hopd/link/interfaces.hpp"
#include "hopd/router/router.hpp"
#include "mgmt/grammar/live.hpp"
#include "mgmt/metrics/exposition.hpp"

// What other commands and the metrics show of bonds.
namespace hopd::mgmt {

/// Null unless the port is a member of a bond.
json::value member_or_null(const router::Router& router, std::optional<net::PortId> port);
/// Those that carry the interface's flows. Null unless it is on a bond.
json::value members_in_use(const router::Router& router, net::InterfaceId interface);

void follow_members(LiveStream& stream, router::Router& router);
std::string member_event_text(const json::value& event);

void write_bond_metrics(Exposition& out, const router::Router& router);

}  // namespace hopd::mgmt
