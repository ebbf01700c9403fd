// All that a run leaves behind, and the comparison that the promise is about.
#pragma once

#include <gmock/gmock.h>

#include "support/process.h"

namespace tidemark::test {

struct Outcome {
    int status = 0;  // 128 plus the signal, if one killed it
    std::string out;
    std::string err;
    std::map<std::string, std::string> files;                      // by their paths in its folder
    std::map<std::string, std::uint64_t> stats;                    // the whole numbers of --stats
    std::map<std::string, std::uint64_t> rollbacks_by_variable{};  // from its `variables`
};

// Runs to the end, in `folder` or else in an empty one.
Outcome run(const Command& command, const fs::path& folder = {});
// Waits for the end.
Outcome finish(Process& process);

// Whether the status and every byte agree. A failure shows the first line that differs.
testing::AssertionResult same(const Outcome& expected, const Outcome& actual);
// The same, and `parallel` must have rolled events back and cancelled output. Without that, a match proves little.
testing::AssertionResult same_despite_rollbacks(const Outcome& expected, const Outcome& parallel);

// Whether the run ended with `status` and one line of Tidemark's on stderr, which contains each of `parts`.
testing::AssertionResult refused(const Outcome& outcome, int status, const std::vector<std::string>& parts);

}  // namespace tidemark::test
