#pragma once

#include "cli/client.hpp"

namespace hopd::cli {

/// Reads commands from standard input until it ends. On a terminal it has a prompt, history, completion and `?`.
/// Elsewhere it stops at the first command that fails, and returns its status.
ExitStatus run_shell(const Client& client);

}  // namespace hopd::cli
