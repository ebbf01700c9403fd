// `tidemark runs`: lists the runs that a collector holds.
#pragma once

#include "tools/inquiry.h"

namespace tidemark::tools {

int runs(const Contact& collector, bool as_json);

}  // namespace tidemark::tools
