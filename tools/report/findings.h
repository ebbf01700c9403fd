// Says in plain words what limited a run.
#pragma once

#include "tools/report/statistics.h"

namespace tidemark::tools {

// The costliest first, and never none.
std::vector<Finding> findings(const Statistics& run);

}  // namespace tidemark::tools
