#include "models.h"

namespace tidemark::test {
namespace {

TEST(Grid, EveryCarArrivesEvenThroughAJam) {
    const Outcome outcome = run_bundled("grid --lps 48 --cars 60 --lane-capacity 1");
    EXPECT_GT(figure(outcome, "detours"), 0);
    EXPECT_GT(figure(outcome, "waits"), 0);
    EXPECT_EQ(figure(outcome, "arrived"), 48 * 60);
    EXPECT_GT(figure(outcome, "blocks"), figure(outcome, "would do"));
}

// On a ring of even length n, the mean distance to a random place is n / 4.
TEST(Grid, OnFreeRoadsCarsTakeTheShortestWayAtThreeIntervalsABlock) {
    const Outcome outcome = run_bundled("grid --lps 120 --cars 200 --lane-capacity 100000 --mean-interval 10");
    EXPECT_THAT(outcome.out, testing::HasSubstr("12 by 10"));
    const double blocks = (12 + 10) / 4.0;
    EXPECT_EQ(figure(outcome, "blocks"), figure(outcome, "would do"));
    EXPECT_NEAR(figure(outcome, "blocks"), blocks, 0.06);
    EXPECT_NEAR(figure(outcome, "s and"), 10 * (1 + 3 * blocks), 2);
}

}  // namespace
}  // namespace tidemark::test
