// `tidemark deliver`: sends the spools that runs have left to their collector.
#pragma once

#include "tools/inquiry.h"

namespace tidemark::tools {

// Each of `folders` is a spool, or holds spools. The endpoint and the run's name, if not empty, replace the spools'
// own.
int deliver(const Contact& collector, const std::string& run, const std::vector<std::string>& folders);

}  // namespace tidemark::tools
