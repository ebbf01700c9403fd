// The whole life of a rank other than 0.
#pragma once

#include "kernel/network/mirror.h"

namespace tidemark::kernel {

// Carries out rank 0's orders until it says to leave. Throws if it cannot.
void follow(Network& network, Mirror& mirror);

}  // namespace tidemark::kernel
