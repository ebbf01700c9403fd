#include "cases.h"

namespace tidemark::test {
namespace {

// What the case is about may make its event run alone, so rollbacks are certain only where that is rare.
void expect_exact_often_and_seldom(const std::string& program, const std::string& name, unsigned often = 1) {
    expect_sequential_result(model(program, name, often), Speculation::optional);
    expect_sequential_result(model(program, name, 100), Speculation::rolls_back);
}

TEST(AnLp, MaySwapItsMapWithAGlobalOne) { expect_exact_often_and_seldom("owners", "map_swap", 10); }
TEST(AnLp, MayMergeIntoAGlobalHashTable) { expect_exact_often_and_seldom("owners", "hash_merge", 10); }
TEST(AnLp, MayReadIntoAStringThatMainAllocated) { expect_exact_often_and_seldom("owners", "string_from_main"); }
TEST(AnLp, MayKeepItsStateInAMapping) { expect_exact_often_and_seldom("process-state", "mapped_state"); }
TEST(AnLp, MayOwnAGslGenerator) { expect_exact_often_and_seldom("foreign-calls", "gsl_generator"); }

TEST(AnLp, WithALargeStateSavesOnlyWhatChanges) {
    const Command command = model("kept-state", "large");
    const Outcome expected = run_limited(command.sequential());
    expect_under_every_scheduler(expected, command, Speculation::parallel);
    const Outcome outcome = run_limited(command.under("bound").on_threads(3));
    EXPECT_TRUE(same_despite_rollbacks(expected, outcome));
    EXPECT_GT(2 * outcome.stats.at("events_logged"), outcome.stats.at("events_committed"));
}

// Neither running alone nor versions make it exact.
void expect_no_conflict(const std::string& name) {
    const Command command = model("kept-state", name);
    const Outcome expected = run_limited(command.sequential());
    expect_under_every_scheduler(expected, command, Speculation::rolls_back);
    const Outcome outcome = run_limited(command.under("bound").on_threads(3));
    EXPECT_TRUE(same_despite_rollbacks(expected, outcome));
    EXPECT_LT(10 * outcome.stats.at("events_run_alone"), outcome.stats.at("events_committed"));
    EXPECT_THAT(outcome.rollbacks_by_variable, testing::Each(testing::Pair(testing::_, 0)));
}

TEST(AnLp, AdoptsWhatMainMadeForIt) { expect_no_conflict("adopted"); }
TEST(AnLp, MayUseWhatAnotherHasAdopted) { expect_exact_often_and_seldom("kept-state", "contested", 10); }
TEST(AnLp, MayCopySharedPointersAndGiveUpTheLast) { expect_no_conflict("references"); }
TEST(AnLp, MayReadTheCountOfASharedPointer) {
    const Command command = model("kept-state", "use_count");
    expect_under_every_scheduler(run_limited(command.sequential()), command, Speculation::rolls_back);
}
TEST(AnLp, MayUseTheDefaultMemoryResource) { expect_no_conflict("default_resource"); }

TEST(AHandler, MayGiveGslAViewOfAGlobal) { expect_exact_often_and_seldom("foreign-calls", "gsl_view"); }
TEST(AHandler, MayBeTheFirstToUseSpdlog) { expect_exact_often_and_seldom("foreign-calls", "spdlog"); }
TEST(AHandler, MayWriteToAnHdf5File) { expect_exact_often_and_seldom("foreign-calls", "hdf5"); }
TEST(AHandler, MayMakeFolders) { expect_exact_often_and_seldom("process-state", "mkdirat", 10); }

TEST(AHandler, MayChangeTheEnvironment) {
    expect_sequential_result(model("process-state", "putenv"), Speculation::rolls_back);
}

TEST(AHandler, MayChangeTheRoundingMode) {
    expect_sequential_result(model("process-state", "rounding"), Speculation::rolls_back);
}

TEST(FloatingPointTraps, ThatMainEnablesCatchNothingInTheEngine) {
    expect_sequential_result(model("process-state", "float_traps"), Speculation::parallel);
}

TEST(TheRollbackCheck, LeavesGslsViewOfAGlobalExact) {
    const Command command = model("foreign-calls", "gsl_view");
    EXPECT_TRUE(same(run_limited(command.sequential()), run_limited(command.with("TIDEMARK_CHECK_ROLLBACK", "1"))));
}

class AnEndlessLoop : public testing::TestWithParam<const char*> {};

TEST_P(AnEndlessLoop, InAnEventThatNeverCommitsIsInterrupted) {
    const Command command{{built("tests/cases/case-endless-loop"), GetParam()}};
    const Outcome expected = run_limited(command.sequential());
    EXPECT_EQ(expected.out, "end\n");
    expect_under_every_scheduler(expected, command, Speculation::optional, "1");
}

INSTANTIATE_TEST_SUITE_P(Loops, AnEndlessLoop, testing::Values("spin", "memset", "memset_stack", "print", "sleep"),
                         [](const auto& loop) { return loop.param; });

}  // namespace
}  // namespace tidemark::test
