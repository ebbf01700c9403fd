// Where a thread's `malloc` and `new` go. allocation.cpp defines those functions.
#pragma once

#include "kernel/state/heap.h"

namespace tidemark::kernel {

// The heap of the LP whose handler is running, or null for the C library's.
inline constinit thread_local Heap* running_heap = nullptr;

}  // namespace tidemark::kernel
