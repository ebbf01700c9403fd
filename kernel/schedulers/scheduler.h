// The engines that can run a model. Each initialises it, runs it to its end, and finalises it.
#pragma once

#include "kernel/core/tally.h"
#include "kernel/core/world.h"

namespace tidemark::kernel {

// One thread, the C library's heap and plain stdio.
Tally run_sequential(const World& world);

// Time Warp, with each LP bound to one of `threads` workers. The Region must be reserved, and the output library
// attached.
Tally run_bound(const World& world, unsigned threads);

}  // namespace tidemark::kernel
