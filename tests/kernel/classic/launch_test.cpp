#include "rows.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

TEST(ClassicLaunch, OldFlagsMeanWhatTheRunOptionsDo) {
    const Outcome expected = run(model("busy", {"--sequential", "--lps=16", "--end=300", "--seed=9"}));
    const Outcome old = run(model("busy", {"--wt", "2", "--lp", "16", "--simulation-time", "300", "--seed", "9", "--p",
                                           "10", "--gvt", "1000", "--deterministic-seed", "--no-core-binding"})
                                .shuffled("1"));
    EXPECT_TRUE(same_despite_rollbacks(expected, old));
    EXPECT_EQ(old.stats.at("threads"), 2);
    EXPECT_FALSE(same(expected, run(model("busy", {"--serial", "--lp=16", "--end=300", "--seed=8"}))));
    EXPECT_EQ(run(model("busy", {"--serial", "--wt=2", "--lp=4", "--end=9"})).stats.at("threads"), 1);
    EXPECT_EQ(run(model("busy", {"--lp=1", "--hops=5", "--simulation-time=0"})).stats.at("events_committed"), 5);
}

TEST(ClassicLaunch, AFlagBeatsAVariableAndTheModelsParserSeesTheResult) {
    EXPECT_THAT(run(model("busy", {"--end=0"}).with("TIDEMARK_LPS", "3")).out, testing::StartsWith("3 LPs\n"));
    EXPECT_THAT(run(model("busy", {"--end=0", "--lp=2"}).with("TIDEMARK_LPS", "3")).out, testing::StartsWith("2 LPs"));
    const Command command = model("busy", {"--lp=1", "--end=10"}).with("TIDEMARK_SNAPSHOT_EVERY", "2");
    EXPECT_EQ(rows(run(command).out, "round").size(), 5);
}

TEST(ClassicLaunch, TheModelKeepsAnOptionThatIsAlsoARunOption) {
    EXPECT_THAT(run(model("busy", {"--lp=1", "--end=0", "--run", "x"})).out, HasSubstr("own run option: x"));
}

TEST(ClassicLaunch, HelpListsEveryKindOfOption) {
    const Outcome outcome = run(model("busy", {"--help"}));
    EXPECT_EQ(outcome.status, 0);
    for (const char* part : {"The mean delay", "--threads", "--snapshot-every", "--wt"})
        EXPECT_THAT(outcome.out, HasSubstr(part));
}

TEST(ClassicLaunch, MistakesAreNamed) {
    EXPECT_TRUE(refused(run(model("busy")), 2, {"--lp N"}));
    for (const char* flag :
         {"--wt=0", "--lp=many", "--gvt=x", "--snapshot-every=-1", "--simulation-time=nan", "--scale=x"})
        EXPECT_TRUE(refused(run(model("busy", {"--lp=4", flag})), 2, {flag}));
    const Outcome unknown = run(model("busy", {"--lp=4", "--bogus"}));
    EXPECT_EQ(unknown.status, 2);
    EXPECT_THAT(unknown.err, HasSubstr("--bogus"));
}

}  // namespace
}  // namespace tidemark::test
