// `tidemark remove`: deletes runs at a collector.
#pragma once

#include "tools/inquiry.h"

namespace tidemark::tools {

int remove_runs(const Contact& collector, const std::vector<std::string>& names);

}  // namespace tidemark::tools
