#include "outputd/daemon/pacing.h"

#include <gtest/gtest.h>

namespace tidemark::test {
namespace {

using namespace std::chrono_literals;

// Twenty cycles of 10 ms, each with this many outputs at 100 ns, a tenth as many rollbacks at 1 µs, and no commit.
outputd::Load steadily(outputd::Load load, std::uint64_t outputs) {
    const outputd::Work work{{outputs, outputs * 100ns}, {outputs / 10, outputs / 10 * 1us}, {}};
    for (int cycle = 0; cycle < 20; ++cycle) load = after(load, work, 10ms);
    return load;
}

TEST(Pacing, SleepsLongerWhileIdleUpToABound) {
    auto sleep = outputd::shortest_sleep;
    EXPECT_GT(outputd::next_sleep({}, sleep, false), sleep);
    for (int pass = 0; pass < 100; ++pass) sleep = outputd::next_sleep({}, sleep, false);
    EXPECT_EQ(sleep, outputd::longest_sleep);
    EXPECT_EQ(outputd::next_sleep({}, sleep, true), 10ms);
}

TEST(Pacing, ExpectsTheSumOfCostTimesCountOverTheKinds) {
    const outputd::Load load = steadily({}, 5000);
    EXPECT_NEAR(load.outputs.cost / 1ns, 100, 1e-6);
    EXPECT_NEAR(load.rollbacks.count, 500, 5);
    EXPECT_NEAR(expected_share(load), 0.1, 0.001);
}

TEST(Pacing, FollowsARateThatRisesAndFalls) {
    const outputd::Load light = steadily({}, 10);
    const outputd::Load middling = steadily(light, 5000);
    const outputd::Load heavy = steadily(middling, 40'000);
    EXPECT_EQ(busy_sleep(light), 10ms);
    EXPECT_NEAR(outputd::Seconds(busy_sleep(middling)) / outputd::usual_slice, 9, 0.1);
    EXPECT_EQ(busy_sleep(heavy), outputd::shortest_sleep);
    EXPECT_EQ(busy_sleep(steadily(heavy, 10)), 10ms);
}

TEST(Pacing, OneSlowRecordIsNotTakenForTheCostOfAll) {
    const outputd::Load load = after(steadily({}, 5000), {{1, 50us}, {}, {}}, 10ms);
    EXPECT_LT(load.outputs.cost, 110ns);
}

TEST(Pacing, RestsInProportionToItsWorkUnderACap) {
    EXPECT_EQ(outputd::forced_rest(0.25s, 0.25), 750ms);
    EXPECT_EQ(outputd::forced_rest(0.25s, 1), 0ms);
}

}  // namespace
}  // namespace tidemark::test
