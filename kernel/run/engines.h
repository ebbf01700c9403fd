// The three ways to run a model. Each initialises it, runs it to its end, and finalises it.
#pragma once

#include "kernel/core/tally.h"
#include "kernel/core/world.h"

namespace tidemark::kernel {

class Followers;
class Steering;

// One thread, the C library's heap and plain stdio.
Tally run_sequential(const World& world);

// For the rest, the Region must be reserved and the output library attached.

// Workers on threads. `followers` is null unless there are other ranks.
Tally run_crew(const World& world, Steering& steering, Followers* followers);

// One thread that undoes and repeats every event.
Tally run_checked(const World& world);

}  // namespace tidemark::kernel
