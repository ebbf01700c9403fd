// Points the allocation calls of shared libraries at the kernel's versions, which the linker does only for the program.
#pragma once

#include "kernel/program/declarations.h"

namespace tidemark::kernel {

// Any library can then free or resize a block of an LP's, and a stateless one allocates for the running LP. Call it in
// each process while no event speculates, and again when a library may have been loaded.
void route_library_allocation(const Declarations& declarations);

}  // namespace tidemark::kernel
