#pragma once

#include "config/sections/sections.hpp"
#include "config/text_file.hpp"

// Packet filters: their keys, their prefix files, and what is checked about them.

namespace hopd::config {

Format<filter::Settings> filters_section();
Format<std::string> filter_name();

/// A prefix or an address on each line, up to a comment. It stops once there are more than `most`.
std::vector<net::IpPrefix> read_prefixes(TextFile& file, std::size_t most, Report& report);

// Each of these takes the place of the whole file.
void check_filters(const router::Settings& router, const Place& root);
/// Fills in the rules' files, and holds all prefixes to their limit. Gives the errors inside those files.
std::vector<Problem> read_prefix_files(filter::Settings& filters, const Place& root);
/// For a file without errors, whose prefix files have been read.
void compile_filters(filter::Settings& filters, const Place& root);
/// For compiled filters.
void warn_of_filters(const router::Settings& router, const InterfaceIndex& interfaces, const Place& root);

}  // namespace hopd::config
