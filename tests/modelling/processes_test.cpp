#include "support/outcome.h"

namespace tidemark::test {
namespace {

Command story(const std::string& name) { return {{built("tests/modelling/stories"), "--story", name}}; }

// Every event is also undone and repeated.
void expect_story(const std::string& name, const std::string& told) {
    const Outcome expected = run(story(name).sequential());
    EXPECT_EQ(expected.out + expected.err, told);
    EXPECT_TRUE(same(expected, run(story(name))));
    EXPECT_TRUE(same(expected, run(story(name).with("TIDEMARK_CHECK_ROLLBACK", "1"))));
}

TEST(Resource, ServesByPriorityThenArrivalAndIsReleasedByScope) {
    expect_story("queue", "0:a 4:d-timed-out 5:c 6:b 7:e ");
}

TEST(Resource, PreemptsTheLowestPriorityAndOnlyIfThatIsEnough) {
    expect_story("preemption", "0:low 0:lowest 0:high 1:one 1:lowest-preempted-8 9:two ");
}

TEST(Processes, CanBeInterruptedAndStopped) {
    expect_story("interrupts", "1:tick 2:tick 2.5:interrupted1 2.5:interrupted2 2.5:holder 3.5:withdrawn 3.5:next ");
}

TEST(Processes, WaitForTheFirstOrAllAndLosersTakeNothing) {
    expect_story("groups", "2:withdrawn2 5:3timed-out 5:awithdrawnb 6:1 8:6 ");
}

TEST(Store, HoldsFiltersOrdersAndPassesMessages) {
    expect_story("stores", "1:timed-out2 2:took1 3:handed 4:47 5:hello ");
}

TEST(Processes, WaitForContainersConditionsAndSignals) {
    expect_story("conditions", "2:level1 4:two 6:timed-out 7:done ");
}

TEST(Processes, AnExceptionReachesMain) { expect_story("throws", "main caught: thrown"); }

TEST(Processes, MistakesThatWouldCorruptMemoryAreNamed) {
    EXPECT_TRUE(refused(run(story("dangles")), 1, {"take it by value"}));
    const Command shares = story("shares").with("TIDEMARK_LPS", "2");
    const Outcome expected = run(shares.sequential());
    EXPECT_TRUE(refused(expected, 1, {"another LP"}));
    EXPECT_TRUE(same(expected, run(shares.under("bound").on_threads(2))));
}

TEST(Statistics, LeaveOutTheWarmUpAndAreMergedAcrossLps) {
    const Command model = story("statistics").with("TIDEMARK_LPS", "2").with("TIDEMARK_WARM_UP", "3");
    EXPECT_EQ(run(model.on_threads(2)).out, "8:2 8:2 4 14 33.6667 everywhere=8.5 in_use=0 level=4.8 queue=0 steps=4");
}

}  // namespace
}  // namespace tidemark::test
