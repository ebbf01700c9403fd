// The three ways to run a model. Each initialises it, runs it to its end, and finalises it.
#pragma once

#include "kernel/base/counters.h"
#include "kernel/lp/world.h"

namespace tidemark::kernel {

class Cluster;
class Continuation;
class Controller;
struct Measurements;

// One thread, the C library's heap and plain stdio.
Counters run_sequential(const World& world);

// For the rest, the Region must be reserved and the output library attached.

// Workers on threads. `cluster` is null unless other ranks are attached, and `measurements` unless they are wanted.
// With a `continuation` it goes on from there, and may pause in place of finalising. On one thread it needs no daemon.
Counters run_parallel(const World& world, Controller& controller, Cluster* cluster, Measurements* measurements,
                      Continuation* continuation = nullptr);

// One thread that undoes and repeats every event.
Counters run_checked(const World& world);

}  // namespace tidemark::kernel
