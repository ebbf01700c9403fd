#include "programs.h"

namespace tidemark::test {
namespace {

class EveryScheduler : public testing::TestWithParam<unsigned> {
protected:
    Command model() const { return program("random", {seed_}).on_threads(2 + GetParam() % 4); }
    Outcome expected() const { return run(program("random-yardstick", {seed_})); }

    const std::string seed_ = std::to_string(GetParam());
};

// Left to itself, it may guess right every time.
TEST_P(EveryScheduler, SharedMatchesTheYardstick) {
    const Outcome outcome =
        run(model().under("shared").shuffled(seed_).with("TIDEMARK_SPECULATION", std::to_string(GetParam() / 3 % 3)));
    EXPECT_TRUE(same_despite_rollbacks(expected(), outcome));
}

TEST_P(EveryScheduler, BoundMatchesTheYardstickWhileLpsMove) {
    const Outcome outcome = run(model().under("bound").shuffled(seed_));
    ASSERT_TRUE(same_despite_rollbacks(expected(), outcome));
    EXPECT_GT(outcome.stats.at("rebindings"), 0);
    EXPECT_EQ(outcome.stats.at("scheduler_switches"), 0);
}

TEST_P(EveryScheduler, AutoMatchesTheYardstickWhileItSwitches) {
    const Outcome outcome = run(model().shuffled(seed_));
    ASSERT_TRUE(same_despite_rollbacks(expected(), outcome));
    EXPECT_GT(outcome.stats.at("scheduler_switches"), 0);
}

TEST_P(EveryScheduler, ConservativeMatchesTheYardstickWhileLpsMove) {
    const Outcome outcome = run(program("random", {seed_, "1"}).on_threads(3).conservative("1").shuffled(seed_));
    ASSERT_TRUE(same(run(program("random-yardstick", {seed_, "1"})), outcome));
    EXPECT_GT(outcome.stats.at("rebindings"), 0);
}

// Two dozen seeds give every mix of times and ending, twice.
INSTANTIATE_TEST_SUITE_P(Seeds, EveryScheduler, testing::Range(0U, 24U));

TEST(Shared, SavesNoStateForEventsThatTheLookaheadMakesSafe) {
    for (const char* seed : {"0", "1", "2", "3"}) {
        const Command model = program("random", {seed, "20"}).on_threads(3).under("shared");
        const Outcome outcome = run(model.with("TIDEMARK_LOOKAHEAD", "20"));
        ASSERT_TRUE(same(run(program("random-yardstick", {seed, "20"})), outcome)) << seed;
        EXPECT_GT(outcome.stats.at("events_safe"), 0);
    }
    const Command small_states = phold("", 2).under("shared").with("TIDEMARK_SPECULATION", "0");
    const Outcome told = run(small_states.with("TIDEMARK_LOOKAHEAD", "0.0999"));
    const Outcome untold = run(small_states);
    ASSERT_TRUE(same(untold, told));
    EXPECT_EQ(untold.stats.at("events_safe"), 0);
    EXPECT_GE(untold.stats.at("checkpoints"), untold.stats.at("events_committed"));
    // How many are safe depends on how far a thread that waits for a core holds GVT back.
    EXPECT_GT(told.stats.at("events_safe"), 0);
    EXPECT_LE(told.stats.at("checkpoints") + told.stats.at("events_safe"),
              told.stats.at("events_committed") + told.stats.at("events_rolled_back"));
}

TEST(Shared, RunsWhatCannotBeUndoneAlone) {
    for (const char* kind : {"statics", "reading", "standard_streams", "containers"}) {
        const Outcome outcome = run(program("ordinary", {kind}).on_threads(3).under("shared").shuffled("1"));
        EXPECT_TRUE(same_despite_rollbacks(run(program("ordinary-yardstick", {kind})), outcome)) << kind;
    }
}

TEST(Shared, EndsAsTheSequentialRunDoesWhenAHandlerFails) {
    for (const char* kind : {"exit", "exception", "past"}) {
        const Command model = program("failing", {kind, "real"});
        EXPECT_TRUE(same(run(model.sequential()), run(model.on_threads(2).under("shared")))) << kind;
    }
}

}  // namespace
}  // namespace tidemark::test
