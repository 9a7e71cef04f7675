#pragma once

#include <string>

#include "hopd/net/descriptor.hpp"

namespace hopd::dataplane {

/// Has Linux drop the IP packets that come in on the interface, once packet sockets have had them. That lasts while
/// the result lives: it owns an nftables table, which Linux removes however the daemon ends. Throws std::system_error.
[[nodiscard]] net::Descriptor block_ip_input(const std::string& interface);

}  // namespace hopd::dataplane
