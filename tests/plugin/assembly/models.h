// Compares the models of this folder, whose assembly is instrumented, with their sequential runs.
#pragma once

#include <sstream>

#include "../../kernel/network/mpirun.h"

namespace tidemark::test {

inline Command rewritten(const std::string& name, const std::string& kind) {
    return Command{{built("tests/plugin/assembly/" + name), kind}}.with("TIDEMARK_LOOKAHEAD", "0.25");
}

inline std::vector<std::string> kinds_in(const std::string& name) {
    std::istringstream lines(run(rewritten(name, "list")).out);
    std::vector<std::string> kinds{std::istream_iterator<std::string>(lines), {}};
    EXPECT_GT(kinds.size(), 3);
    return kinds;
}

// Returns the share of events that ran alone under `bound`.
inline double expect_result(const Outcome& expected, const Command& command) {
    SCOPED_TRACE(testing::PrintToString(command.words));
    EXPECT_EQ(expected.status, 0);
    EXPECT_TRUE(same(expected, run(command.under("auto").shuffled("1").on_threads(3))));
    const Outcome outcome = run(command.under("bound").on_threads(3));
    const double alone = static_cast<double>(outcome.stats.at("events_run_alone")) /
                         static_cast<double>(outcome.stats.at("events_committed"));
    // Where each event stores to shared memory, it may be undone before it has printed.
    EXPECT_TRUE(alone > 0.9 ? same(expected, outcome) : same_despite_rollbacks(expected, outcome));
    EXPECT_GT(outcome.stats.at("events_rolled_back"), 0);
    return alone;
}

inline double expect_sequential_result(const Command& command) {
    return expect_result(run(command.sequential()), command);
}

// The yardstick's build is not instrumented, so this also shows that the checks change no register and no flag.
inline void expect_every_instruction_seen(const std::string& build) {
    for (const std::string& kind : kinds_in(build)) {
        SCOPED_TRACE(kind);
        const Outcome expected = run(rewritten("instructions-yardstick", kind));
        const Command command = rewritten(build, kind);
        EXPECT_TRUE(same(expected, run(command.sequential())));
        EXPECT_TRUE(same(expected, run(command.with("TIDEMARK_CHECK_ROLLBACK", "1"))));
        EXPECT_TRUE(same(expected, run(command.under("conservative").on_threads(2))));
        const double alone = expect_result(expected, command);
        if (kind == "own_arithmetic") {
            EXPECT_LT(alone, 0.01);
        }
    }
}

// That of `objects` asks for the message of a std::error_category, whose function has no name.
inline void expect_system_libraries_parallel(const std::string& build) {
    for (const std::string& kind : kinds_in(build))
        EXPECT_TRUE(expect_sequential_result(rewritten(build, kind)) < 0.01 || kind == "objects") << kind;
}

}  // namespace tidemark::test
