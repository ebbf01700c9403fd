// How rank 0 parts from the other ranks, and finds new ones in a process that has resumed a save.
#pragma once

#include "kernel/base/extent_set.h"

namespace tidemark::kernel {

// Forgets the ranks of the process that saved. Those of this one, if it has any, get slices that avoid `lp_pages`.
void rejoin_ranks(const ExtentSet& lp_pages);

// Has the others exit, if there are any. A launcher would otherwise kill them, or wait for ever.
void dismiss_ranks();

}  // namespace tidemark::kernel
