#include "models.h"

namespace tidemark::test {
namespace {

TEST(GccWithoutThePlugin, ShowsEveryKindOfStore) { expect_every_instruction_seen("instructions-gcc"); }
TEST(GccWithoutThePlugin, ShowsEveryKindOfStoreUnoptimised) { expect_every_instruction_seen("instructions-gcc-plain"); }
TEST(GccWithoutThePlugin, KeepsTheSystemsLibrariesParallel) { expect_system_libraries_parallel("safe-gcc"); }

TEST(GccWithoutThePlugin, IsExactWithGlobalsThatPointIntoLps) {
    for (const char* kind :
         {"growing", "counting", "mains", "changed_table", "others_blocks", "replaced_blocks", "only_reading"})
        expect_sequential_result(rewritten("structures-gcc", kind));
    for (const char* kind : {"own_blocks", "rare_change"})
        EXPECT_LT(expect_sequential_result(rewritten("structures-gcc", kind)), 0.05) << kind;
}

TEST(GccWithoutThePlugin, IsExactOnTwoRanks) {
    for (const char* kind : {"string_stores", "bytewise_pointer", "tail_calls"}) {
        EXPECT_TRUE(same_despite_rollbacks(run(rewritten("instructions-yardstick", kind)),
                                           run(on_ranks(rewritten("instructions-gcc", kind).under("bound"), 2))))
            << kind;
    }
}

// A block that was allocated with the LP's heap still suspended would be shared, and so be blamed.
TEST(TailCall, OfALibraryLeavesTheLpItsHeap) {
    Process process(rewritten("instructions-gcc", "tail_calls").under("bound").on_threads(2));
    process.wait();
    EXPECT_THAT(process.stats(), testing::Not(testing::HasSubstr("no global variable")));
    EXPECT_THAT(process.stats(), testing::ContainsRegex("\"a call [a-z_ ]* at instructions.c:[0-9]+\""));
}

TEST(Variable, ThatMakesEventsRunAloneIsNamed) {
    Process process(rewritten("instructions-gcc", "atomics").under("bound").on_threads(2));
    process.wait();
    EXPECT_THAT(process.stats(), testing::HasSubstr(R"("name":"tickets")"));
}

}  // namespace
}  // namespace tidemark::test
