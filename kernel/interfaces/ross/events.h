// A ROSS model as the kernel sees it, and the events that its handlers make.
#pragma once

#include "kernel/lp/world.h"

namespace tidemark::ross {

// For the LPs of the `layout`.
kernel::Model kernel_model();

}  // namespace tidemark::ross
