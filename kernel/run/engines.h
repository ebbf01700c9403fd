// The three ways to run a model. Each initialises it, runs it to its end, and finalises it.
#pragma once

#include "kernel/base/counters.h"
#include "kernel/lp/world.h"

namespace tidemark::kernel {

class Followers;
class Controller;
struct Measurements;

// One thread, the C library's heap and plain stdio.
Counters run_sequential(const World& world);

// For the rest, the Region must be reserved and the output library attached.

// Workers on threads. `followers` is null unless there are other ranks, and `measurements` unless they are wanted.
Counters run_parallel(const World& world, Controller& controller, Followers* followers, Measurements* measurements);

// One thread that undoes and repeats every event.
Counters run_checked(const World& world);

}  // namespace tidemark::kernel
