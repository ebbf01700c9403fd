// Compares a model with its sequential run under each scheduler, on threads and on ranks.
#pragma once

#include "../kernel/network/mpirun.h"
#include "support/limited_run.h"

namespace tidemark::test {

// What a model must show besides the sequential result. Each includes those before it.
enum class Speculation {
    optional,    // every event may run alone
    rolls_back,  // under the bound scheduler, on threads
    parallel,    // fewer than 5% of events run alone under a fixed scheduler, and ranks roll back too
};

inline void expect_exact_run(const Outcome& expected, const Command& command, bool rolls_back, bool parallel) {
    SCOPED_TRACE(shell_words(command));
    const Outcome outcome = run_limited(command);
    ASSERT_TRUE(rolls_back ? same_despite_rollbacks(expected, outcome) : same(expected, outcome));
    if (parallel) {
        EXPECT_LT(20 * outcome.stats.at("events_run_alone"), outcome.stats.at("events_committed"));
    }
}

// Stops at the first failure, because a wrong run may take all of its time limit.
inline void expect_under_every_scheduler(const Outcome& expected, const Command& model, Speculation speculation,
                                         const std::string& lookahead = "0.25") {
    ASSERT_EQ(expected.status, 0) << expected.err;
    ASSERT_NE(expected.out, "");
    for (const std::string scheduler : {"bound", "shared", "auto", "windowed", "conservative"}) {
        const Command command = scheduler == "conservative" ? model.conservative(lookahead) : model.under(scheduler);
        // `auto` follows the clock, and may run a model on one thread or let its serial runs grow.
        const bool parallel = speculation == Speculation::parallel && scheduler != "auto";
        // Only this scheduler is sure to guess wrong.
        const bool rolls_back = scheduler == "bound" && speculation != Speculation::optional;
        std::vector<Command> on_threads = {command.on_threads(2), command.on_threads(4)};
        if (scheduler == "windowed") on_threads = {command.shuffled("1").on_threads(3)};
        if (scheduler == "auto") on_threads.push_back(command.shuffled("1").on_threads(3));
        for (const Command& threaded : on_threads) {
            expect_exact_run(expected, threaded, rolls_back, parallel);
            if (testing::Test::HasFailure()) return;
        }
        if (scheduler != "windowed") expect_exact_run(expected, on_ranks(command, 2), rolls_back && parallel, parallel);
    }
}

inline void expect_sequential_result(const Command& model, Speculation speculation) {
    expect_under_every_scheduler(run_limited(model.sequential()), model, speculation);
}

}  // namespace tidemark::test
