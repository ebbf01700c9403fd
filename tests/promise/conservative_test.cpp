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

TEST(Lookahead, NamesTheFirstEventThatBreaksItInEveryMode) {
    const Outcome expected = run(phold("", 0).with("TIDEMARK_LOOKAHEAD", "0.101"));
    EXPECT_TRUE(refused(expected, 1, {"in an event of type 1", "to LP", "breaks the lookahead of 0.101"}));
    EXPECT_NE(expected.out, "");
    EXPECT_TRUE(same(expected, run(phold("", 3).conservative("0.101"))));
}

}  // namespace
}  // namespace tidemark::test
