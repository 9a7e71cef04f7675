#pragma once

#include <memory>
#include <string>

#include "hopd/config/config.hpp"

namespace hopd::daemon {

/// Runs the router until SIGTERM or SIGINT. `config` came from `path`. A failure to start throws an exception whose
/// text is one line that says what to do.
void run(const std::string& path, std::shared_ptr<const config::Config> config);

}  // namespace hopd::daemon
