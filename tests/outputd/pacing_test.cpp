#include "outputd/pacing.h"

#include <gtest/gtest.h>

namespace tidemark::test {

TEST(Pacing, SleepsLongerWhileIdleUpToABoundAndBrieflyAfterWork) {
    using namespace outputd;
    auto sleep = shortest_sleep;
    EXPECT_GT(next_sleep(sleep, false), sleep);
    for (int pass = 0; pass < 100; ++pass) sleep = next_sleep(sleep, false);
    EXPECT_EQ(sleep, longest_sleep);
    EXPECT_EQ(next_sleep(sleep, true), shortest_sleep);
}

}  // namespace tidemark::test
