#include "support/every_scheduler.h"

namespace tidemark::test {
namespace {

Command acting(const std::string& habit) { return {{built("tests/kernel/events/acting"), "--habit", habit}}; }

TEST(Actions, RunOnceAndInOrderWhileTheWorkersGoOn) { expect_sequential_result(acting("none"), Speculation::parallel); }

TEST(Actions, FollowTheOutputOfTheirOwnEvent) {
    const Outcome outcome = run(acting("none").sequential());
    EXPECT_THAT(outcome.out, testing::ContainsRegex(" after [0-9]+\nrow [0-9]+: the visit numbered"));
    EXPECT_THAT(outcome.files.at("trace.txt"), testing::StartsWith("1 1\nand then\n"));
}

class ActionHabit : public testing::TestWithParam<const char*> {};

TEST_P(ActionHabit, GivesTheSequentialResult) { expect_sequential_result(acting(GetParam()), Speculation::rolls_back); }

INSTANTIATE_TEST_SUITE_P(Actions, ActionHabit, testing::Values("peeks", "flags", "reads", "this", "tells", "votes"),
                         [](const auto& habit) { return std::string(habit.param); });

TEST(Actions, KeepTheirPlaceAmongEventsOfOneTime) { expect_sequential_result(acting("ties"), Speculation::optional); }
// A run that an exception ends writes no statistics.
TEST(Actions, AnExceptionReachesMainAtTheSequentialPoint) {
    expect_sequential_result(acting("throws"), Speculation::optional);
}
TEST(Actions, MayWriteToASharedStream) { expect_sequential_result(acting("streams"), Speculation::optional); }

TEST(Actions, ThatEndTheProcessDoSoAtTheSequentialPoint) {
    for (const auto& [habit, status] : {std::pair{"exits", 7}, {"crashes", 128 + SIGABRT}}) {
        const Outcome expected = run(acting(habit).sequential());
        EXPECT_EQ(expected.status, status);
        for (const char* scheduler : {"bound", "shared"})
            EXPECT_TRUE(same(expected, run_limited(acting(habit).under(scheduler).on_threads(3)))) << habit;
    }
}

TEST(Actions, ThatCannotWorkAreRefusedByName) {
    for (const auto& [habit, cause] : {std::pair{"dangles", "capture by value"}, {"sends", "in an action at commit"}}) {
        const Outcome expected = run(acting(habit).sequential());
        EXPECT_TRUE(refused(expected, 1, {cause}));
        EXPECT_TRUE(same(expected, run_limited(acting(habit).under("bound").on_threads(2))));
    }
}

TEST(Actions, PassTheRollbackCheck) {
    EXPECT_TRUE(same(run(acting("none").with("TIDEMARK_END", "100").sequential()),
                     run(acting("none").with("TIDEMARK_END", "100").with("TIDEMARK_CHECK_ROLLBACK", "1"))));
}

}  // namespace
}  // namespace tidemark::test
