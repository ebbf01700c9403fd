#include "programs.h"

namespace tidemark::test {
namespace {

TEST(Phold, GivesTheYardsticksBytesOnAnyNumberOfThreads) {
    const Outcome expected = run(phold("-yardstick", 0));
    ASSERT_GT(expected.out.size(), 100'000);
    EXPECT_TRUE(same(expected, run(phold("", 0))));
    EXPECT_TRUE(same(expected, run(phold("", 1))));
    for (const unsigned threads : {2, 3, 8}) {
        EXPECT_TRUE(same_despite_rollbacks(expected, run(phold("", threads)))) << threads << " threads";
    }
}

TEST(Phold, GivesTheSameBytesWhileAutoChangesBetweenOneThreadAndMany) {
    const Outcome expected = run(phold("-yardstick", 0, "10000"));
    const Outcome changing = run(phold("", 8, "10000"));
    ASSERT_TRUE(same_despite_rollbacks(expected, changing));
    EXPECT_GT(changing.stats.at("events_on_one_thread"), 0);
}

TEST(Phold, CountsEachEventAndLineOnce) {
    const Outcome sequential = run(phold("", 0));
    const Outcome parallel = run(phold("", 3));
    ASSERT_TRUE(same_despite_rollbacks(sequential, parallel));
    EXPECT_EQ(parallel.stats.at("threads"), 3);
    EXPECT_EQ(parallel.stats.at("events_committed"), sequential.stats.at("events_committed"));
    EXPECT_EQ(parallel.stats.at("records_committed"), std::ranges::count(parallel.out + parallel.err, '\n'));
    EXPECT_EQ(parallel.stats.at("lines_cancelled"), parallel.stats.at("records_cancelled"));
}

class RandomModel : public testing::TestWithParam<unsigned> {};

TEST_P(RandomModel, MatchesTheYardstickInEveryMode) {
    const std::string seed = std::to_string(GetParam());
    const Outcome expected = run(program("random-yardstick", {seed}));
    ASSERT_EQ(expected.status, 0);
    const Command model = program("random", {seed});
    EXPECT_TRUE(same(expected, run(model.sequential())));
    EXPECT_TRUE(same(expected, run(model.on_threads(1))));
    for (const unsigned threads : {2U, 3 + GetParam() % 6}) {
        EXPECT_TRUE(same_despite_rollbacks(expected, run(model.on_threads(threads)))) << threads << " threads";
    }
}

// Sixty seeds give every mix of times, ending and files.
INSTANTIATE_TEST_SUITE_P(Seeds, RandomModel, testing::Range(0U, 60U));

}  // namespace
}  // namespace tidemark::test
