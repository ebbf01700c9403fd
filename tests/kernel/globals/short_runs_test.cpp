// The start of each model of this folder. Under ThreadSanitizer, a whole run with versions takes tens of seconds.
#include <sstream>

#include "support/outcome.h"

namespace tidemark::test {
namespace {

void expect_sequential_starts(const std::string& name, const std::string& arguments) {
    std::istringstream words(arguments);
    for (std::string argument; words >> argument;) {
        const Command start = Command{{built("tests/kernel/globals/" + name), argument}}.with("TIDEMARK_END", "60");
        const Outcome expected = run(start.sequential());
        ASSERT_EQ(expected.status, 0) << argument << ' ' << expected.err;
        const Command parallel = start.on_threads(2);
        EXPECT_TRUE(same_despite_rollbacks(expected, run(parallel.under("bound").shuffled("1")))) << argument;
        EXPECT_TRUE(same(expected, run(parallel.under("shared").shuffled("1")))) << argument;
        EXPECT_TRUE(same(expected, run(parallel.conservative("0.25")))) << argument;
    }
}

TEST(ShortRuns, OfVariablesAreSequential) { expect_sequential_starts("variables-optimised", "0 1 2 3"); }

TEST(ShortRuns, OfStructuresAreSequential) {
    expect_sequential_starts("structures-optimised",
                             "growing counting mains changed_table others_blocks replaced_blocks only_reading "
                             "own_blocks rare_change");
}

TEST(ShortRuns, OfHabitsAreSequential) {
    const std::string kinds = run({{built("tests/kernel/globals/habits"), "list"}}).out;
    ASSERT_NE(kinds, "");
    expect_sequential_starts("habits", kinds);
}

}  // namespace
}  // namespace tidemark::test
