// One run of a model, from its settings to its statistics.
#pragma once

#include "kernel/lp/world.h"
#include "kernel/run/settings.h"

namespace tidemark::kernel {

// Returns when the last byte is written. The result is an exit status; if not zero, one line on stderr says why.
// An exception from the model passes through.
int run(Model model, const Settings& settings);

}  // namespace tidemark::kernel
