// LPs stay on their ranks, and move only a few at a time.
#include "mpirun.h"

namespace tidemark::test {
namespace {

constexpr std::size_t mebibyte = 1 << 20;

Command spread(const std::string& kind, unsigned lps, std::size_t bytes, unsigned end) {
    return {
        {built("tests/kernel/network/spread"), kind, std::to_string(lps), std::to_string(bytes), std::to_string(end)}};
}

// Returns the statistics of the run on ranks, with the sequential run's memory among them.
auto exact_on(unsigned ranks, const Command& model, const std::string& limit = "") {
    const Outcome expected = run(model.sequential());
    EXPECT_EQ(expected.status, 0) << expected.err;
    Outcome outcome = run(on_ranks(limit.empty() ? model : model.with("TIDEMARK_MEMORY_LIMIT", limit), ranks));
    EXPECT_TRUE(same_despite_rollbacks(expected, outcome));
    outcome.stats["sequential_memory"] = expected.stats.at("peak_memory");
    return outcome.stats;
}

class LargeModel : public testing::TestWithParam<const char*> {};

TEST_P(LargeModel, IsNeverOnOneRank) {
    const auto stats = exact_on(4, spread(GetParam(), 512, mebibyte, 40));
    EXPECT_GT(stats.at("events_run_alone"), 0);
    EXPECT_LT(stats.at("peak_memory_of_any_rank"), stats.at("sequential_memory") * 45 / 100);
}

TEST_P(LargeModel, IsExactWhileGroupsMoveAtRandom) {
    const Command model = spread(GetParam(), 48, 150'000, 200);
    const Outcome expected = run(model.sequential());
    for (const char* how : {"block", "round-robin"}) {
        const Command moving = model.shuffled("1").with("TIDEMARK_PARTITION", how).with("TIDEMARK_REBIND", "on");
        const Outcome outcome = run(on_ranks(moving, 3, 2));
        EXPECT_TRUE(same_despite_rollbacks(expected, outcome)) << how;
        EXPECT_GT(outcome.stats.at("lps_migrated"), 0);
    }
}

INSTANTIATE_TEST_SUITE_P(Kinds, LargeModel, testing::Values("plain", "registry", "table", "generator", "buffered"),
                         [](const auto& kind) { return kind.param; });

TEST(AModel, OfThreeTimesTheMemoryLimitRunsOnEightRanks) {
    EXPECT_GT(exact_on(8, spread("plain", 384, mebibyte, 20), "128M").at("sequential_memory"), 384 * mebibyte);
}

TEST(AModel, ThatIsShortOfMemoryIsNotGathered) {
    const Command model = spread("plain", 240, mebibyte, 20);
    const Outcome outcome = run(on_ranks(model.with("TIDEMARK_MEMORY_LIMIT", "128M"), 2));
    EXPECT_TRUE(same(run(model.sequential()), outcome));
    EXPECT_GT(outcome.stats.at("events_on_one_thread"), 1000);
    EXPECT_LT(outcome.stats.at("peak_memory_of_any_rank"), 180 * mebibyte);
}

TEST(AnEventThatRunsAlone, MovesOnlyThePagesThatItTouches) {
    const auto small = exact_on(2, spread("plain", 256, mebibyte / 16, 300));
    const auto large = exact_on(2, spread("plain", 256, mebibyte, 300));
    EXPECT_GT(large.at("events_run_alone"), 20);
    EXPECT_LT(large.at("bytes_between_ranks"), 2 * small.at("bytes_between_ranks"));
    EXPECT_LT(large.at("state_bytes_between_ranks"), 16 * mebibyte);
}

TEST(ATable, ThatAnLpHasBuiltIsCopiedToEveryRank) {
    const auto stats = exact_on(2, spread("table", 256, mebibyte / 16, 300));
    EXPECT_LT(20 * stats.at("events_run_alone"), stats.at("events_committed"));
}

TEST(Rounds, DoNotMoveTheModel) {
    const auto stats = exact_on(3, {{built("tests/kernel/network/spread-rounds"), "--lp=96", "--snapshot-every=10"}});
    EXPECT_LT(stats.at("state_bytes_between_ranks"), 2 * mebibyte);
}

TEST(Groups, MoveAwayFromTheRankThatHasTheLoad) {
    EXPECT_GE(exact_on(2, spread("busy", 256, 64, 1200).under("bound")).at("lps_migrated"), 16);
}

TEST(Groups, MoveAwayFromARankThatFillsUpInInitialisation) {
    EXPECT_GT(exact_on(4, spread("skewed", 512, 2 * mebibyte, 20), "160M").at("lps_migrated"), 0);
}

TEST(Groups, MoveAwayFromARankWhoseLpsGrow) {
    EXPECT_GT(exact_on(4, spread("growing", 256, 2 * mebibyte, 1000)).at("lps_migrated"), 0);
}

}  // namespace
}  // namespace tidemark::test
