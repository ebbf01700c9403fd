// The engines that can run a model. Each initialises it, runs it to its end, and finalises it.
#pragma once

#include <chrono>
#include <memory>
#include <span>
#include <vector>

#include "kernel/core/tally.h"
#include "kernel/core/world.h"

namespace tidemark::kernel {

class Followers;
class Steering;
class Worker;
struct Seat;

// A parallel scheduler is a way to make the workers of a rank.
using Workers = std::vector<std::unique_ptr<Worker>>;
using Scheduler = Workers (*)(std::span<const Seat>);
Workers bound_workers(std::span<const Seat> seats);
Workers shared_workers(std::span<const Seat> seats);
Workers conservative_workers(std::span<const Seat> seats);

// How long workers go on.
struct Turn {
    using Duration = std::chrono::duration<double>;

    double horizon = 0;  // No event at or past this time runs.
    // A wish to pause after so long, or once a worker has committed so many events.
    Duration length = Duration::max();
    std::uint64_t most_events = UINT64_MAX;
    bool careless = false;  // Guess wrong on purpose, as a test.
};

// One thread, the C library's heap and plain stdio.
Tally run_sequential(const World& world);

// For the rest, the Region must be reserved and the output library attached.

// Workers on threads. `followers` is null unless there are other ranks.
Tally run_crew(const World& world, Steering& steering, Followers* followers);

// One thread that undoes and repeats every event.
Tally run_checked(const World& world);

}  // namespace tidemark::kernel
