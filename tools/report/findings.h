// Says in plain words what limited a run.
#pragma once

#include "tools/report/statistics.h"

namespace tidemark::tools {

// Plain text, not HTML.
struct Finding {
    std::string headline;
    std::string detail;
    double loss = 0;  // roughly the share of the cores' time that it cost
};

// The costliest first, and never none.
std::vector<Finding> findings(const Statistics& run);

}  // namespace tidemark::tools
