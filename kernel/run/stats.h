// The file that --stats writes. docs/options.md describes its keys.
#pragma once

#include <tidemark/output.h>

#include <string>

#include "kernel/core/tally.h"
#include "kernel/core/world.h"
#include "kernel/schedulers/steering/journal.h"

namespace tidemark::kernel {

struct Stats {
    const char* scheduler;
    unsigned ranks;
    unsigned threads;  // of all ranks
    std::uint32_t lps;
    double seconds;
    Tally tally;
    tidemark_counts output;
    Journal journal;
    std::vector<LpRollbacks> lp_rollbacks;
};

std::string stats_text(const Stats& stats);

}  // namespace tidemark::kernel
