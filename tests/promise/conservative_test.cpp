#include "programs.h"

namespace tidemark::test {
namespace {

TEST(Conservative, GivesTheYardsticksBytesWithNothingSavedOrUndone) {
    const Outcome expected = run(phold("-yardstick", 0));
    for (const unsigned threads : {2, 3}) {
        const Outcome outcome = run(phold("", threads).conservative("0.1"));
        ASSERT_TRUE(same(expected, outcome));
        EXPECT_GT(outcome.stats.at("gvt_rounds"), 1000);
        for (const char* key : {"checkpoints", "events_rolled_back", "events_replayed", "events_run_alone"})
            EXPECT_EQ(outcome.stats.at(key), 0) << key;
    }
}

TEST(Conservative, EndsExactlyInTheMiddleOfAWindow) {
    std::uint64_t cancelled = 0;
    for (unsigned seed = 0; seed < 20; ++seed) {
        const std::vector<std::string> arguments = {std::to_string(seed), seed < 10 ? "1" : "6"};
        const Outcome outcome = run(program("random", arguments).conservative(arguments[1]).on_threads(2 + seed % 3));
        ASSERT_TRUE(same(run(program("random-yardstick", arguments)), outcome)) << "seed " << seed;
        cancelled += outcome.stats.at("records_cancelled");
    }
    EXPECT_GT(cancelled, 0);
}

TEST(Conservative, FailsAsTheSequentialRunDoes) {
    for (const char* kind : {"exit", "stop", "segfault", "exception", "past"}) {
        const Command model = program("failing", {kind, "real"});
        EXPECT_TRUE(same(run(model.sequential()), run(model.conservative("1").on_threads(2)))) << kind;
    }
}

TEST(Conservative, NeedsALookahead) { EXPECT_TRUE(refused(run(phold("", 2).conservative("0")), 2, {"--lookahead"})); }

TEST(Windowed, FindsTheLookaheadAndKeepsNoRecordOfEvents) {
    const Outcome outcome = run(phold("", 2, "2000").under("windowed"));
    ASSERT_TRUE(same(run(phold("-yardstick", 0, "2000")), outcome));
    EXPECT_EQ(outcome.stats.at("checkpoints") + outcome.stats.at("events_logged"), 0);
    EXPECT_LT(3 * outcome.stats.at("gvt_rounds"), outcome.stats.at("events_committed"));
}

TEST(Windowed, GoesBackWhenARareShortDelayBreaksItsGuess) {
    const std::vector<std::string> load = {"2", "512", "4000", "0.1", "0", "instant"};
    Command model{{built("bench/phold")}};
    model.words.insert(model.words.end(), load.begin(), load.end());
    const Outcome outcome = run(model.under("windowed"));
    EXPECT_TRUE(same_despite_rollbacks(run(model.sequential()), outcome));
    EXPECT_GT(outcome.stats.at("events_replayed"), 0);
}

TEST(Windowed, IsExactWhateverItGuesses) {
    std::uint64_t rollbacks = 0;
    for (unsigned seed = 0; seed < 20; ++seed) {
        const Command model = program("random", {std::to_string(seed)}).under("windowed").on_threads(2 + seed % 3);
        const Outcome outcome = run(seed % 4 == 0 ? model : model.shuffled(std::to_string(seed)));
        ASSERT_TRUE(same(run(program("random-yardstick", {std::to_string(seed)})), outcome)) << "seed " << seed;
        rollbacks += outcome.stats.at("rollbacks");
    }
    EXPECT_GT(rollbacks, 0);
}

TEST(Lookahead, NamesTheFirstEventThatBreaksItInEveryMode) {
    const Outcome expected = run(phold("", 0).with("TIDEMARK_LOOKAHEAD", "0.101"));
    EXPECT_TRUE(refused(expected, 1, {"in an event of type 1", "to LP", "breaks the lookahead of 0.101"}));
    EXPECT_NE(expected.out, "");
    EXPECT_TRUE(same(expected, run(phold("", 3).conservative("0.101"))));
}

}  // namespace
}  // namespace tidemark::test
