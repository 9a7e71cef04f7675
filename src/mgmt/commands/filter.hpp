#pragma once

#include "hopd/filter/key.hpp"
#include "hopd/forward/rare_path.hpp"
#include "hopd/router/router.hpp"
#include "mgmt/grammar/command.hpp"
#include "mgmt/metrics/exposition.hpp"

// What filters add to other commands, and to the metrics.
namespace hopd::mgmt {

/// The option "protocol", by name or number.
Parameter protocol_option(std::string help);
std::optional<std::uint8_t> chosen_protocol(const Arguments& arguments);

/// The rules that decided about a traced packet.
json::array traced_rules_json(const router::Router& router, const forward::Verdict& verdict);
/// Such as "filter edge rule 3 (accept), ", for each of those.
std::string traced_rules_text(const json::value& rules);

/// Adds those with which `lookup` describes a packet.
std::vector<Parameter> with_packet_options(std::vector<Parameter> parameters, Suggestions interfaces);
/// The packet that they describe, if they give its source. By default it is the first of a connection, or a ping.
std::optional<filter::Key> described_packet(const Arguments& arguments, net::IpAddress destination);
/// Adds to the result of a `lookup` what filters and the reverse-path check would do with that packet.
void add_packet_checks(const router::Router& router, const Arguments& arguments, json::object& lookup);

void add_filter_sections(std::vector<MetricSection>& sections, const router::Router& router);

}  // namespace hopd::mgmt
