// The main loop of a rank other than 0, which carries out the orders of rank 0.
#pragma once

#include "kernel/cluster/memory_copy.h"
#include "kernel/network/counted_network.h"

namespace tidemark::kernel {

// Carries out rank 0's orders until it says to leave. Throws if it cannot.
void follow(CountedNetwork& network, MemoryCopy& memory_copy);

}  // namespace tidemark::kernel
