#include <gtest/gtest.h>

#include "kernel/schedulers/pause_delay.h"
#include "kernel/time_warp/optimism.h"
#include "kernel/time_warp/placement.h"
#include "kernel/tuning/serial_length.h"

namespace tidemark::kernel {
namespace {

std::size_t window_after_undoing(std::uint64_t percent) {
    Optimism optimism;
    for (std::uint64_t round = 1; round < 100; ++round)
        optimism.observe(round * (100 - percent) * 100, round * percent * 100);
    return optimism.window();
}

TEST(Optimism, WidensWhileLittleIsUndone) { EXPECT_EQ(window_after_undoing(1), Optimism::widest); }
TEST(Optimism, NarrowsWhileMuchIsUndone) { EXPECT_EQ(window_after_undoing(40), Optimism::narrowest); }

TEST(Optimism, WidensOnlyWhileItsWindowIsUsed) {
    Optimism optimism;
    for (std::uint64_t round = 1; round < 100; ++round) optimism.observe(round * 100'000, 0, 600);
    EXPECT_GT(optimism.window(), 600);
    EXPECT_LE(optimism.window(), 1000);
}

TEST(Optimism, IsBoundedByMemoryButAlwaysAllowsAnEvent) {
    EXPECT_TRUE(Optimism().is_full(2, largest_window));
    EXPECT_FALSE(Optimism().is_full(1, 100 * largest_window));
}

TEST(Optimism, KeepsWhatItHasLearntWhileItIsRestrained) {
    Optimism optimism;
    const std::size_t learnt = optimism.window();
    optimism.restrain(0);
    EXPECT_TRUE(optimism.is_full(Optimism::narrowest, 0));
    EXPECT_FALSE(optimism.is_full(Optimism::narrowest - 1, 0));
    optimism.restrain(SIZE_MAX);
    EXPECT_EQ(optimism.window(), learnt);
}

TEST(PauseDelay, WaitsUntilTheLeadIsSmallButNotForEver) {
    PauseDelay pause_delay;
    const auto window = static_cast<double>(pause_delay.follow(1, 0.1, 1e-6));
    EXPECT_FALSE(pause_delay.wants_delay(1, window * 1e-6));
    pause_delay.follow(1.15, 0.1, 1e-6);
    EXPECT_TRUE(pause_delay.wants_delay(1.15, 0.1));
    EXPECT_FALSE(pause_delay.wants_delay(1.25, 0.1));
}

// This thread plays both workers. Linux may move it too, so only most tries are sure to end apart.
TEST(Placement, MovesAWorkerOffAnothersCoreAndLeavesItUnbound) {
    cpu_set_t before{};
    sched_getaffinity(0, sizeof before, &before);
    if (CPU_COUNT(&before) < 2) GTEST_SKIP() << "it takes two cores";
    Placement placement(2);
    int apart = 0;
    for (int tries = 0; tries < 100; ++tries) {
        placement.expect(2);
        placement.keep_apart(0);
        const int first = sched_getcpu();
        placement.keep_apart(1);
        apart += sched_getcpu() != first ? 1 : 0;
    }
    EXPECT_GT(apart, 50);
    cpu_set_t after{};
    sched_getaffinity(0, sizeof after, &after);
    EXPECT_TRUE(CPU_EQUAL(&before, &after));
}

TEST(SerialLength, DoublesWhileSpeculationEndsEarlyAndShrinksOnceItPays) {
    using std::chrono::microseconds;
    EXPECT_EQ(next_serial_length(0, {5, microseconds(10)}), 1);
    EXPECT_EQ(next_serial_length(64, {5, microseconds(10)}), 128);
    EXPECT_EQ(next_serial_length(64, {1'000'000, microseconds(50'000)}), 16);
}

TEST(SerialLength, ShrinksIfAFewCostlyEventsWereFasterThanAlone) {
    using std::chrono::microseconds;
    EXPECT_EQ(next_serial_length(64, {100, microseconds(600), microseconds(100), microseconds(1000)}), 16);
    EXPECT_EQ(next_serial_length(64, {100, microseconds(600), microseconds(500), microseconds(1000)}), 128);
}

}  // namespace
}  // namespace tidemark::kernel
