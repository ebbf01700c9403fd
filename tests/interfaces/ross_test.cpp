#include "../kernel/saving/stretches.h"
#include "runs.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

Command ross_case(const std::string& name) { return model("ross-cases", {"--case=" + name}); }

TEST(Ross, AModelIsExactOnThreadsAndRanks) { expect_exact_on_threads_and_ranks(model("ross-depots")); }

TEST(Ross, SoIsOneWithACustomMappingThatLooksIntoOtherLps) { expect_exact_on_threads_and_ranks(model("ross-custom")); }

TEST(Ross, AHandlerCanMakeMoreEventsThanItsStackHolds) {
    const Command command = model("ross-depots", {"--burst=150", "--end=100"});
    expect_exact_run(run(command.sequential()), command.under("bound").on_threads(3), true, true);
}

TEST(Ross, EventsThatEachRewriteAGlobalArrayRunAlone) {
    const Command command = model("ross-depots", {"--shelves=4096", "--end=10"});
    const Outcome parallel = run(command.under("bound").on_threads(2));
    EXPECT_TRUE(same(run(command.sequential()), parallel));
    EXPECT_GT(2 * parallel.stats.at("events_run_alone"), parallel.stats.at("events_committed"));
}

TEST(Ross, EveryEventCanBeUndoneAndRepeated) {
    const Outcome checked = run(model("ross-depots", {"--end=20", "--burst=150", "--check-rollback"}));
    EXPECT_TRUE(same(run(model("ross-depots", {"--end=20", "--burst=150", "--synch=1"})), checked));
}

TEST(Ross, ARunCanBeSavedAndResumedOnOtherThreads) {
    Stretches stretches;
    ASSERT_TRUE(stretches.pause(model("ross-depots", {"--end=100", "--threads=2"}).under("bound"), 40));
    EXPECT_TRUE(
        same_despite_rollbacks(run(model("ross-depots", {"--end=100", "--synch=1"})),
                               stretches.finish(model("ross-depots", {"--end=100", "--threads=3"}).under("bound"))));
}

// The expected texts of these two tests are what the same sources print on ROSS.
TEST(Ross, HandlersRunAsOnRoss) {
    EXPECT_EQ(run(model("ross-depots", {"--depots=2", "--nkp=2", "--end=2"}).on_threads(2)).out,
              R"(Acme 1 starts, with 2 open and 0 handled
Acme 2 starts, with 2 open and 0 handled
0.358551238: Acme 1 has a parcel from 2
heavy: hop 1, parcel 1 of 1
0.812565402: Acme 2 has a parcel from 1
1.618504185: Acme 2 has a parcel from 1
1.682797163: Acme 2 has a parcel from 2
office 0: 1.4881475424019697
1 closes at 0.858551238 after 1, last 4.6362067497420067
2 closes at 1.682797163 after 3, last 0.33500548951414905
4 parcels on 1 rank
the last had 3
)");
}

TEST(Ross, TheRandomNumbersAreRosss) {
    EXPECT_EQ(run(ross_case("draws")).out,
              "0.87071393243675543\n460947\n0\n333880252598\n31\n49\n36\n8.45281304047\n3.15178499627\n"
              "0.329260105433\n1.89390966707\n3.03770226628\n1.37287455957\n11.2619464417 2\n9.58633211583 0\n"
              "12.1245060136 2\n0.52419293536342459\n200 1597347409 2102568897 766065789 1282631976 \n");
    const Command seeded =
        model("ross-cases", {"--case=draws", "--rng-seed1=1", "--rng-seed2=2", "--rng-seed3=3", "--rng-seed4=4"});
    EXPECT_THAT(run(seeded).out, StartsWith("0.86274548699170872\n"));
}

TEST(Ross, AnotherSeedGivesOtherNumbers) {
    const Command draws = ross_case("draws");
    EXPECT_EQ(run(draws.with("TIDEMARK_SEED", "1")).out, run(draws).out);
    EXPECT_NE(run(draws.with("TIDEMARK_SEED", "2")).out, run(draws).out);
}

TEST(Ross, LowerPrioritiesRunFirst) { EXPECT_EQ(run(ross_case("order").on_threads(2)).out, "abc 0 until 0 4 until 2"); }

TEST(Ross, ATypeFromBeforeCommitHandlersRuns) {
    EXPECT_EQ(run(ross_case("old").on_threads(2)).out, "model.c:5: at 1\n 0 until 0 1 until 1");
}

TEST(Ross, AModelsOwnErrorEndsTheRun) {
    const Outcome error = run(ross_case("error").on_threads(2));
    EXPECT_EQ(error.out, "model.c:5: at 1\nnode: 0: error: model.c:7: 3 is too many\n");
    EXPECT_EQ(error.status, 1);
    EXPECT_EQ(run(ross_case("abort").on_threads(2)).status, 9);
}

TEST(Ross, WhatCannotBeExactIsRefusedByName) {
    const std::map<std::string, std::string> causes = {
        {"past", "into the past"},   {"priority", "priority 2"},   {"receiver", "unknown receiver, LP 2"},
        {"sender", "another LP"},    {"clock", "tw_now for LP 0"}, {"unsent", "without sending"},
        {"twice", "an event twice"}, {"end", "g_tw_ts_end"},       {"stream", "has no seed"},
        {"snapshot", "tw_snapshot"}, {"type", "LP 1 has no type"}, {"main", "outside any handler"},
    };
    for (const auto& [name, cause] : causes) {
        const Outcome expected = run(ross_case(name).sequential());
        EXPECT_TRUE(refused(expected, 1, {cause})) << name;
        EXPECT_TRUE(same(expected, run(ross_case(name).under("bound").on_threads(2)))) << name;
    }
}

TEST(Ross, FlagsComeFromTheCommandLineAndFromAFile) {
    const Outcome expected = run(model("ross-depots", {"--depots=3", "--end=5", "--run=Zed", "--", "--last"}));
    ASSERT_THAT(expected.out, StartsWith("argument --last\nZed 1 starts, with 3 open"));
    const Folder folder;
    write_file(folder / "flags", "\xEF\xBB\xBF--dep=3 --batch=8  # few\r\n\r\n--run=Zed\r\n--synch=3");
    const Command from_file = model("ross-depots", {"--args-file", folder / "flags", "--threads", "2", "--", "--last"});
    EXPECT_TRUE(same(expected, run(from_file.with("TIDEMARK_END", "5"))));
    EXPECT_THAT(run(model("ross-depots", {"--help"})).out,
                testing::AllOf(HasSubstr("--depots=24 "), HasSubstr("--synch="), HasSubstr("--threads=N")));
}

TEST(Ross, ABadFlagIsNamed) {
    for (const std::string flag : {"--depots=many", "--depots=99999999999", "--mean=", "--mean", "--synch=9",
                                   "--colour", "--lps", "--threads=x", "--args-file=absent"})
        EXPECT_TRUE(refused(run(model("ross-depots", {flag})), 2, {flag})) << flag;
    EXPECT_TRUE(refused(run(model("ross-depots", {"--lps=3"})), 2, {"tw_define_lps"}));
    EXPECT_TRUE(refused(run(model("ross-depots", {"--rng-seed1=3"})), 2, {"--rng-seed4"}));
}

TEST(Ross, ASweepSetsTheModelsOption) {
    const Outcome swept = run(model("ross-depots", {"--end=1", "--sweep", "depots=2,3"}));
    EXPECT_THAT(swept.out, testing::AllOf(HasSubstr("with 2 open"), HasSubstr("with 3 open")));
}

TEST(Ross, TwoInterfacesExcludeEachOther) {
    EXPECT_TRUE(refused(run({{built("bin/tidemark-cc"), "--ross", "--classic", "a.c"}}), 2, {"--ross", "--classic"}));
}

}  // namespace
}  // namespace tidemark::test
