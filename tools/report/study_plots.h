// A study's measures, as plots against its swept options and as a table.
#pragma once

#include "tools/report/estimates.h"

namespace tidemark::tools {

// Empty if nothing was swept.
std::string measure_plots(const Estimates& study);
std::string measure_table(const Estimates& study);

}  // namespace tidemark::tools
