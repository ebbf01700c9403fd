// What a parallel run chose and when, and what each of its threads did, for --stats.
#pragma once

#include <cstdint>
#include <vector>

#include "kernel/tuning/tuner.h"

namespace tidemark::kernel {

struct DecisionLog {
    // A long run's later choices are only counted.
    static constexpr std::size_t most_choices = 10'000;

    struct Choice {
        double seconds;  // since the first
        double time;     // simulated
        const Scheduler* scheduler;
        std::vector<std::uint32_t> threads;  // of each rank
        std::uint64_t lps_moved;
        bool trial;
    };
    struct Thread {
        std::uint64_t committed = 0;
        std::uint64_t undone = 0;
    };

    std::vector<Choice> choices;
    std::vector<Thread> threads;  // the workers of all ranks
    std::uint64_t switches = 0;
    std::uint64_t rebindings = 0;
    std::uint64_t reassignments = 0;
    std::uint64_t lps_migrated = 0;
};

}  // namespace tidemark::kernel
