// How far a run has come, for a thread that watches it.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "common/ring.h"

namespace tidemark::kernel {

inline constexpr unsigned max_threads = 256;

// One thread writes it, now and then, and any may read it. It publishes nothing but itself.
struct alignas(no_false_sharing) Gauge {
    std::atomic<std::uint64_t> committed = 0;
    std::atomic<std::uint64_t> undone = 0;
    std::atomic<double> time = 0;  // of the last event that it knows to be committed

    void show(std::uint64_t all_committed, std::uint64_t all_undone, double last_time) {
        committed.store(all_committed, std::memory_order_relaxed);
        undone.store(all_undone, std::memory_order_relaxed);
        time.store(last_time, std::memory_order_relaxed);
    }
};

struct Gauges {
    Gauge alone;        // the main thread
    Gauge other_ranks;  // as of the last time that the workers were at rest
    std::array<Gauge, max_threads> workers;
};

}  // namespace tidemark::kernel
