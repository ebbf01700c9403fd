// The measurements of one period, in which the scheduler and the threads stay the same.
#pragma once

#include <algorithm>
#include <cstdint>

#include "kernel/lp/state_saving.h"

namespace tidemark::kernel {

struct Period {
    double seconds = 0;
    std::uint64_t events = 0;       // committed
    double useful_seconds = 0;      // that those took, on all threads together
    double change_seconds = 0;      // that it took to change to this configuration
    std::uint64_t pending = 0;      // events at its end, on this rank
    std::uint64_t state_bytes = 0;  // of the LPs' heaps
    std::uint64_t checkpoint_bytes = 0;
    double serial_seconds = 0;  // in which events ran alone
    double simulated_time = 0;  // that it covered
    bool needs_steps = false;   // Snapshots would not do, for the model's use of shared memory or for lack of room.

    bool is_spread = false;  // Other ranks hold more than one thread could quickly fetch.

    double rate() const { return static_cast<double>(events) / seconds; }
    double event_seconds() const { return useful_seconds / static_cast<double>(events); }
    // To give all LPs that have a checkpoint a new one.
    double checkpoint_seconds() const { return copy_nanoseconds(std::min(state_bytes, checkpoint_bytes)) * 1e-9; }
    // Not to be trusted for small events, whose cost is mostly the scheduler's own.
    double speed_up() const { return useful_seconds / seconds; }
};

}  // namespace tidemark::kernel
