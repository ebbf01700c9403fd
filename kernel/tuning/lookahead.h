// Guesses the lookahead for the windowed scheduler, from the delays of the messages between workers.
#pragma once

#include <span>

#include "kernel/partition/worker_load.h"
#include "kernel/tuning/period.h"

namespace tidemark::kernel {

struct LookaheadGuess {
    double lookahead = 0;
    double efficiency = 0;        // the share of the threads' time that should go into events
    double snapshot_seconds = 0;  // what one should cost
};

// A long one saves rounds, but lets more messages arrive in their LP's past. `delays` may be in any order.
LookaheadGuess guess_lookahead(std::span<const DelayBin> delays, const Period& period, std::uint32_t lps,
                               std::uint32_t threads, std::uint32_t ranks = 1);

}  // namespace tidemark::kernel
