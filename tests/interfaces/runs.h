// The models of this folder, and the runs that each must get right.
#pragma once

#include "support/every_scheduler.h"

namespace tidemark::test {

inline Command model(const std::string& name, std::vector<std::string> arguments = {}) {
    arguments.insert(arguments.begin(), built("tests/interfaces/" + name));
    return {arguments};
}

inline void expect_exact_on_threads_and_ranks(const Command& command) {
    const Outcome expected = run(command.sequential());
    ASSERT_EQ(expected.status, 0) << expected.err;
    expect_exact_run(expected, command.under("bound").on_threads(3), true, true);
    expect_exact_run(expected, command.shuffled("1").on_threads(3), false, false);
    expect_exact_run(expected, on_ranks(command.under("bound"), 2), true, true);
}

}  // namespace tidemark::test
