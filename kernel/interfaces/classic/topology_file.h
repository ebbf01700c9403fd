// Reads the JSON file that a classic model names as its `topology_path`.
#pragma once

#include "kernel/interfaces/classic/topology.h"

namespace tidemark::classic {

// Throws kernel::UsageError.
Topology read_topology(_topology_settings_t settings, unsigned lps);

}  // namespace tidemark::classic
