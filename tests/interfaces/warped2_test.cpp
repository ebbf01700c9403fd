#include "../kernel/saving/stretches.h"
#include "runs.h"

namespace tidemark::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;

Command post(std::vector<std::string> arguments) { return model("warped2-post", std::move(arguments)); }

// Offices that print at one time may do so in another order than on WARPED2.
std::string start_and_end_of(const Outcome& outcome) {
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return outcome.out.substr(0, outcome.out.rfind(" opens\n")) + outcome.out.substr(outcome.out.find("Post closes"));
}

// The later starts cross a step in the fraction of the kernel's time, and reach the last time that there is.
TEST(Warped2, EachLpGetsItsEventsInWarped2sOrder) {
    for (const unsigned first : {0U, 16'350U, 4'294'967'200U}) {
        const std::string start = std::to_string(first);
        const std::string last = std::to_string(first + 90);
        EXPECT_EQ(start_and_end_of(run(post({"--first", start, "--max-sim-time", last}).sequential())),
                  start_and_end_of(run(post({"--first", start, "--reference", last}))));
    }
}

TEST(Warped2, AModelIsExactOnThreadsAndSpeculatesThoughItsStateAllocates) {
    const Command command = post({"--max-sim-time", "600"});
    const Outcome expected = run(command.sequential());
    const Outcome parallel = run(command.under("bound").on_threads(3));
    EXPECT_TRUE(same_despite_rollbacks(expected, parallel));
    EXPECT_LT(2 * parallel.stats.at("events_run_alone"), parallel.stats.at("events_committed"));
}

TEST(Warped2, LpsThatMainMadeSpeculateFromTheirFirstEvent) {
    const Command command = model("warped2-towns", {"--max-sim-time", "600"});
    const Outcome parallel = run(command.under("bound").on_threads(3));
    EXPECT_TRUE(same_despite_rollbacks(run(command.sequential()), parallel));
    EXPECT_EQ(parallel.stats.at("events_run_alone"), 0);
}

TEST(Warped2, APointerThatAnotherLpTookWhileEventsRanAloneIsFollowedExactly) {
    for (const char* place : {"state", "heap"}) {
        const Command command = model("warped2-towns", {"--max-sim-time", "1500", "--borrow", "200", "--into", place});
        const Outcome expected = run(command.sequential());
        EXPECT_TRUE(same_despite_rollbacks(expected, run(command.under("bound").on_threads(3)))) << place;
        EXPECT_TRUE(same(expected, run(command.on_threads(2)))) << place;
    }
}

TEST(Warped2, AModelIsExactWhileSchedulersChange) {
    const Command command = post({"--max-sim-time", "150"});
    expect_exact_run(run(command.sequential()), command.shuffled("1").on_threads(3), false, false);
}

TEST(Warped2, AModelIsExactOnRanks) {
    const Command command = post({"--max-sim-time", "200", "--variant", "plain"});
    expect_exact_run(run(command.sequential()), on_ranks(command.under("bound"), 2), true, false);
}

// Most of these events run alone, so what is undone may have printed nothing.
TEST(Warped2, OnRanksSoIsOneWhoseStateAllocates) {
    const Command command = post({"--max-sim-time", "100"});
    const Outcome parallel = run(on_ranks(command.under("bound"), 2));
    EXPECT_TRUE(same(run(command.sequential()), parallel));
    EXPECT_GT(parallel.stats.at("events_rolled_back"), 0);
}

TEST(Warped2, ARunCanBeSavedAndResumedOnOtherThreads) {
    Stretches stretches;
    ASSERT_TRUE(stretches.pause(post({"--max-sim-time", "200", "--threads", "2"}).under("bound"), 60));
    EXPECT_TRUE(
        same_despite_rollbacks(run(post({"--max-sim-time", "200"}).sequential()),
                               stretches.finish(post({"--max-sim-time", "200", "--threads", "3"}).under("bound"))));
}

TEST(Warped2, EachLpWritesItsOwnFile) {
    const Command command = post({"--max-sim-time", "150", "--variant", "files"});
    const Outcome expected = run(command.sequential());
    ASSERT_EQ(expected.files.size(), 24);
    EXPECT_THAT(expected.files.at("The post office of town 7"),
                testing::ContainsRegex("^opened\n[0-9]+ 65\n[0-9]+ 65\n"));
    expect_exact_run(expected, command.under("bound").on_threads(3), true, false);
}

TEST(Warped2, AnLpReadsAFile) {
    const Folder folder;
    write_file(folder / "address", "Lilliput\n");
    EXPECT_TRUE(refused(run(post({"--variant", "input"}).on_threads(2), folder.path()), 1, {"\"Lilliput\""}));
}

TEST(Warped2, WhatWarped2ThrowsIsThrown) {
    const Outcome twins = run(post({"--variant", "twins"}));
    EXPECT_EQ(twins.out, "caught: two LPs have the name \"The post office of town 23\"\n");
    const Outcome shared = run(post({"--variant", "shared-file"}).under("bound").on_threads(2));
    EXPECT_THAT(shared.out, testing::EndsWith("caught: the stream of ledger is another LP's\n"));
}

TEST(Warped2, WhatCannotBeExactIsRefusedByName) {
    const std::map<std::string, std::string> causes = {
        {"past", "time 4, which is in the past"},
        {"nowhere", "\"Atlantis\""},
        {"null", "null pointer"},
        {"unregistered", "SERIALIZABLE_CLASS(Unregistered)"},
        {"no-base", "lack cereal::base_class"},
        {"no-time", "lack its timestamp"},
    };
    for (const auto& [name, cause] : causes) {
        const Outcome expected = run(post({"--variant", name}).sequential());
        EXPECT_TRUE(refused(expected, 1, {cause})) << name;
        EXPECT_TRUE(same(expected, run(post({"--variant", name}).under("bound").on_threads(2)))) << name;
    }
}

TEST(Warped2, FlagsComeFromTheCommandLineAndFromAFile) {
    const Outcome expected = run(post({"-n", "3", "--max-sim-time", "20", "--run", "--seed"}));
    ASSERT_THAT(expected.out, AllOf(StartsWith("The post office of town 2 opens"), HasSubstr("--seed closes")));
    EXPECT_TRUE(same(expected, run(post({"--offices=3", "--max-sim-time=20", "--run=--seed", "--threads", "2"}))));
    const Folder folder;
    write_file(folder / "run.json",
               "\xEF\xBB\xBF{ // short\r\n\"max-sim-time\": 20, \"time-warp\": {\"worker-threads\": 9}}\r\n");
    EXPECT_TRUE(same(expected, run(post({"-n", "3", "-c", folder / "run.json", "--max-sim-time", "5", "--run", "--seed",
                                         "--time-warp-state-saving-period", "4", "--simulation-type", "sequential"}))));
    EXPECT_THAT(run(post({"--help"})).out,
                AllOf(HasSubstr("How many offices"), HasSubstr("--max-sim-time T"), HasSubstr("--threads N")));
}

TEST(Warped2, TheEndTimeCutsBetweenTwoTimes) {
    const std::string whole = run(post({"--max-sim-time", "60"})).out;
    const std::string cut = run(post({"--max-sim-time", "60", "--end", "40.25"})).out;
    EXPECT_EQ(cut.substr(0, cut.find("Post closes")), whole.substr(0, whole.find("\n41: ") + 1));
}

TEST(Warped2, ABadFlagIsNamed) {
    const Folder folder;
    write_file(folder / "broken", "{\"max-sim-time\": ");
    write_file(folder / "negative", "{\"max-sim-time\": -1}");
    const std::vector<std::pair<std::string, std::string>> mistakes = {
        {"--offices", "many"},         {"--max-sim-time", "1.5"},    {"--max-sim-time", "4294967296"},
        {"--simulation-type", "fast"}, {"--statistics-type", "csv"}, {"--threads", "x"},
        {"-c", folder / "absent"},     {"-c", folder / "broken"},    {"-c", folder / "negative"},
        {"-c", folder.path()},
    };
    for (const auto& [flag, value] : mistakes) EXPECT_TRUE(refused(run(post({flag, value})), 2, {value})) << flag;
    for (const std::string flag : {"--colour", "--offices", "--lps=3"})
        EXPECT_TRUE(refused(run(post({flag})), 2, {flag.substr(0, 5)})) << flag;
}

TEST(Warped2, ASweepSetsTheModelsOption) {
    const Outcome swept = run(post({"--end=1", "-n", "9", "--sweep", "offices=1,2"}));
    EXPECT_THAT(swept.out, AllOf(HasSubstr("town 1 opens"), testing::Not(HasSubstr("town 2"))));
}

}  // namespace
}  // namespace tidemark::test
