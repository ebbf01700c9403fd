// The long-lived daemon: serves one user's runs on a node, each in a process of its own.
#pragma once

#include <functional>

#include "common/descriptor.h"

namespace tidemark::outputd {

// Takes its socket from systemd and never returns, but throws. `serve` runs in a child that has the client's variables,
// working directory and stderr. It gets the run's socket and returns the child's status.
[[noreturn]] void run_service(const std::function<int(Descriptor)>& serve);

}  // namespace tidemark::outputd
