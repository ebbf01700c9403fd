// The engines that can run a model. Each initialises it, runs it to its end, and finalises it.
#pragma once

#include <memory>

#include "kernel/core/tally.h"
#include "kernel/core/world.h"

namespace tidemark::kernel {

class Binding;
class Followers;
class Worker;
struct Seat;

// A parallel scheduler is a way to make workers.
using Scheduler = std::unique_ptr<Worker> (*)(const Seat&);
std::unique_ptr<Worker> bound_worker(const Seat& seat);
std::unique_ptr<Worker> conservative_worker(const Seat& seat);

// One thread, the C library's heap and plain stdio.
Tally run_sequential(const World& world);

// For the rest, the Region must be reserved and the output library attached.

// Each LP is bound to one worker. `followers` is null unless there are other ranks.
Tally run_crew(const World& world, const Binding& binding, Scheduler scheduler, Followers* followers,
               bool may_drop_threads);

// One thread that undoes and repeats every event.
Tally run_checked(const World& world);

}  // namespace tidemark::kernel
