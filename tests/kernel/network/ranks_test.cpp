#include <csignal>

#include "mpirun.h"

namespace tidemark::test {
namespace {

class RandomModelOnRanks : public testing::TestWithParam<unsigned> {};

TEST_P(RandomModelOnRanks, MatchesTheYardstick) {
    const unsigned ranks = 2 + GetParam() % 6 / 2;
    const unsigned threads = 1 + GetParam() % 2;
    const std::string seed = std::to_string(GetParam() + GetParam() / 6);
    const Outcome outcome = run(on_ranks(program("random", {seed}), ranks, threads));
    ASSERT_TRUE(same_despite_rollbacks(run(program("random-yardstick", {seed})), outcome));
    EXPECT_EQ(outcome.stats.at("ranks"), ranks);
    EXPECT_EQ(outcome.stats.at("threads"), ranks * threads);
    EXPECT_LT(outcome.stats.at("events_run_alone"), outcome.stats.at("events_committed") / 10);
}

TEST_P(RandomModelOnRanks, MatchesTheYardstickWhileSchedulersBindingsAndCoresChange) {
    const std::string seed = std::to_string(GetParam());
    const unsigned ranks = 2 + GetParam() / 12;
    const std::string scheduler = std::array{"auto", "shared", "auto", "bound", "conservative"}.at(GetParam() % 5);
    const std::string lookahead = scheduler == "conservative" ? "1" : "0";
    const Command model = on_ranks(program("random", {seed, lookahead}), ranks, 3).under(scheduler).shuffled(seed);
    const Outcome outcome =
        run(model.with("TIDEMARK_LOOKAHEAD", lookahead).with("TIDEMARK_CORES", std::to_string(ranks + 2)));
    const auto matches = scheduler == "conservative" ? same : same_despite_rollbacks;
    ASSERT_TRUE(matches(run(program("random-yardstick", {seed, lookahead})), outcome));
    EXPECT_GT(outcome.stats.at("core_reassignments"), 0);
    EXPECT_GT(outcome.stats.at("rebindings"), 0);
    EXPECT_EQ(outcome.stats.at("scheduler_switches") > 0, scheduler == "auto");
}

// Each of 2, 3 and 4 ranks with 1 and 2 threads meets each ending.
INSTANTIATE_TEST_SUITE_P(Seeds, RandomModelOnRanks, testing::Range(0U, 24U));

TEST(Cores, MoveToTheKernelThatHasTheLoad) {
    const Command model{{built("bench/uneven"), "corner", "64", "150", "5000"}};
    Process process(on_ranks(model, 2, 8).under("bound").with("TIDEMARK_CORES", "4"));
    ASSERT_TRUE(same_despite_rollbacks(run(model.sequential()), finish(process)));
    std::string stats = process.stats();
    std::erase_if(stats, [](char c) { return c == ' ' || c == '\n'; });
    EXPECT_THAT(stats, testing::ContainsRegex(R"("threads":\[2,2\].*"threads":\[1,3\])"));
}

TEST(Cores, MustBeAsManyAsTheRanksOfANode) {
    EXPECT_TRUE(
        refused(run(on_ranks(program("random", {"1"}), 3).with("TIDEMARK_CORES", "2")), 2, {"--cores 2", "3 ranks"}));
}

TEST(Ranks, RunConservatively) {
    for (const char* seed : {"3", "4", "9", "14", "15"}) {
        const Outcome outcome = run(on_ranks(program("random", {seed, "1"}).conservative("1"), 3, 2));
        ASSERT_TRUE(same(run(program("random-yardstick", {seed, "1"})), outcome)) << seed;
        EXPECT_EQ(outcome.stats.at("checkpoints"), 0);
        EXPECT_GT(outcome.stats.at("gvt_rounds"), 0);
    }
}

TEST(Ranks, RunOrdinaryCode) {
    for (const char* kind :
         {"containers", "statics", "standard_streams", "file_streams", "reading", "shared_streams", "locales"}) {
        EXPECT_TRUE(same_despite_rollbacks(run(program("ordinary-yardstick", {kind})),
                                           run(on_ranks(program("ordinary", {kind}), 2).under("bound"))))
            << kind;
    }
    // Its checkpoints make the window so narrow that, left to itself, it may guess right every time.
    EXPECT_TRUE(same_despite_rollbacks(run(program("ordinary-yardstick", {"large_state"})),
                                       run(on_ranks(program("ordinary", {"large_state"}), 2).shuffled("1"))));
}

// The length of the name decides the sizes of the blocks that the loader allocates before `main`.
TEST(Ranks, RunAProgramWithAShortName) {
    const Command model = program("random", {"1"}).in_shell(R"(PATH=${1%/*}; shift; exec -a ./short-name random "$@")");
    EXPECT_TRUE(same_despite_rollbacks(run(program("random-yardstick", {"1"})), run(on_ranks(model, 2))));
}

TEST(Ranks, WriteThroughTheWholeStdioFamily) {
    EXPECT_TRUE(same_despite_rollbacks(run(program("stdio-yardstick")), run(on_ranks(program("stdio-fortified"), 3))));
}

TEST(Ranks, RunTheBundledModels) {
    for (const Command& model :
         {Command{{built("bin/tidemark-pcs"), "--lps", "16", "--end", "200", "--print-share", "0.3"}},
          Command{{built("bin/tidemark-traffic"), "--end", "1500"}}}) {
        const Outcome outcome = run(on_ranks(model, 2).under("bound"));
        EXPECT_TRUE(same(run(model.sequential()), outcome)) << model.words.front();
        EXPECT_GT(outcome.stats.at("events_rolled_back"), 0);
    }
}

TEST(Ranks, CountAFailureOnlyIfItCommits) {
    for (const char* kind : {"exit", "segfault", "exception", "past"}) {
        for (const char* when : {"guess", "real"}) {
            const Folder folder;
            EXPECT_TRUE(same(run(program("failing", {kind, when}).sequential()),
                             run(on_ranks(program("failing", {kind, when, folder / "gate"}), 2))))
                << kind << ' ' << when;
            EXPECT_TRUE(fs::exists(folder / "gate"));
        }
    }
}

TEST(Ranks, MayOutnumberTheLps) {
    const Folder folder;
    EXPECT_TRUE(same_despite_rollbacks(run(program("failing", {"exit", "guess"}).sequential()),
                                       run(on_ranks(program("failing", {"exit", "guess", folder / "gate"}), 3, 2))));
}

Outcome launch(const std::string& engine, const std::vector<std::string>& arguments, unsigned ranks) {
    Command command{arguments, {{"GREETING", "hello"}}};
    command.words.insert(command.words.begin(), built("tests/kernel/network/launched" + engine));
    return run((ranks == 0 ? command : on_ranks(command, ranks)).in_shell(R"(echo read from stdin | "$@")"));
}

TEST(Main, RunsOnceAndIsSeenByEveryRank) {
    const Outcome outcome = launch("", {"plain"}, 3);
    EXPECT_TRUE(same_despite_rollbacks(launch("-yardstick", {"plain"}, 0), outcome));
    EXPECT_EQ(outcome.stats.at("events_run_alone"), 0);
}

TEST(Main, MayMapMemoryOfItsOwn) {
    const Outcome outcome = launch("", {"mapped"}, 2);
    EXPECT_TRUE(same_despite_rollbacks(launch("-yardstick", {"mapped"}, 0), outcome));
    EXPECT_GT(outcome.stats.at("events_run_alone"), 0);
}

TEST(Main, GivesTheJobItsStatus) {
    EXPECT_TRUE(same_despite_rollbacks(launch("-yardstick", {"status"}, 0), launch("", {"status"}, 2)));
    EXPECT_TRUE(same(launch("-yardstick", {}, 0), launch("", {}, 2)));
}

// The yardstick keeps the first run's events, so the reference is the sequential engine.
TEST(Main, MayRunTwice) {
    const Command model{{built("tests/kernel/network/launched"), "twice"}, {{"GREETING", "hello"}}};
    EXPECT_TRUE(same_despite_rollbacks(run(model.sequential().in_shell(R"(echo read from stdin | "$@")")),
                                       launch("", {"twice"}, 2)));
}

TEST(Ranks, LeaveASequentialRunToRank0) {
    EXPECT_TRUE(same(run(program("random-yardstick", {"1"})), run(on_ranks(program("random", {"1"}), 2).sequential())));
}

TEST(Ranks, ThatLayOutMemoryDifferentlyLeaveTheRunToRank0) {
    const Command model =
        program("random", {"4"}).in_shell(R"(ulimit -s $((8192 << 6 * OMPI_COMM_WORLD_RANK)); exec "$@")");
    Outcome outcome = run(on_ranks(model, 2, 2));
    ASSERT_THAT(outcome.err, testing::StartsWith("tidemark: warning: only rank 0 runs the model, because rank 1"));
    outcome.err.erase(0, outcome.err.find('\n') + 1);
    EXPECT_TRUE(same_despite_rollbacks(run(program("random-yardstick", {"4"})), outcome));
}

TEST(Model, LoadsNoMpiWithoutMpirun) {
    const Outcome outcome = run(program("random", {"4"}).with("LD_DEBUG", "files"));
    EXPECT_THAT(outcome.err, testing::HasSubstr("libc.so"));
    EXPECT_EQ(outcome.err.find("libmpi"), std::string::npos);
}

}  // namespace
}  // namespace tidemark::test
